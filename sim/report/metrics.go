package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
)

// metric is one number by which runs are compared.
type metric struct {
	// name is that of its SVG file.
	name  string
	title string
	unit  string
	// key is the name that expectations use. A metric without one is derived.
	key    string
	derive func(result.Summary) float64
	format func(float64) string
	// log says that ratios between values matter, not differences.
	log bool
	// nearOne says that what matters is a shortfall of a few percent.
	nearOne bool
}

var metrics = []metric{
	{name: "l-mean", title: "L delay mean", unit: "ms", key: "queues.l.delay_ms.mean", format: chart.Number},
	{name: "l-p99", title: "L delay p99", unit: "ms", key: "queues.l.delay_ms.p99", format: chart.Number},
	{name: "c-mean", title: "C delay mean", unit: "ms", key: "queues.c.delay_ms.mean", format: chart.Number},
	{name: "c-p99", title: "C delay p99", unit: "ms", key: "queues.c.delay_ms.p99", format: chart.Number},
	{name: "utilization", title: "Utilisation", key: "utilization", format: utilization, nearOne: true},
	{name: "rate-ratio", title: "Scalable : Classic rate", key: "rate_ratio", format: chart.Number, log: true},
	{name: "marked", title: "Marked", derive: markRate, format: chart.Percent},
	{name: "dropped", title: "Dropped", derive: dropRate, format: chart.Percent},
	{name: "web-mean", title: "Web completion mean", unit: "ms", derive: meanCompletion, format: chart.Number},
}

func (m metric) heading() string {
	if m.unit == "" {
		return m.title
	}
	return m.title + " (" + m.unit + ")"
}

// measuredIn returns the metrics that at least one summary has.
func measuredIn(summaries []result.Summary) []metric {
	return slices.DeleteFunc(slices.Clone(metrics), func(m metric) bool {
		return !slices.ContainsFunc(summaries, func(s result.Summary) bool { return !math.IsNaN(m.value(s)) })
	})
}

func (s runSet) summaries() []result.Summary {
	summaries := make([]result.Summary, len(s.runs))
	for i, r := range s.runs {
		summaries[i] = r.Summary
	}
	return summaries
}

// value returns NaN for a run that did not measure it.
func (m metric) value(summary result.Summary) float64 {
	if m.key == "" {
		return m.derive(summary)
	}
	r := result.Result{Summary: summary}
	value, measured := r.Figure(m.key)
	if measured {
		return value
	}
	return math.NaN()
}

// withInterval writes a mean over seeds with its 95% interval, and any other figure as shown.
func (r run) withInterval(key, shown string) string {
	interval, has := r.Intervals[figure.Canonical(key)]
	switch {
	case !has:
		return shown
	case !strings.HasSuffix(shown, "%"):
		shown = figure.Format(interval.Mean) // with the zeros at its end
	}
	return figure.WithInterval(shown, interval.CI95)
}

// These are NaN when there was nothing to count, as 0/0 is.

func markRate(s result.Summary) float64 {
	return float64(s.Queues.L.Marked+s.Queues.C.Marked) / float64(s.Queues.L.Forwarded+s.Queues.C.Forwarded)
}

func dropRate(s result.Summary) float64 {
	return float64(s.Queues.L.Dropped+s.Queues.C.Dropped) / float64(s.Queues.L.Arrived+s.Queues.C.Arrived)
}

func meanCompletion(s result.Summary) float64 {
	var sum, count float64
	for _, group := range s.Groups {
		if group.Completion != nil {
			sum += group.Completion.Mean * float64(group.Completed)
			count += float64(group.Completed)
		}
	}
	return sum / count
}

func utilization(share float64) string {
	if math.IsNaN(share) {
		return chart.Number(share)
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

func seconds(value float64) string {
	if value < 1 {
		return chart.Number(1000*value) + " ms"
	}
	return chart.Number(value) + " s"
}
