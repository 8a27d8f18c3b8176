package result

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
)

// absent stands in a cell that has no figure.
const absent = "-"

// grid lays out text in columns. The first few are labels, aligned left.
type grid struct {
	labels int
	rows   [][]string
}

func (g *grid) add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = plain(cell)
	}
	g.rows = append(g.rows, row)
}

// String takes the first row for headings. It leaves out each column, or the
// whole grid, that has nothing under them.
func (g *grid) String() string { return g.layOut(1) }

func (g *grid) headless() string { return g.layOut(0) }

func (g *grid) layOut(headings int) string {
	if len(g.rows) <= headings {
		return ""
	}
	lines := make([]string, len(g.rows))
	for column := range g.rows[0] {
		if !slices.ContainsFunc(g.rows[headings:], func(row []string) bool { return row[column] != absent }) {
			continue
		}
		width := 0
		for _, row := range g.rows {
			width = max(width, utf8.RuneCountInString(row[column]))
		}
		for i, row := range g.rows {
			padding := strings.Repeat(" ", width-utf8.RuneCountInString(row[column]))
			if column < g.labels {
				lines[i] += row[column] + padding + "  "
			} else {
				lines[i] += padding + row[column] + "  "
			}
		}
	}
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// plain keeps a user's text from steering a terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

func number(value float64) string { return figure.Format(value) }

func percent(share float64) string { return number(100*share) + "%" }

func whole(count int64) string { return strconv.FormatInt(count, 10) }
