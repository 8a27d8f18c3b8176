package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
)

// printDemo prints each flow's results under the AQM beside those under tail drop.
func printDemo(w io.Writer, with, without *result.Result) error {
	var text strings.Builder
	s := with.Scenario
	how := "Real traffic through the embedded P4 switch"
	if with.On == "sim" {
		how = "Simulated traffic through the P4 program"
	}
	fmt.Fprintf(&text, "%s: %g Mb/s, %g ms base RTT, %s after warm-up\n\n",
		how, s.Link.Rate/float64(units.Mbit), units.Milliseconds(s.Link.RTT), units.FormatDuration(s.Duration-s.Warmup))

	const layout = "%-15s%-18s%12s%12s\n"
	fmt.Fprintf(&text, layout, "", "", "DualPI2", "tail drop")
	row := func(subject, measure string, cell func(*result.Result) string) {
		fmt.Fprintf(&text, layout, subject, measure, cell(with), cell(without))
	}
	for i, flow := range []string{"Prague (L4S)", "Cubic (TCP)"} {
		delay := func(pick func(*result.Times) float64) func(*result.Result) string {
			return func(r *result.Result) string {
				times := r.Groups[i].Delay
				if times != nil {
					return demoDelay(pick(times))
				}
				return "-"
			}
		}
		row(flow, "queue delay, mean", delay(func(t *result.Times) float64 { return t.Mean }))
		row("", "queue delay, p99", delay(func(t *result.Times) float64 { return t.P99 }))
		row("", "throughput", func(r *result.Result) string { return fmt.Sprintf("%.1f Mb/s", r.Groups[i].Throughput) })
		row("", "packets lost", func(r *result.Result) string { return fmt.Sprint(r.Flows[i].Lost) })
	}
	row("link", "utilization", func(r *result.Result) string { return fmt.Sprintf("%.1f%%", 100*r.Utilization) })

	// Both runs shared the machine, so the first one's notes about stalls apply to the second too.
	notes := with.Notes
	if len(notes) == 0 || without.UnexplainedLoss > 0 {
		notes = slices.Concat(notes, without.Notes)
	}
	for _, note := range notes {
		fmt.Fprintf(&text, "\nnote: %s\n", note)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func demoDelay(milliseconds float64) string {
	switch {
	case milliseconds < 10:
		return fmt.Sprintf("%.2f ms", milliseconds)
	case milliseconds < 100:
		return fmt.Sprintf("%.1f ms", milliseconds)
	}
	return fmt.Sprintf("%.0f ms", milliseconds)
}
