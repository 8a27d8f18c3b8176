package chart

import (
	"image/color"
	"strings"
	"unicode"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Type sizes. A chart shrinks to about three quarters on a phone.
const (
	titleSize = 14
	labelSize = 12.5
	tickSize  = 12
	noteSize  = 11
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length, ink color.Color) text.Style {
	return text.Style{Font: sans(size), Color: ink, Handler: plot.DefaultTextHandler}
}

// drawTitle returns the height that it used.
func drawTitle(canvas draw.Canvas, title string) vg.Length {
	if title == "" {
		return 0
	}
	style := textStyle(titleSize, inkColor)
	style.Font.Weight = xfont.WeightBold
	canvas.FillText(style, vg.Point{X: canvas.Min.X, Y: canvas.Max.Y - titleSize + 2}, fitText(style, title, canvas.Size().X))
	return titleSize + 6
}

// drawLegend sets the series' names in rows above the axes, where they cover no
// data, and returns the height that it used.
func drawLegend(canvas draw.Canvas, all []Series) vg.Length {
	const sample, gap, spacing, rowHeight, mostRows = 16, 4, 16, tickSize + 4, 5
	// A reader without the font that is measured here gets one up to this much wider.
	const wider = 1.15
	style := textStyle(tickSize, inkColor)
	at := vg.Point{X: canvas.Min.X, Y: canvas.Max.Y - tickSize}
	rows := 1
	listed := map[string]bool{"": true}
	for _, series := range all {
		if listed[series.Name] {
			continue
		}
		listed[series.Name] = true
		name := fitText(style, series.Name, (canvas.Size().X-sample-gap)/wider)
		width := sample + gap + wider*style.Width(name)
		if at.X > canvas.Min.X && at.X+width > canvas.Max.X {
			if rows == mostRows {
				break
			}
			rows++
			at = vg.Point{X: canvas.Min.X, Y: at.Y - rowHeight}
		}
		drawSample(canvas, series, vg.Point{X: at.X, Y: at.Y + tickSize/3}, sample)
		canvas.FillText(style, vg.Point{X: at.X + sample + gap, Y: at.Y}, name)
		at.X += width + spacing
	}
	return vg.Length(rows)*rowHeight + 4
}

func drawSample(canvas draw.Canvas, series Series, at vg.Point, width vg.Length) {
	if series.Style != Dots {
		line := series.lineStyle()
		line.Width *= 1.5
		canvas.StrokeLine2(line, at.X, at.Y, at.X+width, at.Y)
	}
	if series.Style == Dots || series.Style == DottedLine {
		dot := series.dotStyle()
		dot.Radius = 2.6
		canvas.DrawGlyphNoClip(dot, vg.Point{X: at.X + width/2, Y: at.Y})
	}
}

// fitText makes a user's text one line of at most this width.
func fitText(style text.Style, s string, width vg.Length) string {
	const longest = 160
	s = printable(s)
	for runes := longest; ; runes-- {
		short := shorten(s, runes)
		if runes == 1 || style.Width(short) <= width {
			return short
		}
	}
}

func shorten(s string, mostRunes int) string {
	runes := []rune(s)
	if len(runes) > mostRunes {
		return string(runes[:mostRunes-1]) + "…"
	}
	return s
}

// printable replaces line breaks, and the characters that XML cannot hold.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, s)
}
