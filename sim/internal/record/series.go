package record

import (
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
)

// seriesDigits is as many as a plot can show.
const seriesDigits = 4

func (r *Recorder) series() result.Series {
	series := result.Series{Interval: r.interval.Seconds(), L: r.queueSeries(L), C: r.queueSeries(C)}
	for flow := range r.points[0].flowBytes {
		series.Flows = append(series.Flows, r.rates(func(p *point) int64 { return p.flowBytes[flow] }))
	}
	for group := range r.points[0].groupBytes {
		series.Groups = append(series.Groups, r.rates(func(p *point) int64 { return p.groupBytes[group] }))
	}
	link := &r.scenario.Link
	if link.Trace != "" {
		var from time.Duration
		series.Link = r.column(func(_ *point, span time.Duration) float64 {
			from += span
			return megabits(link.Capacity(from-span, from)/8, span)
		})
	}
	if slices.ContainsFunc(r.points, func(p point) bool { return p.prob.count > 0 }) {
		held := 0.0
		series.Probability = r.column(func(p *point, _ time.Duration) float64 {
			if p.prob.count > 0 {
				held = p.prob.sum / p.prob.count
			}
			return held
		})
	}
	return series
}

func (r *Recorder) queueSeries(queue int) result.QueueSeries {
	used := func(p point) bool { return p.queues[queue].arrived > 0 || p.queues[queue].forwarded > 0 }
	if !slices.ContainsFunc(r.points, used) {
		return result.QueueSeries{}
	}
	return result.QueueSeries{
		Throughput: r.rates(func(p *point) int64 { return p.queues[queue].bytes }),
		MeanDelay: r.column(func(p *point, _ time.Duration) float64 {
			return milliseconds(ratio(int64(p.queues[queue].delaySum), p.queues[queue].timed))
		}),
		MaxDelay: r.column(func(p *point, _ time.Duration) float64 {
			return milliseconds(float64(p.queues[queue].maxDelay))
		}),
		MarkRate: r.column(func(p *point, _ time.Duration) float64 {
			return min(ratio(p.queues[queue].marked, p.queues[queue].forwarded), 1)
		}),
		DropRate: r.column(func(p *point, _ time.Duration) float64 {
			return min(ratio(p.queues[queue].dropped, p.queues[queue].arrived), 1)
		}),
	}
}

func (r *Recorder) rates(bytes func(*point) int64) []float64 {
	return r.column(func(p *point, span time.Duration) float64 { return megabits(float64(bytes(p)), span) })
}

// column returns one value for each point. The last may span less than an interval.
func (r *Recorder) column(value func(p *point, span time.Duration) float64) []float64 {
	values := make([]float64, len(r.points))
	for i := range r.points {
		span := min(r.interval, r.scenario.Duration-time.Duration(i)*r.interval)
		values[i] = figure.RoundTo(value(&r.points[i], span), seriesDigits)
	}
	return values
}
