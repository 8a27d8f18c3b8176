package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	inkColor   = color.Gray{Y: 0x1f}
	mutedColor = color.Gray{Y: 0x59}
	axisColor  = color.Gray{Y: 0x99}
	gridColor  = color.Gray{Y: 0xe3}
	minorColor = color.Gray{Y: 0xf1}
	shadeColor = color.NRGBA{A: 0x0c}
)

// draw paints the chart: title, legend, then axes and data in what is left.
func (c Chart) draw(canvas draw.Canvas) {
	const margin = 8
	canvas = draw.Crop(canvas, margin, -margin, margin, -margin)
	canvas.Max.Y -= drawTitle(canvas, c.Title)
	canvas.Max.Y -= drawLegend(canvas, c.Series)

	axes := plot.New()
	axes.BackgroundColor = nil
	x, y := c.extents()
	c.X.apply(&axes.X, x)
	c.Y.apply(&axes.Y, y)
	axes.Add(contents{c})

	// gonum/plot misjudges where a label on a log axis is, and pads the axes for
	// it, so the labels are set here.
	const labelRoom = labelSize + 5
	inner := draw.Crop(canvas, labelRoom+3, 0, labelRoom, 0)
	axes.Draw(inner)
	data := axes.DataCanvas(inner)
	style := textStyle(labelSize, mutedColor)
	style.XAlign = draw.XCenter
	canvas.FillText(style, vg.Point{X: data.Center().X, Y: canvas.Min.Y}, fitText(style, c.X.Label, data.Size().X))
	upright := style
	upright.Rotation = math.Pi / 2
	canvas.FillText(upright, vg.Point{X: canvas.Min.X + labelSize - 2, Y: data.Center().Y}, fitText(style, c.Y.Label, canvas.Size().Y))
}

func (a Axis) apply(axis *plot.Axis, data extent) {
	axis.Min, axis.Max = a.fit(data)
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
	axis.Padding = 0
	axis.Color = axisColor
	axis.Tick.Label.Font, axis.Tick.Label.Color = sans(tickSize), mutedColor
	axis.Tick.Color, axis.Tick.Length = axisColor, 6
	axis.Tick.Marker = plot.ConstantTicks(a.ticks(axis.Min, axis.Max))
}

// contents is the plot.Plotter for everything between the axes.
type contents struct{ Chart }

func (c contents) Plot(canvas draw.Canvas, axes *plot.Plot) {
	drawGrid(canvas, axes)
	c.drawShade(canvas, axes)
	for _, behind := range []bool{true, false} {
		for _, series := range c.Series {
			if (series.Style == Faint) == behind {
				drawSeries(canvas, series, c.runs(canvas, axes, series.Points))
				c.drawErrors(canvas, axes, series)
			}
		}
	}
	c.drawGuides(canvas, axes)
}

func (c contents) drawErrors(canvas draw.Canvas, axes *plot.Plot, series Series) {
	const tip = 3
	toX, toY := axes.Transforms(&canvas)
	line := draw.LineStyle{Color: series.Color, Width: 1}
	for i, point := range series.Points[:min(len(series.Points), len(series.Errors))] {
		if !c.shows(point) || !(series.Errors[i] > 0) {
			continue
		}
		x := toX(point.X)
		low, high := toY(max(point.Y-series.Errors[i], axes.Y.Min)), toY(min(point.Y+series.Errors[i], axes.Y.Max))
		canvas.StrokeLine2(line, x, low, x, high)
		canvas.StrokeLine2(line, x-tip, low, x+tip, low)
		canvas.StrokeLine2(line, x-tip, high, x+tip, high)
	}
}

func drawGrid(canvas draw.Canvas, axes *plot.Plot) {
	toX, toY := axes.Transforms(&canvas)
	style := func(tick plot.Tick) draw.LineStyle {
		if tick.IsMinor() {
			return draw.LineStyle{Color: minorColor, Width: 0.6}
		}
		return draw.LineStyle{Color: gridColor, Width: 0.6}
	}
	for _, tick := range axes.X.Tick.Marker.Ticks(axes.X.Min, axes.X.Max) {
		if tick.Value > axes.X.Min {
			canvas.StrokeLine2(style(tick), toX(tick.Value), canvas.Min.Y, toX(tick.Value), canvas.Max.Y)
		}
	}
	for _, tick := range axes.Y.Tick.Marker.Ticks(axes.Y.Min, axes.Y.Max) {
		if tick.Value > axes.Y.Min {
			canvas.StrokeLine2(style(tick), canvas.Min.X, toY(tick.Value), canvas.Max.X, toY(tick.Value))
		}
	}
}

func (c contents) drawShade(canvas draw.Canvas, axes *plot.Plot) {
	from, to := max(c.Shade.From, axes.X.Min), min(c.Shade.To, axes.X.Max)
	if !(to > from) {
		return
	}
	toX, _ := axes.Transforms(&canvas)
	area := canvas.Rectangle
	area.Min.X, area.Max.X = toX(from), toX(to)
	canvas.SetColor(shadeColor)
	canvas.Fill(area.Path())
	style := textStyle(noteSize, mutedColor)
	if style.Width(c.Shade.Label)+6 < area.Size().X {
		canvas.FillText(style, vg.Point{X: area.Min.X + 4, Y: area.Max.Y - noteSize}, c.Shade.Label)
	}
}

func (c contents) drawGuides(canvas draw.Canvas, axes *plot.Plot) {
	_, toY := axes.Transforms(&canvas)
	line := draw.LineStyle{Color: inkColor, Width: 0.7, Dashes: []vg.Length{2, 2}}
	label := textStyle(noteSize, inkColor)
	for _, guide := range c.Guides {
		if !(guide.Y >= axes.Y.Min && guide.Y <= axes.Y.Max) {
			continue
		}
		y := toY(guide.Y)
		canvas.StrokeLine2(line, canvas.Min.X, y, canvas.Max.X, y)
		if guide.Label == "" {
			continue
		}
		// The label gets a backing, since the data usually runs along a guide.
		at := vg.Point{X: canvas.Max.X - label.Width(guide.Label) - 3, Y: min(y+3, canvas.Max.Y-noteSize)}
		backing := vg.Rectangle{Min: at.Add(vg.Point{X: -2, Y: -2}), Max: vg.Point{X: canvas.Max.X - 1, Y: at.Y + noteSize - 1}}
		canvas.SetColor(color.NRGBA{R: 0xff, G: 0xff, B: 0xff, A: 0xcc})
		canvas.Fill(backing.Path())
		canvas.FillText(label, at, guide.Label)
	}
}

// runs places points on the canvas, and splits them where one cannot be shown.
func (c contents) runs(canvas draw.Canvas, axes *plot.Plot, points []Point) [][]vg.Point {
	toX, toY := axes.Transforms(&canvas)
	var runs [][]vg.Point
	var run []vg.Point
	for _, point := range points {
		if c.shows(point) {
			run = append(run, vg.Point{X: toX(point.X), Y: toY(point.Y)})
		} else if len(run) > 0 {
			runs, run = append(runs, run), nil
		}
	}
	if len(run) > 0 {
		runs = append(runs, run)
	}
	return runs
}

func drawSeries(canvas draw.Canvas, series Series, runs [][]vg.Point) {
	line, dot := series.lineStyle(), series.dotStyle()
	// One dot to a spot is enough, and bounds the file's size.
	taken := map[[2]int]bool{}
	for _, run := range runs {
		if series.Style != Dots && len(run) > 1 {
			canvas.StrokeLines(line, canvas.ClipLinesXY(thin(run))...)
		}
		if series.Style != Dots && series.Style != DottedLine && len(run) > 1 {
			continue
		}
		for _, point := range run {
			spot := [2]int{int(point.X / 2), int(point.Y / 2)}
			if canvas.Contains(point) && !taken[spot] {
				taken[spot] = true
				canvas.DrawGlyphNoClip(dot, point)
			}
		}
	}
}

func (s Series) lineStyle() draw.LineStyle {
	switch s.Style {
	case Dashed:
		return draw.LineStyle{Color: s.Color, Width: 1.3, Dashes: []vg.Length{5, 3}}
	case Faint:
		return draw.LineStyle{Color: translucent(s.Color, 0x59), Width: 0.8}
	default:
		return draw.LineStyle{Color: s.Color, Width: 1.3}
	}
}

func (s Series) dotStyle() draw.GlyphStyle {
	dot := draw.GlyphStyle{Color: s.lineStyle().Color, Radius: 1, Shape: draw.CircleGlyph{}}
	switch s.Style {
	case Dots:
		dot.Color, dot.Radius = translucent(s.Color, 0x80), 1.6
	case DottedLine:
		dot.Radius = 2.6
	default:
	}
	return dot
}

func translucent(c color.NRGBA, alpha uint8) color.NRGBA {
	c.A = alpha
	return c
}

// thin keeps the lowest and highest of the points that share a pixel column, so
// that a long run draws the same picture, peaks included, from a small file.
func thin(run []vg.Point) []vg.Point {
	column := func(p vg.Point) float64 { return math.Floor(float64(p.X)) }
	var kept []vg.Point
	for len(run) > 0 {
		lowest, highest, end := 0, 0, 1
		for ; end < len(run) && column(run[end]) == column(run[0]); end++ {
			if run[end].Y < run[lowest].Y {
				lowest = end
			}
			if run[end].Y > run[highest].Y {
				highest = end
			}
		}
		for _, i := range slices.Compact([]int{min(lowest, highest), max(lowest, highest)}) {
			kept = append(kept, run[i])
		}
		run = run[end:]
	}
	return kept
}
