package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/pi2-aqm/pi2/controlplane"
)

// columns is the width that the status keeps within.
const columns = 80

// statusTable lays out each switch as a line, with a row for each queue and then its problems.
func statusTable(status controlplane.Status) string {
	var text strings.Builder
	for i, s := range status.Switches {
		if i > 0 {
			text.WriteByte('\n')
		}
		writeWrapped(&text, "", switchHeadline(s))
		if s.State == controlplane.StatePrimary {
			writePorts(&text, s.Ports)
			writeLosses(&text, s.Lost)
		}
		for _, problem := range s.Problems {
			lead := "warning"
			if problem.Critical {
				lead = "error"
			}
			if problem.Port != nil {
				lead += fmt.Sprintf(": port %d", *problem.Port)
			}
			writeWrapped(&text, "  ", fmt.Sprintf("%s: %s: %s", lead, problem.Cause, problem.Detail))
		}
	}
	return text.String()
}

func switchHeadline(s controlplane.SwitchStatus) string {
	line := s.Name
	if s.Target != s.Name && s.Target != "" {
		line += " (" + s.Target + ")"
	}
	line += ": " + string(s.State)
	if s.State == controlplane.StatePrimary {
		line += fmt.Sprintf(", %d ticks, %d missed, latency p50 %.2f, p99 %.2f ms", s.Ticks, s.Missed, s.LatencyMs.P50, s.LatencyMs.P99)
	}
	// A controller of the first release gives no problems.
	if s.Error != "" && len(s.Problems) == 0 {
		line += ": " + s.Error
	}
	return line
}

func writePorts(text *strings.Builder, ports []controlplane.PortStatus) {
	// Cells bring their own spaces, so that the first column has none.
	table := tabwriter.NewWriter(text, 0, 0, 0, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "port\t aqm\t queue\t  Mb/s\t mean ms\t p99 ms\t  prob %\t forwarded\t  marked\t dropped\t")
	for _, port := range ports {
		lead := fmt.Sprintf("%d\t %.9s", port.Port, withoutControls(string(port.AQM)))
		row := func(name string, q controlplane.QueueStatus, prob float64) {
			fmt.Fprintf(table, "%s\t %s\t %s\t %s\t %s\t %.3f\t %s\t %s\t %s\t\n", lead, name,
				shortFigure(q.ThroughputMbps, 1), shortFigure(q.DelayMs.Mean, 2), shortFigure(q.DelayMs.P99, 2), 100*prob,
				shortCount(q.Forwarded), shortCount(q.Marked), shortCount(q.Dropped))
			lead = "\t"
		}
		if port.AQM.Dual() {
			row("L", port.Queues.L, port.ScalableProb)
		}
		row("C", port.Queues.C, port.ClassicProb)
	}
	_ = table.Flush() // A Builder takes every write.
	for _, port := range ports {
		notes := portNotes(port)
		if len(notes) > 0 {
			writeWrapped(text, "  ", fmt.Sprintf("port %d: %s", port.Port, strings.Join(notes, ", ")))
		}
	}
}

func writeLosses(text *strings.Builder, lost map[uint32]map[string]uint64) {
	for _, port := range slices.Sorted(maps.Keys(lost)) {
		var counts []string
		for _, reason := range slices.Sorted(maps.Keys(lost[port])) {
			count := lost[port][reason]
			if count > 0 {
				counts = append(counts, shortCount(count)+" "+reason)
			}
		}
		if len(counts) > 0 {
			writeWrapped(text, "  ", fmt.Sprintf("port %d: lost in the switch: %s", port, strings.Join(counts, ", ")))
		}
	}
}

// shortFigure gives up the decimals of a large number.
func shortFigure(value float64, decimals int) string {
	if value >= 999 {
		decimals = 0
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// shortCount takes at most seven columns.
func shortCount(count uint64) string {
	suffix := 0
	for limit := uint64(1e7); count >= limit; limit = 1e6 {
		count, suffix = count/1000, suffix+1
	}
	return strconv.FormatUint(count, 10) + []string{"", "k", "M", "G", "T", "P"}[suffix]
}

func portNotes(port controlplane.PortStatus) (notes []string) {
	if port.Overload.Active {
		notes = append(notes, fmt.Sprintf("overload for %.0f s", port.Overload.LastSeconds))
	}
	if port.Fallback {
		notes = append(notes, "fallback")
	}
	m := port.Margins
	if m != nil && (m.GainDB <= 0 || m.PhaseDeg <= 0) {
		notes = append(notes, "no stability margin")
	}
	return notes
}

// writeWrapped breaks a line at spaces where it can, and indents what follows further.
func writeWrapped(text *strings.Builder, indent, line string) {
	for rest, lead := []rune(withoutControls(line)), indent; len(rest) > 0; lead = indent + "  " {
		end := min(len(rest), columns-len(lead))
		for space := end; end < len(rest) && space > 0; space-- {
			if rest[space] == ' ' {
				end = space
				break
			}
		}
		fmt.Fprintf(text, "%s%s\n", lead, string(rest[:end]))
		rest = []rune(strings.TrimLeft(string(rest[end:]), " "))
	}
}

// withoutControls keeps text that came from a switch from steering the terminal.
func withoutControls(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}
