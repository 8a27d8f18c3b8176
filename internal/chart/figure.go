package chart

import (
	"bytes"
	"fmt"
	"html"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Figure is one or more charts that belong together and share an SVG file.
type Figure struct {
	// Name is the file's name without its extension.
	Name    string
	Caption string
	Charts  []Chart
	// Wide gives a lone chart both columns of the page.
	Wide bool
}

// One chart's size in pixels: half a desktop page, and still legible on a phone.
const (
	chartWidth  = 480
	chartHeight = 310
	columns     = 2
)

// SVG returns the figure as a file's contents, its charts two to a row.
func (f Figure) SVG() string {
	if len(f.Charts) == 1 && f.Wide {
		return render(f.Charts, columns*chartWidth)
	}
	return render(f.Charts, chartWidth)
}

func render(charts []Chart, width vg.Length) string {
	tiles := draw.Tiles{Cols: max(1, min(columns, len(charts))), Rows: max(1, (len(charts)+columns-1)/columns)}
	size := vg.Point{X: vg.Length(tiles.Cols) * width, Y: vg.Length(tiles.Rows) * chartHeight}
	canvas := vgsvg.New(size.X, size.Y)
	titles := make([]string, len(charts))
	for i, chart := range charts {
		chart.draw(tiles.At(draw.New(canvas), i%columns, i/columns))
		titles[i] = printable(chart.Title)
	}
	var document bytes.Buffer
	_, _ = canvas.WriteTo(&document) // a Buffer takes every write

	// Our own opening tag measures in pixels, has a name for screen readers, and
	// is as valid inside HTML as in a file.
	_, body, _ := strings.Cut(document.String(), "<g ")
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" role="img" aria-label="%[3]s" stroke-linejoin="round">
<rect width="%[1]g" height="%[2]g" fill="#fff"/>
<g %[4]s`, size.X.Points(), size.Y.Points(), html.EscapeString(strings.Join(titles, "; ")), withFallbackFonts(body))
}

// withFallbackFonts adds the fonts that have Liberation Sans's widths. It cannot
// touch a label, where a quotation mark is escaped.
func withFallbackFonts(svg string) string {
	const measured = `style="font-family:Liberation Sans`
	return strings.ReplaceAll(svg, measured, measured+",Arial,Helvetica,sans-serif")
}
