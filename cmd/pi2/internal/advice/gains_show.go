package advice

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
)

// Text returns the answer for a terminal. It ends with the block to paste.
func (g *Gains) Text() string {
	return paragraphs(g.headline(), aligned(g.verdictTable()), aligned(g.rangeTable()), strings.Join(g.notes(), "\n"), g.block())
}

// Page returns the answer with its plots.
func (g *Gains) Page() chart.Page {
	return chart.Page{
		Title:   "Stability of " + g.Name,
		Lead:    g.notes(),
		Verdict: chart.Cell{Text: g.headline(), Tone: g.tone()},
		Sections: []chart.Section{
			{Title: "Margins", Figures: []chart.Figure{g.marginsFigure()}, Tables: []chart.Table{g.verdictTable()}},
			{Title: "Bode diagram", Figures: []chart.Figure{g.bodeFigure()}},
			{Title: "Configuration", Listing: g.block()},
		},
	}
}

func (g *Gains) headline() string {
	verdict, where := "Stable", "at worst"
	if !g.Stable {
		verdict = "Unstable"
	}
	if g.question.At != nil {
		where = "at probability " + chart.Percent(g.Probability)
	}
	rtt := rounded(g.config.MaxRTT, 4)
	if g.question.ControlDelay > 0 {
		rtt += " and a control delay of " + rounded(g.question.ControlDelay, 4)
	}
	return fmt.Sprintf("%s with an RTT of %s: gain margin %s, phase margin %s %s.", verdict, rtt, g.gain(), g.phase(), where)
}

func (g *Gains) verdictTable() chart.Table {
	table := chart.Table{
		Header: []string{"Loop", "Gain margin", "Phase margin", "At", "Control delay", "RTT"},
		Labels: 1,
	}
	for _, verdict := range g.Loops {
		row := chart.Row(verdict.Name, verdict.gain(), verdict.phase(), chart.Percent(verdict.Probability),
			upTo(verdict.MaxControlDelayMS), upTo(verdict.MaxStableRTTMS))
		row[1].Tone, row[2].Tone = verdict.tone(), verdict.tone()
		table.Rows = append(table.Rows, row)
	}
	return table
}

func upTo(milliseconds float64) string {
	limit := time.Duration(milliseconds * float64(time.Millisecond))
	switch {
	case limit == 0:
		return "none"
	case limit > 59*time.Minute:
		return "any"
	default:
		return "up to " + rounded(limit, 3)
	}
}

// rangeTable gives each loop's margins at every power of ten.
func (g *Gains) rangeTable() chart.Table {
	table := chart.Table{Header: []string{"Probability"}}
	for _, verdict := range g.Loops {
		table.Header = append(table.Header, verdict.Name)
	}
	for _, p := range g.decades() {
		row := chart.Row(chart.Percent(p))
		for _, verdict := range g.Loops {
			margins := marginsOf(verdict.at(p))
			row = append(row, chart.Cell{Text: fmt.Sprintf("%8s %7s", margins.gain(), margins.phase())})
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func (g *Gains) decades() []float64 {
	var decades []float64
	for exponent := int(math.Round(math.Log10(g.loop.Probabilities()[0]))); exponent <= 0; exponent++ {
		decades = append(decades, math.Pow10(exponent))
	}
	return decades
}

// at cannot fail: the loop has been analysed once, and p is one of its own.
func (v Verdict) at(p float64) tune.Margins {
	analysis, _ := v.loop.At(p)
	return analysis.Margins
}

func (g *Gains) notes() []string {
	var notes []string
	other := g.Loops[1]
	if g.Stable && !other.Stable && other.Model != tune.PIE {
		notes = append(notes, fmt.Sprintf("The same gains are unstable for %s.", other.Name))
	}
	if g.config.Tupdate > g.config.MaxRTT/3 {
		notes = append(notes, "Tupdate is over a third of the RTT. The model ignores sampling, so the true margins are smaller.")
	}
	return append(notes, g.reasons...)
}

func (g *Gains) block() string {
	if g.Recommended == nil {
		return ""
	}
	config := *g.Recommended
	pairs := []string{
		"type", string(config.Type),
		"max_rtt", units.FormatDuration(config.MaxRTT),
		"target", rounded(config.Target, 4),
		"tupdate", rounded(config.Tupdate, 4),
		"alpha", decimal(config.Alpha),
		"beta", decimal(config.Beta),
	}
	pairs = append(pairs, sharingKeys(config)...)
	if g.question.NoAutoTune {
		pairs = append(pairs, "auto_tune", "false")
	}
	return block(pairs...)
}

// marginsFigure is the PI2 paper's figure 4 for PIE, and its figure 7 otherwise.
func (g *Gains) marginsFigure() chart.Figure {
	probability := chart.Axis{Label: "Probability (p' for Reno on PI2)", Log: true, Tight: true, Format: chart.Percent}
	if g.Model == tune.PIE {
		probability.Label = "Drop probability"
	}
	zero := []chart.Guide{{Y: 0}}
	gain := chart.Chart{Title: "Gain margin", X: probability, Y: chart.Axis{Label: "dB"}, Guides: zero}
	phase := chart.Chart{Title: "Phase margin", X: probability, Y: chart.Axis{Label: "Degrees", Min: -60, Max: 120, Step: 30}, Guides: zero}
	for i, verdict := range g.Loops {
		gains := chart.Series{Name: verdict.Name, Color: chart.Color(i)}
		phases := gains
		for _, p := range withPointsJustUnder(verdict.loop.Probabilities()) {
			margins := verdict.at(p)
			gains.Points = append(gains.Points, chart.Point{X: p, Y: margins.GainDB})
			phases.Points = append(phases.Points, chart.Point{X: p, Y: margins.PhaseDeg})
		}
		gain.Series, phase.Series = append(gain.Series, gains), append(phase.Series, phases)
	}
	return chart.Figure{
		Name: "margins", Charts: []chart.Chart{gain, phase},
		Caption: "The loop is unstable under the dotted line. More flows, or a slower link, move the operating point to the right.",
	}
}

// withPointsJustUnder adds a point just below each probability, so that the steps of PIE's auto-tuning are
// drawn vertically.
func withPointsJustUnder(probabilities []float64) []float64 {
	points := []float64{probabilities[0]}
	for _, p := range probabilities[1:] {
		points = append(points, math.Nextafter(p, 0), p)
	}
	return points
}

func (g *Gains) bodeFigure() chart.Figure {
	probabilities := g.decades()
	if g.question.At != nil {
		probabilities = []float64{g.Probability}
	}
	var names []string
	var responses [][]tune.BodePoint
	for _, p := range probabilities {
		response, _ := g.loop.Bode(p) // cannot fail, as for Verdict.at
		names, responses = append(names, chart.Percent(p)), append(responses, response)
	}
	return bodeFigure(names, responses, g.Name+" by probability. It is stable if the gain is under 0 dB where the phase reaches -180°.")
}
