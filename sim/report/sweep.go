package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/internal/chart"
)

// mostColumns is the widest matrix that is still worth scrolling through.
const mostColumns = 16

// sweep lays a set's dimensions out on charts: one along X, and the others as
// lines or, when that would make too many, as panels.
type sweep struct {
	runSet
	along         string
	steps         []string
	lines, facets []string
}

// sweepSections is empty for a few runs that vary in name only, which the
// overlays show better.
func (s runSet) sweepSections() []chart.Section {
	layout := s.layOut()
	named := layout.along == caseKey || layout.along == nameKey || layout.along == targetKey || layout.along == "aqm.type"
	repeated := slices.ContainsFunc(s.runs, func(r run) bool { return len(r.Intervals) > 0 })
	if !repeated && (len(s.runs) < 3 || named && len(s.runs) <= chart.Colors) {
		return nil
	}
	plots := chart.Section{Title: "Against " + heading(layout.along)}
	if repeated {
		plots.Note = "Bars are the 95% intervals of the means. Figures that pool both queues or several groups have none."
	}
	matrices := chart.Section{Title: "Matrix", Note: "Columns are values of " + heading(layout.along) + ". A deeper shade is a larger value."}
	for _, m := range measuredIn(s.summaries()) {
		if len(s.groupBy(layout.facets)) <= chart.Colors {
			plots.Figures = append(plots.Figures, layout.figure(m))
		}
		if len(s.dimensions) > 1 && len(layout.steps) <= mostColumns {
			matrices.Tables = append(matrices.Tables, layout.matrix(m))
		}
	}
	return []chart.Section{plots, matrices}
}

// layOut puts the dimension with the most values along X, the last one in a tie.
func (s runSet) layOut() sweep {
	layout := sweep{runSet: s}
	for _, key := range s.dimensions {
		values := s.values(key)
		if len(values) >= len(layout.steps) {
			layout.along, layout.steps = key, values
		}
	}
	layout.lines = layout.others()
	for len(s.groupBy(layout.lines)) > chart.Colors {
		layout.facets, layout.lines = append(layout.facets, layout.lines[0]), layout.lines[1:]
	}
	return layout
}

func (s sweep) others() []string {
	return slices.DeleteFunc(slices.Clone(s.dimensions), func(key string) bool { return key == s.along })
}

// row returns a metric and half its interval at each step, for runs that differ only along X.
func (s sweep) row(group runSet, m metric) (values, errors []float64) {
	at := map[string]run{}
	for _, r := range group.runs {
		at[r.settings[s.along]] = r
	}
	values, errors = make([]float64, len(s.steps)), make([]float64, len(s.steps))
	for i, step := range s.steps {
		values[i] = math.NaN()
		r, found := at[step]
		if found {
			values[i], errors[i] = m.value(r.Summary), r.Intervals[m.key].CI95
		}
	}
	return values, errors
}

func (s sweep) figure(m metric) chart.Figure {
	colors := map[string]int{}
	for i, line := range s.groupBy(s.lines) {
		colors[line.runs[0].describe(s.lines)] = i
	}
	figure := chart.Figure{Name: "sweep-" + m.name}
	for _, facet := range s.groupBy(s.facets) {
		c := chart.Chart{
			Title: m.title,
			X:     chart.Axis{Label: heading(s.along), Names: s.steps},
			Y:     chart.Axis{Label: m.unit, Log: m.log || s.spansDecades(m), Format: m.format},
		}
		low, high := s.extremes(m)
		if m.nearOne && low > 0.5 {
			c.Y.Min, c.Y.Max = min(math.Floor(low*20)/20, 0.95), max(math.Ceil(high*20)/20, 1)
		}
		if len(s.facets) > 0 {
			c.Title += ": " + facet.runs[0].describe(s.facets)
		}
		for _, line := range facet.groupBy(s.lines) {
			name := line.runs[0].describe(s.lines)
			values, errors := s.row(line, m)
			series := chart.Series{Name: name, Errors: errors, Color: chart.Color(colors[name]), Style: chart.DottedLine}
			for i, value := range values {
				series.Points = append(series.Points, chart.Point{X: float64(i), Y: value})
			}
			if slices.ContainsFunc(series.Points, func(p chart.Point) bool { return !math.IsNaN(p.Y) }) {
				c.Series = append(c.Series, series)
			}
		}
		figure.Charts = append(figure.Charts, c)
	}
	chart.ShareY(figure.Charts)
	return figure
}

// extremes returns the least and the greatest value that was measured.
func (s sweep) extremes(m metric) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, r := range s.runs {
		value := m.value(r.Summary)
		if !math.IsNaN(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	return low, high
}

// spansDecades reports whether a linear scale would flatten the smaller values.
// A zero rules out a logarithmic one.
func (s sweep) spansDecades(m metric) bool {
	const widestLinearRatio = 30
	low, high := s.extremes(m)
	return low > 0 && high/low > widestLinearRatio
}

func (s sweep) matrix(m metric) chart.Table {
	keys := s.others()
	table := chart.Table{Caption: m.heading(), Header: slices.Concat(headings(keys), s.steps), Labels: len(keys), Matrix: true}
	// Cells that read the same get the same shade.
	shown := func(value float64) float64 {
		rounded, _ := strconv.ParseFloat(strings.TrimSuffix(m.format(value), "%"), 64)
		return rounded
	}
	scale := shown
	if s.spansDecades(m) {
		scale = func(value float64) float64 { return math.Log(shown(value)) }
	}
	low, high := s.extremes(m)
	for _, group := range s.groupBy(keys) {
		values, _ := s.row(group, m)
		if !slices.ContainsFunc(values, func(value float64) bool { return !math.IsNaN(value) }) {
			continue
		}
		row := chart.Row(group.runs[0].valuesOf(keys)...)
		for _, value := range values {
			share := (scale(value) - scale(low)) / (scale(high) - scale(low))
			row = append(row, chart.Cell{Text: m.format(value), Tone: chart.Heat(share)})
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}
