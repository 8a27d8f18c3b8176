package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

var throughputAxis = chart.Axis{Label: "Throughput (Mb/s)"}

// groupName names an entry of the scenario's flows by what sets it apart.
func (r run) groupName(index int) string {
	flows := r.Scenario.Flows
	if index < 0 || index >= len(flows) {
		return fmt.Sprintf("entry %d", index)
	}
	name := flowName(flows[index])
	for other, flow := range flows {
		if other != index && flowName(flow) == name {
			return fmt.Sprintf("%s [%d]", name, index)
		}
	}
	return name
}

func flowName(flow scenario.Flow) string {
	name := string(flow.CC)
	if flow.CC == scenario.Web {
		name += " over " + string(flow.Transport)
	}
	if flow.CC == scenario.CBR {
		name += " " + units.Rate(flow.Rate).String()
	}
	if flow.ECN != scenario.NewFlow(flow.Control()).ECN {
		name += " " + flow.ECN.String()
	}
	if flow.RTT > 0 {
		name += " " + units.FormatDuration(flow.RTT)
	}
	if flow.Count > 1 {
		name = fmt.Sprintf("%d × %s", flow.Count, name)
	}
	return name
}

// flowChart draws every flow that has a series, in the colour of its group.
func (r run) flowChart(title string) chart.Chart {
	c := r.timeChart(title, throughputAxis)
	for i, values := range r.Series.Flows[:min(len(r.Series.Flows), len(r.Flows))] {
		group := r.Flows[i].Group
		series := chart.Series{Name: r.groupName(group), Points: r.overTime(values), Color: chart.Color(group)}
		if i > 0 && r.Flows[i-1].Group == group {
			series.Style = chart.Faint
		}
		c.Series = append(c.Series, series)
	}
	return c
}

func (r run) flowCaption() string {
	caption := "IP bytes that reached each receiver."
	if len(r.Flows) > len(r.Groups) {
		caption += " The first flow of each kind is drawn darker."
	}
	if len(r.Series.Flows) < len(r.Flows) {
		caption += fmt.Sprintf(" These are the first %d of %d flows.", len(r.Series.Flows), len(r.Flows))
	}
	return caption
}

// total returns the bottleneck's throughput over time.
func (r run) total() []chart.Point {
	l, c := r.Series.L.Throughput, r.Series.C.Throughput
	sums := make([]float64, max(len(l), len(c)))
	for _, values := range [][]float64{l, c} {
		for i, value := range values {
			sums[i] += value
		}
	}
	return r.overTime(sums)
}

// linkChart sets what the bottleneck carried against its rate.
func (r run) linkChart() chart.Chart {
	c := r.timeChart("Link", throughputAxis)
	if len(r.Series.Groups) > 1 && len(r.Flows) > len(r.Groups) {
		for group, values := range r.Series.Groups {
			c.Series = append(c.Series, chart.Series{Name: r.groupName(group), Points: r.overTime(values), Color: chart.Color(group)})
		}
	}
	total := r.total()
	if len(total) == 0 {
		return c
	}
	rate := r.overTime(r.Series.Link)
	if len(rate) == 0 {
		rate = linkRate(r.Scenario)
	}
	c.Series = append(c.Series,
		chart.Series{Name: "total", Points: total, Color: chart.Dark},
		chart.Series{Name: "link rate", Points: rate, Color: chart.Grey, Style: chart.Dashed})
	return c
}

func linkRate(s *scenario.Scenario) []chart.Point {
	const mbit = float64(units.Mbit)
	points := []chart.Point{{Y: s.Link.Rate / mbit}}
	holdUntil := func(seconds float64) { points = append(points, chart.Point{X: seconds, Y: points[len(points)-1].Y}) }
	for _, step := range s.Link.Steps {
		holdUntil(step.At.Seconds())
		points = append(points, chart.Point{X: step.At.Seconds(), Y: step.Rate / mbit})
	}
	holdUntil(s.Duration.Seconds())
	return points
}

func completionChart(title string) chart.Chart {
	return chart.Chart{
		Title: title,
		X:     chart.Axis{Label: "Size (kB)", Log: true, Tight: true},
		Y:     chart.Axis{Label: "Completion time (ms)", Log: true},
	}
}

func completionPoints(completions []result.Completion) []chart.Point {
	points := make([]chart.Point, len(completions))
	for i, completion := range completions {
		points[i] = chart.Point{X: float64(completion.Bytes) / 1000, Y: completion.Time}
	}
	return points
}

// medianBySize gives the median size and time in each third of a decade of sizes.
func medianBySize(completions []result.Completion) []chart.Point {
	const binsPerDecade = 3
	sizes, times := map[int][]float64{}, map[int][]float64{}
	for _, point := range completionPoints(completions) {
		if point.X > 0 {
			bin := int(math.Floor(binsPerDecade * math.Log10(point.X)))
			sizes[bin], times[bin] = append(sizes[bin], point.X), append(times[bin], point.Y)
		}
	}
	var points []chart.Point
	for _, bin := range slices.Sorted(maps.Keys(sizes)) {
		points = append(points, chart.Point{X: median(sizes[bin]), Y: median(times[bin])})
	}
	return points
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// completionSets splits a run's transfers by the entry of flows that made them.
func (r run) completionSets() (groups []int, sets map[int][]result.Completion) {
	sets = map[int][]result.Completion{}
	for _, completion := range r.Completions {
		sets[completion.Group] = append(sets[completion.Group], completion)
	}
	return slices.Sorted(maps.Keys(sets)), sets
}

// transferChart draws each transfer as a dot, under the medians.
func (r run) transferChart(title string) chart.Chart {
	c := completionChart(title)
	groups, sets := r.completionSets()
	for _, group := range groups {
		c.Series = append(c.Series,
			chart.Series{Points: completionPoints(sets[group]), Color: chart.Color(group), Style: chart.Dots},
			chart.Series{Name: r.groupName(group), Points: medianBySize(sets[group]), Color: chart.Color(group), Style: chart.DottedLine})
	}
	return c
}

const transferCaption = "Each dot is one transfer, handshake included. The lines join the medians."
