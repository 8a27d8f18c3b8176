package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/pi2-aqm/pi2/controlplane"
)

// statusTable lays out each switch as a line, with a row for each queue below it.
func statusTable(status controlplane.Status) string {
	var text strings.Builder
	for i, s := range status.Switches {
		if i > 0 {
			text.WriteByte('\n')
		}
		fmt.Fprintln(&text, withoutControls(switchHeadline(s)))
		if s.State != controlplane.StatePrimary {
			continue
		}
		table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
		fmt.Fprintln(table, "port\taqm\tqueue\tMb/s\tmean ms\tp99 ms\tprob %\tforwarded\tmarked\tdropped\t")
		for _, port := range s.Ports {
			writePortRows(table, port)
		}
		_ = table.Flush() // A Builder takes every write.
	}
	return text.String()
}

func switchHeadline(s controlplane.SwitchStatus) string {
	line := s.Name
	if s.Target != s.Name {
		line += " (" + s.Target + ")"
	}
	line += ": " + string(s.State)
	if s.State == controlplane.StatePrimary {
		line += fmt.Sprintf(", %d ticks, %d missed, latency p50 %.2f ms, p99 %.2f ms", s.Ticks, s.Missed, s.LatencyMs.P50, s.LatencyMs.P99)
	}
	if s.Error != "" {
		line += ": " + s.Error
	}
	return line
}

func writePortRows(table io.Writer, port controlplane.PortStatus) {
	lead, notes := fmt.Sprintf("%d\t%s", port.Port, withoutControls(string(port.AQM))), portNotes(port)
	row := func(name string, q controlplane.QueueStatus, prob float64) {
		fmt.Fprintf(table, "%s\t%s\t%.1f\t%.2f\t%.2f\t%.3f\t%d\t%d\t%d\t%s\n",
			lead, name, q.ThroughputMbps, q.DelayMs.Mean, q.DelayMs.P99, 100*prob, q.Forwarded, q.Marked, q.Dropped, notes)
		lead, notes = "\t", ""
	}
	if port.AQM.Dual() {
		row("L", port.Queues.L, port.ScalableProb)
	}
	row("C", port.Queues.C, port.ClassicProb)
}

func portNotes(port controlplane.PortStatus) string {
	notes := ""
	if port.Overload.Active {
		notes += fmt.Sprintf("  overload for %.0f s", port.Overload.LastSeconds)
	}
	if port.Fallback {
		notes += "  fallback"
	}
	if m := port.Margins; m != nil && (m.GainDB <= 0 || m.PhaseDeg <= 0) {
		notes += "  no stability margin"
	}
	return notes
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
