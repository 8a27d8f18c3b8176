package chart

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
)

// Page is an HTML document that needs no script and no other file. Every string
// in it is plain text.
type Page struct {
	Title string
	// Lead holds the paragraphs under the title.
	Lead     []string
	Verdict  Cell
	Tiles    []Tile
	Sections []Section
}

// Tile is a headline figure.
type Tile struct{ Label, Value, Detail string }

// Section is a heading and what stands under it, in the order of the fields.
type Section struct {
	Title   string
	Note    string
	Figures []Figure
	Tables  []Table
	// Listing is shown in a fixed-width font, as it is.
	Listing string
	// Folded hides the section until the reader opens it.
	Folded bool
}

// Table has Labels columns of text on the left, and numbers in the others.
type Table struct {
	Caption string
	Header  []string
	Labels  int
	Rows    [][]Cell
	// Matrix keeps the columns on a narrow screen, where any other wide table becomes a list.
	Matrix bool
}

// Stacks reports whether a narrow screen shows each row as a block of its own.
func (t Table) Stacks() bool { return !t.Matrix && len(t.Header) > 3 }

// Heading returns that of a column, if the table has any.
func (t Table) Heading(column int) string {
	if column < len(t.Header) {
		return t.Header[column]
	}
	return ""
}

// Cell is a piece of text that may be highlighted.
type Cell struct {
	Text string
	Tone Tone
}

// Tone is a cell's highlight, and its class in the style sheet.
type Tone string

// The tones. The text must say the same, for readers who see no colour.
const (
	Good  Tone = "good"
	Bad   Tone = "bad"
	Doubt Tone = "doubt"
)

// Heat returns the tone for a share between zero (pale) and one (deep).
func Heat(share float64) Tone {
	tones := []Tone{"heat0", "heat1", "heat2", "heat3", "heat4"}
	if !(share > 0) {
		return tones[0]
	}
	return tones[int(min(share, 0.999)*float64(len(tones)))]
}

// Row returns plain cells.
func Row(texts ...string) []Cell {
	cells := make([]Cell, len(texts))
	for i, text := range texts {
		cells[i].Text = text
	}
	return cells
}

// WithoutBlanks leaves out the charts that show nothing, the tables with no
// rows, and the figures and sections that are then empty.
func (p Page) WithoutBlanks() Page {
	p.Lead = without(p.Lead, func(text string) bool { return text == "" })
	p.Sections = slices.Clone(p.Sections)
	for i := range p.Sections {
		section := &p.Sections[i]
		section.Figures = slices.Clone(section.Figures)
		for j, figure := range section.Figures {
			section.Figures[j].Charts = without(figure.Charts, Chart.Empty)
		}
		section.Figures = without(section.Figures, func(f Figure) bool { return len(f.Charts) == 0 })
		section.Tables = without(section.Tables, func(t Table) bool { return len(t.Rows) == 0 })
	}
	p.Sections = without(p.Sections, func(s Section) bool { return len(s.Figures)+len(s.Tables)+len(s.Listing) == 0 })
	return p
}

func without[T any](all []T, drop func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), drop)
}

// Figures returns the page's figures from top to bottom.
func (p Page) Figures() []Figure {
	var figures []Figure
	for _, section := range p.Sections {
		figures = append(figures, section.Figures...)
	}
	return figures
}

//go:embed page.html
var pageSource string

// WriteHTML writes the page.
func (p Page) WriteHTML(w io.Writer) error {
	// render escapes every label that it draws.
	page, err := template.New("page").Funcs(template.FuncMap{
		"svg":     func(c Chart) template.HTML { return template.HTML(render([]Chart{c}, chartWidth)) },         //nolint:gosec // see above
		"wideSVG": func(c Chart) template.HTML { return template.HTML(render([]Chart{c}, columns*chartWidth)) }, //nolint:gosec // see above
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	return page.Execute(w, p)
}
