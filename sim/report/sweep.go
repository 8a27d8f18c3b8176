package report

import (
	"math"
	"slices"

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
	if len(s.runs) < 3 || named && len(s.runs) <= chart.Colors {
		return nil
	}
	plots := chart.Section{Title: "Against " + layout.along}
	matrices := chart.Section{Title: "Matrix", Note: "Columns are values of " + layout.along + ". A deeper shade is a larger value."}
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
		if values := s.values(key); len(values) >= len(layout.steps) {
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

// row returns a metric at each step, for runs that differ only along X.
func (s sweep) row(group runSet, m metric) []float64 {
	at := map[string]float64{}
	for _, r := range group.runs {
		at[r.settings[s.along]] = m.value(r.Summary)
	}
	values := make([]float64, len(s.steps))
	for i, step := range s.steps {
		value, found := at[step]
		if !found {
			value = math.NaN()
		}
		values[i] = value
	}
	return values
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
			X:     chart.Axis{Label: s.along, Names: s.steps},
			Y:     chart.Axis{Label: m.unit, Log: m.log || s.spansDecades(m), Format: m.format},
		}
		if low, high := s.extremes(m); m.nearOne && low > 0.5 {
			c.Y.Min, c.Y.Max = min(math.Floor(low*20)/20, 0.95), max(math.Ceil(high*20)/20, 1)
		}
		if len(s.facets) > 0 {
			c.Title += ": " + facet.runs[0].describe(s.facets)
		}
		for _, line := range facet.groupBy(s.lines) {
			name := line.runs[0].describe(s.lines)
			series := chart.Series{Name: name, Color: chart.Color(colors[name]), Style: chart.DottedLine}
			for i, value := range s.row(line, m) {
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
		if value := m.value(r.Summary); !math.IsNaN(value) {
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
	table := chart.Table{Caption: m.heading(), Header: slices.Concat(keys, s.steps), Labels: len(keys)}
	scale := func(value float64) float64 { return value }
	if s.spansDecades(m) {
		scale = math.Log
	}
	low, high := s.extremes(m)
	for _, group := range s.groupBy(keys) {
		values := s.row(group, m)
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
