// Package chart draws plots as SVG and sets them, with tables, on a
// self-contained HTML page. It gives gonum/plot one house style, and accepts any
// data: a point that an axis cannot show becomes a gap in its line.
package chart

import (
	"image/color"
	"math"
)

// Chart is one pair of axes and what is drawn between them.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Guides []Guide
	// Shade, if it has a width, is a greyed span of the X axis. A linear Y axis fits
	// what lies outside it.
	Shade Span
}

// Series is a run of points. Those of one name share an entry in the legend;
// one with no name has none.
type Series struct {
	Name   string
	Points []Point
	// Errors, if given, are half the height of each point's error bar.
	Errors []float64
	Color  color.NRGBA
	Style  Style
}

// Point is a position in the axes' units.
type Point struct{ X, Y float64 }

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line Style = iota
	Dashed
	// Faint is a thin, pale line that stays behind the others.
	Faint
	Dots
	DottedLine
)

// Guide is a labelled horizontal line, such as a target.
type Guide struct {
	Label string
	Y     float64
}

// Span is a labelled interval.
type Span struct {
	Label    string
	From, To float64
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart, with
// purple and brown in place of its yellow and black.
var palette = []color.NRGBA{
	{R: 0x00, G: 0x72, B: 0xb2, A: 0xff},
	{R: 0xd5, G: 0x5e, B: 0x00, A: 0xff},
	{R: 0x00, G: 0x9e, B: 0x73, A: 0xff},
	{R: 0x5d, G: 0x3a, B: 0x9b, A: 0xff},
	{R: 0xe6, G: 0x9f, B: 0x00, A: 0xff},
	{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff},
	{R: 0x56, G: 0xb4, B: 0xe9, A: 0xff},
	{R: 0x7a, G: 0x4f, B: 0x1d, A: 0xff},
}

// Neutral colours, for totals and references.
var (
	Dark = color.NRGBA{R: 0x33, G: 0x33, B: 0x33, A: 0xff}
	Grey = color.NRGBA{R: 0x99, G: 0x99, B: 0x99, A: 0xff}
)

// Colors is how many series can be told apart by colour.
const Colors = 8

// Color returns the colour of the series with this index.
func Color(index int) color.NRGBA { return palette[uint(index)%Colors] }

// Empty reports whether the chart has no point that its axes can show.
func (c Chart) Empty() bool {
	for _, series := range c.Series {
		for _, point := range series.Points {
			if c.shows(point) {
				return false
			}
		}
	}
	return true
}

func (c Chart) shows(p Point) bool { return c.X.shows(p.X) && c.Y.shows(p.Y) }

// extent is the least and greatest of some values.
type extent struct{ low, high float64 }

func emptyExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) add(value float64) { e.low, e.high = min(e.low, value), max(e.high, value) }

func (c Chart) extents() (x, y extent) {
	x, y = emptyExtent(), emptyExtent()
	shaded := emptyExtent()
	for _, series := range c.Series {
		for i, point := range series.Points {
			if !c.shows(point) {
				continue
			}
			x.add(point.X)
			if !c.Y.Log && point.X >= c.Shade.From && point.X < c.Shade.To {
				shaded.add(point.Y)
				continue
			}
			y.add(point.Y)
			if i < len(series.Errors) && c.Y.shows(point.Y+series.Errors[i]) {
				y.add(point.Y + series.Errors[i])
			}
		}
	}
	if !(y.high > 0) && shaded.high > 0 {
		y = shaded
	}
	for _, guide := range c.Guides {
		if c.Y.shows(guide.Y) {
			y.add(guide.Y)
		}
	}
	return x, y
}

// ShareY gives the charts one Y range, so that they can be compared by eye.
func ShareY(charts []Chart) {
	all := emptyExtent()
	for _, chart := range charts {
		_, y := chart.extents()
		if y.low <= y.high {
			all.add(y.low)
			all.add(y.high)
		}
	}
	for i := range charts {
		axis := &charts[i].Y
		axis.Min, axis.Max = axis.fit(all)
	}
}
