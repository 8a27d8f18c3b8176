package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
)

// targetNames say what each value of --on measures, so that nobody takes a
// simulation for a measurement of hardware.
var targetNames = map[string]string{
	"sim":    "Simulated in virtual time",
	"rtl":    "Simulated in virtual time with the Verilated RTL core",
	"tna":    "Simulated in virtual time with the Tofino program in a model of its chip",
	"switch": "Real traffic through the embedded switch",
	"bmv2":   "Real traffic through bmv2",
}

func singlePage(set runSet) chart.Page {
	r := set.runs[0]
	return chart.Page{
		Title:   cmp.Or(r.Scenario.Label(), "Result"),
		Lead:    append([]string{r.Scenario.Description, set.setup(), r.method()}, r.Notes...),
		Verdict: set.verdict(),
		Tiles:   r.tiles(),
		Sections: append(set.missSections(), []chart.Section{
			{Title: "Queue delay", Figures: r.delayFigures(), Tables: []chart.Table{r.queueTable()}},
			{Title: "Throughput", Tables: []chart.Table{set.flowTable()}, Figures: []chart.Figure{
				{Name: "throughput", Charts: []chart.Chart{r.flowChart("Each flow"), r.linkChart()}, Caption: r.flowCaption(), Wide: true},
			}},
			{Title: "Probabilities", Figures: []chart.Figure{
				{Name: "probability", Charts: []chart.Chart{r.markChart(), r.dropChart()}, Caption: r.smoothingCaption(), Wide: true},
			}},
			{Title: "Completion times", Figures: []chart.Figure{
				{Name: "completion", Charts: []chart.Chart{r.transferChart("Web transfers")}, Caption: transferCaption, Wide: true},
			}},
			{Title: "Means over the seeds", Figures: []chart.Figure{r.intervalFigure()}},
			{Title: "Windows", Tables: []chart.Table{set.windowTable()}},
			{Title: "Met expectations", Tables: []chart.Table{set.expectationTable(result.OK)}},
			{Title: "Scenario and environment", Tables: []chart.Table{set.environmentTable()}, Listing: r.source, Folded: true},
		}...),
	}
}

// setup says in a line what the runs have in common.
func (s runSet) setup() string {
	aqmType := func(r run) string { return fmt.Sprintf("AQM: %s.", r.Scenario.AQM.Type) }
	return sentences(s.common(aqmType), s.common(run.link), s.common(run.traffic))
}

func sentences(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), " ")
}

func (r run) link() string {
	link := r.Scenario.Link
	rate := chart.Number(link.Rate/float64(units.Mbit)) + " Mb/s"
	if link.Trace != "" {
		rate = "the trace " + link.Trace
	} else if len(link.Steps) > 0 {
		rate += " at first"
	}
	return fmt.Sprintf("Link: %s, base RTT %s.", rate, seconds(link.RTT.Seconds()))
}

func (r run) traffic() string {
	const mostNamed = 6
	entries := len(r.Scenario.Flows)
	var names []string
	for i := range min(entries, mostNamed) {
		names = append(names, r.groupName(i))
	}
	if entries > mostNamed {
		names = append(names, fmt.Sprintf("and %d more", entries-mostNamed))
	}
	return "Flows: " + strings.Join(names, ", ") + "."
}

// method says how the figures were obtained.
func (r run) method() string {
	s := r.Scenario
	text := fmt.Sprintf("%s for %s.", cmp.Or(targetNames[r.On], "Run on "+r.On), seconds(s.Duration.Seconds()))
	if s.Warmup > 0 {
		text += fmt.Sprintf(" Figures leave out the first %s.", seconds(s.Warmup.Seconds()))
	}
	if len(r.Seeds) > 0 {
		text += fmt.Sprintf(" They are means over %d seeds, ± their 95%% intervals; plots over time and of distributions show the first seed.", len(r.Seeds))
	}
	return text
}

// intervalFigure draws the means of a repeated run with their error bars.
func (r run) intervalFigure() chart.Figure {
	bars := func(title, unit string, names, keys []string) chart.Chart {
		c := chart.Chart{Title: title, Y: chart.Axis{Label: unit}}
		for i, key := range keys {
			interval, has := r.Intervals[key]
			if has {
				c.Series = append(c.Series, chart.Series{
					Points: []chart.Point{{X: float64(len(c.X.Names)), Y: interval.Mean}}, Errors: []float64{interval.CI95},
					Color: chart.Dark, Style: chart.DottedLine,
				})
				c.X.Names = append(c.X.Names, names[i])
			}
		}
		return c
	}
	figure := chart.Figure{Name: "intervals", Caption: "Bars are the 95% intervals of the means."}
	for _, q := range r.queues() {
		key := q.key + "delay_ms."
		figure.Charts = append(figure.Charts, bars(q.name+" delay", "ms", []string{"mean", "p50", "p99"}, []string{key + "mean", key + "p50", key + "p99"}))
	}
	var names, keys []string
	for i := range min(len(r.Groups), chart.Colors) {
		names, keys = append(names, r.groupName(i)), append(keys, fmt.Sprintf("groups.%d.per_flow_mbps", i))
	}
	figure.Charts = append(figure.Charts, bars("Throughput of each flow", "Mb/s", names, keys))
	return figure
}

func (r run) tiles() []chart.Tile {
	var tiles []chart.Tile
	for _, q := range r.queues() {
		if q.Forwarded > 0 {
			tiles = append(tiles, chart.Tile{
				Label: q.name + " delay, mean", Value: r.withInterval(q.key+"delay_ms.mean", chart.Number(q.Delay.Mean)) + " ms",
				Detail: "p99 " + r.withInterval(q.key+"delay_ms.p99", chart.Number(q.Delay.P99)) + " ms",
			})
		}
	}
	tiles = append(tiles, chart.Tile{
		Label: "Utilisation", Value: utilization(r.Utilization), Detail: r.withInterval("throughput_mbps", chart.Number(r.Throughput)) + " Mb/s",
	})
	if r.RateRatio != nil {
		tiles = append(tiles, chart.Tile{Label: "Scalable : Classic", Value: r.withInterval("rate_ratio", chart.Number(*r.RateRatio)), Detail: "rate per flow"})
	}
	tiles = append(tiles, chart.Tile{
		Label: "Dropped", Value: chart.Percent(dropRate(r.Summary)), Detail: fmt.Sprintf("%d lost elsewhere", r.UnexplainedLoss),
	})
	controller := r.Controller
	if controller.Ticks > 0 {
		tiles = append(tiles, chart.Tile{
			Label: "Control loop, p99", Value: chart.Number(controller.Latency.P99) + " ms",
			Detail: fmt.Sprintf("%d ticks, %d missed", controller.Ticks, controller.Missed),
		})
	}
	return tiles
}

// delayFigures gives each queue axes of its own over time, since their delays
// are orders of magnitude apart.
func (r run) delayFigures() []chart.Figure {
	overTime := chart.Figure{Name: "delay", Wide: true, Caption: r.delayCaption()}
	tail, cumulative := tailChart("Tail"), cumulativeChart("Distribution")
	for _, q := range r.queues() {
		overTime.Charts = append(overTime.Charts, r.delayChart(q.name+" delay over time", false, q))
		tail.Series = append(tail.Series, chart.Series{Name: q.name, Points: q.tail(), Color: q.color})
		cumulative.Series = append(cumulative.Series, chart.Series{Name: q.name, Points: q.cumulative(), Color: q.color})
	}
	return []chart.Figure{
		overTime,
		{Name: "tail", Charts: []chart.Chart{tail}, Caption: tailCaption},
		{Name: "distribution", Charts: []chart.Chart{cumulative}, Caption: "The same packets on linear axes."},
	}
}

func (r run) delayCaption() string {
	return "From enqueue to the start of transmission, over each " + seconds(r.Series.Interval) + ". The legend and a linear scale go by the time after warm-up."
}
