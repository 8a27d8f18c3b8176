package report

import (
	"slices"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/result"
)

// Trim drops from one result of a sweep what neither the sweep's page nor its table
// shows, so that a long sweep's memory does not grow with its series. Save it first.
func Trim(r *result.Result, index, runs int) {
	if runs <= chart.Colors {
		return
	}
	delays := func(q result.QueueSeries) result.QueueSeries {
		if index >= mostPanels {
			return result.QueueSeries{}
		}
		return result.QueueSeries{MeanDelay: q.MeanDelay, MaxDelay: q.MaxDelay, Throughput: q.Throughput}
	}
	r.Series = result.Series{Interval: r.Series.Interval, L: delays(r.Series.L), C: delays(r.Series.C)}
	r.Completions, r.Queues.L.Tail, r.Queues.C.Tail = nil, nil, nil
	const fewFlows = 32
	r.Flows = slices.Clone(r.Flows[:min(len(r.Flows), fewFlows)])
	for name, window := range r.Windows {
		window.Flows = slices.Clone(window.Flows[:min(len(window.Flows), fewFlows)])
		r.Windows[name] = window
	}
}
