package report

import (
	"slices"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/chart"
)

var probabilityAxis = chart.Axis{Label: "Probability", Format: chart.Percent}

// probabilityName is what the controller's output is called.
func (r run) probabilityName() string {
	if r.Scenario.AQM.Type == aqm.PIE {
		return "p"
	}
	return "p'"
}

// markChart draws the controller's output beside the marks in L that follow from it.
func (r run) markChart() chart.Chart {
	c := r.timeChart("Controller and L", probabilityAxis)
	l := r.lQueue()
	c.Series = signals(
		chart.Series{Name: "controller's " + r.probabilityName(), Points: r.overTime(r.Series.Probability), Color: chart.Dark},
		chart.Series{Name: "L marked", Points: r.smoothed(l.series.MarkRate), Color: l.color},
		chart.Series{Name: "L dropped", Points: r.smoothed(l.series.DropRate), Color: chart.Color(3)})
	if len(l.series.MarkRate) == 0 {
		c.Title = "Controller"
	}
	return c
}

// dropChart has axes of its own, since Classic signals are about a hundred times rarer.
func (r run) dropChart() chart.Chart {
	q := r.cQueue()
	c := r.timeChart("Drops and marks", probabilityAxis)
	if r.Scenario.AQM.Type.Dual() {
		c.Title += " in C"
	}
	c.Series = signals(
		chart.Series{Name: "dropped", Points: r.smoothed(q.series.DropRate), Color: q.color},
		chart.Series{Name: "marked", Points: r.smoothed(q.series.MarkRate), Color: chart.Color(2)})
	return c
}

// signals leaves out the kinds that never occurred.
func signals(all ...chart.Series) []chart.Series {
	return slices.DeleteFunc(all, func(series chart.Series) bool {
		return !slices.ContainsFunc(series.Points, func(p chart.Point) bool { return p.Y > 0 })
	})
}

// smoothing is how many intervals a measured probability is averaged over. One
// interval holds too few packets to show a probability of 0.1%.
func (r run) smoothing() int {
	const fewestPoints, most = 20, 10
	intervals := max(len(r.Series.L.Throughput), len(r.Series.C.Throughput))
	return min(max(intervals/fewestPoints, 1), most)
}

func (r run) smoothed(values []float64) []chart.Point {
	var points []chart.Point
	for block := range slices.Chunk(r.overTime(values), r.smoothing()) {
		var mean chart.Point
		for _, point := range block {
			mean.X += point.X / float64(len(block))
			mean.Y += point.Y / float64(len(block))
		}
		points = append(points, mean)
	}
	return points
}

func (r run) smoothingCaption() string {
	return "Marks and drops are measured shares of packets, averaged over " + seconds(float64(r.smoothing())*r.Series.Interval) + "."
}
