package report

import (
	"cmp"
	"image/color"
	"math"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
)

// queue is one of a run's queues. Each has the same colour on every chart.
type queue struct {
	result.Queue
	series result.QueueSeries
	name   string
	// key starts the names of its figures.
	key   string
	color color.NRGBA
	// target is the delay in milliseconds that the AQM aims for, or zero.
	target float64
}

const (
	delayLabel = "Queue delay (ms)"
	// leastDelay, in milliseconds, is where a log axis starts at the lowest. A
	// packet that finds the link idle waits for no time at all.
	leastDelay = 0.01
)

func (r run) lQueue() queue {
	return queue{Queue: r.Queues.L, series: r.Series.L, name: "L", key: "queues.l.", color: chart.Color(0)}
}

func (r run) cQueue() queue {
	q := queue{Queue: r.Queues.C, series: r.Series.C, name: "C", key: "queues.c.", color: chart.Color(1)}
	q.target = units.Milliseconds(r.Scenario.AQM.Target)
	if !r.Scenario.AQM.Type.Dual() {
		q.name = "Queue"
	}
	return q
}

// queues returns those that any packet reached.
func (r run) queues() []queue {
	var used []queue
	for _, q := range []queue{r.lQueue(), r.cQueue()} {
		if q.Arrived > 0 || q.Forwarded > 0 || len(q.series.MeanDelay) > 0 {
			used = append(used, q)
		}
	}
	return used
}

// timeChart returns empty axes that span the run.
func (r run) timeChart(title string, y chart.Axis) chart.Chart {
	return chart.Chart{
		Title: title,
		X:     chart.Axis{Label: "Time (s)", Max: r.Scenario.Duration.Seconds()},
		Y:     y,
		Shade: chart.Span{Label: "warm-up", To: r.Scenario.Warmup.Seconds()},
	}
}

// overTime places each value at the middle of its interval.
func (r run) overTime(values []float64) []chart.Point {
	points := make([]chart.Point, len(values))
	for i, value := range values {
		points[i] = chart.Point{X: (float64(i) + 0.5) * r.Series.Interval, Y: value}
	}
	return points
}

// delays leaves a gap where no packet left the queue, since no delay was measured.
func (r run) delays(q queue, values []float64) []chart.Point {
	points := r.overTime(values)
	for i, throughput := range q.series.Throughput {
		if throughput == 0 && i < len(points) {
			points[i].Y = math.NaN()
		}
	}
	return points
}

// delayChart draws the mean and the greatest delay of each interval.
func (r run) delayChart(title string, log bool, queues ...queue) chart.Chart {
	c := r.timeChart(title, chart.Axis{Label: delayLabel, Log: log, Floor: leastDelay})
	for _, q := range queues {
		mean, most := r.delays(q, q.series.MeanDelay), r.delays(q, q.series.MaxDelay)
		if log {
			raise(mean)
			raise(most)
		}
		name := q.name + " mean"
		if q.Forwarded > 0 {
			name += " (" + chart.Number(q.Delay.Mean) + " ms)"
		}
		c.Series = append(c.Series,
			chart.Series{Name: name, Points: mean, Color: q.color},
			chart.Series{Name: q.name + " max", Points: most, Color: q.color, Style: chart.Faint})
		if q.target > 0 {
			c.Guides = append(c.Guides, chart.Guide{Label: "target", Y: q.target})
		}
	}
	return c
}

// raise puts delays that a log axis cannot reach on its bottom edge.
func raise(points []chart.Point) {
	for i := range points {
		points[i].Y = max(points[i].Y, leastDelay)
	}
}

func tailChart(title string) chart.Chart {
	return chart.Chart{
		Title: title,
		X:     chart.Axis{Label: delayLabel, Log: true, Floor: leastDelay},
		Y:     chart.Axis{Label: "Packets that waited longer", Log: true, Format: chart.Percent},
	}
}

const tailCaption = "Every packet after warm-up. A curve crosses 1% at the 99th percentile."

func (q queue) tail() []chart.Point {
	tail := cmp.Or(q.Tail, &result.Tail{})
	points := make([]chart.Point, min(len(tail.Delay), len(tail.Above)))
	for i := range points {
		points[i] = chart.Point{X: max(tail.Delay[i], leastDelay), Y: tail.Above[i]}
	}
	return points
}

// cumulative turns the tail into the usual distribution function.
func (q queue) cumulative() []chart.Point {
	points := q.tail()
	for i := range points {
		points[i] = chart.Point{X: q.Tail.Delay[i], Y: 1 - points[i].Y}
	}
	return points
}

func cumulativeChart(title string) chart.Chart {
	return chart.Chart{
		Title: title,
		X:     chart.Axis{Label: delayLabel},
		Y:     chart.Axis{Label: "Packets that waited less", Max: 1, Format: chart.Percent},
	}
}
