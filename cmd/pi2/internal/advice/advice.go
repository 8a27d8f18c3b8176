// Package advice turns the results of package tune into the answers of the
// `pi2 tune` commands: text for a terminal, JSON for scripts, and plots.
package advice

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
)

// Margins is the JSON form of [tune.Margins].
type Margins struct {
	GainMarginDB   float64 `json:"gain_margin_db"`
	PhaseMarginDeg float64 `json:"phase_margin_deg"`
	Stable         bool    `json:"stable"`
}

func marginsOf(m tune.Margins) Margins {
	return Margins{GainMarginDB: m.GainDB, PhaseMarginDeg: m.PhaseDeg, Stable: m.Stable()}
}

func (m Margins) gain() string  { return fmt.Sprintf("%.1f dB", m.GainMarginDB) }
func (m Margins) phase() string { return fmt.Sprintf("%.1f°", m.PhaseMarginDeg) }

func (m Margins) tone() chart.Tone {
	if m.Stable {
		return chart.Good
	}
	return chart.Bad
}

// aligned sets a table in columns for a terminal.
func aligned(table chart.Table) string {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	if len(table.Header) > 0 {
		fmt.Fprintln(columns, strings.Join(table.Header, "\t"))
	}
	for _, row := range table.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cell.Text
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	_ = columns.Flush() // a Builder takes every write
	return text.String()
}

// paragraphs joins those that are not empty with a blank line.
func paragraphs(texts ...string) string {
	var kept []string
	for _, text := range texts {
		if text != "" {
			kept = append(kept, strings.TrimSuffix(text, "\n"))
		}
	}
	return strings.Join(kept, "\n\n") + "\n"
}

// block writes an `aqm:` block from keys and values in turn.
func block(pairs ...string) string {
	var text strings.Builder
	text.WriteString("aqm:\n")
	for i := 0; i < len(pairs); i += 2 {
		fmt.Fprintf(&text, "  %s: %s\n", pairs[i], pairs[i+1])
	}
	return text.String()
}

// significant rounds to a number of significant digits.
func significant(value float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	return rounded
}

// decimal writes a parameter to four digits, with no exponent, which YAML 1.1
// readers may take for a string.
func decimal(value float64) string {
	return strconv.FormatFloat(significant(value, 4), 'f', -1, 64)
}

func rounded(d time.Duration, digits int) string {
	return units.FormatDuration(time.Duration(math.Round(significant(float64(d), digits))))
}

// bodeFigure draws gain and phase against frequency for some named responses.
func bodeFigure(names []string, responses [][]tune.BodePoint, caption string) chart.Figure {
	frequency := chart.Axis{Label: "Frequency (rad/s)", Log: true, Tight: true}
	gain := chart.Chart{
		Title: "Open-loop gain", X: frequency, Y: chart.Axis{Label: "dB"},
		Guides: []chart.Guide{{Y: 0}},
	}
	phase := chart.Chart{
		Title: "Open-loop phase", X: frequency, Y: chart.Axis{Label: "Degrees", Min: -270, Max: 0, Step: 45},
		Guides: []chart.Guide{{Y: -180}},
	}
	for i, response := range responses {
		gains := chart.Series{Name: names[i], Color: chart.Color(i)}
		phases := gains
		for _, point := range response {
			gains.Points = append(gains.Points, chart.Point{X: point.Omega, Y: point.GainDB})
			phases.Points = append(phases.Points, chart.Point{X: point.Omega, Y: point.PhaseDeg})
		}
		gain.Series, phase.Series = append(gain.Series, gains), append(phase.Series, phases)
	}
	return chart.Figure{Name: "bode", Charts: []chart.Chart{gain, phase}, Caption: caption}
}
