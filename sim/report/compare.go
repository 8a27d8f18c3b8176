package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/result"
)

// mostPanels bounds the runs that each get a chart over time, and so the page's size.
const mostPanels = 48

func comparisonPage(set runSet) chart.Page {
	// More lines than there are colours cannot be told apart.
	few := len(set.runs) <= chart.Colors
	sections := set.missSections()
	summary := chart.Section{Title: "Summary", Note: set.singleQueueNote(), Tables: []chart.Table{set.summaryTable()}}
	setup := chart.Section{Title: "Scenario and environment", Folded: true, Tables: []chart.Table{set.environmentTable()}}
	setup.Note, setup.Listing = "The listing is that of the first run, "+set.runs[0].label+".", set.runs[0].source
	if few {
		setup.Tables = append(setup.Tables, set.differenceTable())
		sections = slices.Concat(sections, []chart.Section{summary}, set.overlaySections(), set.sweepSections())
	} else {
		sections = slices.Concat(sections, set.sweepSections(), []chart.Section{summary, set.panelSection()})
	}
	sections = append(sections,
		chart.Section{Title: "Windows", Tables: []chart.Table{set.windowTable()}, Folded: !few},
		chart.Section{Title: "Met expectations", Tables: []chart.Table{set.expectationTable(result.OK)}, Folded: true},
		setup)
	return chart.Page{Title: set.title(), Lead: set.lead(), Verdict: set.verdict(), Sections: sections}
}

func (s runSet) title() string {
	names := s.values(nameKey)
	if len(names) == 1 && names[0] != "" {
		return names[0]
	}
	return "Comparison"
}

// lead says what all runs have in common, and passes on each run's notes.
func (s runSet) lead() []string {
	lead := []string{
		s.common(func(r run) string { return r.Scenario.Description }),
		s.setup(),
		sentences(fmt.Sprintf("%d runs that differ in %s.", len(s.runs), strings.Join(s.differences(), ", ")), s.common(run.method)),
	}
	var notes []string
	for _, r := range s.runs {
		notes = append(notes, r.Notes...)
	}
	for _, note := range unique(notes) {
		lead = append(lead, s.attribute(note))
	}
	return lead
}

// differences names all that differs between the runs and bears on their figures. The
// dimensions alone may be fewer, since they need only tell the runs apart.
func (s runSet) differences() []string {
	keys := slices.DeleteFunc(slices.Clone(s.dimensions), func(key string) bool { return key == numberKey })
	for _, key := range s.differingKeys() {
		// A parameter that only some types of AQM have is covered by aqm.type.
		if !strings.HasPrefix(key, "aqm.") || len(s.values("aqm.type")) == 1 || s.vary(func(r run) string { return r.settings[key] }) {
			keys = append(keys, key)
		}
	}
	names := headings(shorten(unique(keys)))
	// The Tofino has a program of its own, and the baselines and the FPGA core have none.
	if s.vary(func(r run) string {
		if r.On == "tna" {
			return ""
		}
		return r.Environment.Program
	}) {
		names = append(names, "the P4 program")
	}
	if s.vary(func(r run) string { return r.Environment.Release + r.Environment.Commit }) {
		names = append(names, "the build of pi2")
	}
	if s.vary(func(r run) string { return r.Environment.Kernel }) || s.vary(func(r run) string { return strings.Trim(unlessZero(int64(r.Environment.CPUs)), none) }) {
		names = append(names, "the host")
	}
	if len(names) == 0 {
		return []string{"no setting"}
	}
	return names
}

// vary reports whether the runs have more than one value that is not empty.
func (s runSet) vary(value func(run) string) bool {
	seen := map[string]bool{"": true}
	for _, r := range s.runs {
		seen[value(r)] = true
	}
	return len(seen) > 2
}

// shorten puts the name of a list, such as flows, in place of more than a few keys within it.
func shorten(keys []string) []string {
	const mostNamed = 4
	listOf := func(key string) string { return listItem.ReplaceAllString(key, "") }
	counts := map[string]int{}
	for _, key := range keys {
		counts[listOf(key)]++
	}
	for i, key := range keys {
		if counts[listOf(key)] > mostNamed {
			keys[i] = listOf(key)
		}
	}
	return unique(keys)
}

var listItem = regexp.MustCompile(`\.\d+(\..*)?$`)

// attribute names the runs that a note is about, unless it is about all of them.
func (s runSet) attribute(note string) string {
	const mostNamed = 3
	var labels []string
	for _, r := range s.runs {
		if slices.Contains(r.Notes, note) {
			labels = append(labels, r.label)
		}
	}
	switch {
	case len(labels) == len(s.runs):
		return note
	case len(labels) > mostNamed:
		return fmt.Sprintf("%d runs: %s", len(labels), note)
	}
	return strings.Join(labels, "; ") + ": " + note
}

func (s runSet) singleQueueNote() string {
	if slices.ContainsFunc(s.runs, func(r run) bool { return !r.Scenario.AQM.Type.Dual() }) {
		return "An AQM with no L queue reports everything under C."
	}
	return ""
}

func (s runSet) overlaySections() []chart.Section {
	delay := chart.Axis{Label: delayLabel}
	meanOf := func(pick func(run) queue) func(run) []chart.Point {
		return func(r run) []chart.Point { return r.delays(pick(r), pick(r).series.MeanDelay) }
	}
	return []chart.Section{
		{Title: "Queue delay", Figures: []chart.Figure{
			s.delayPanels(),
			{Name: "delay-overlay", Wide: true, Charts: []chart.Chart{
				s.overlayOverTime("Mean delay in L", delay, meanOf(run.lQueue)),
				s.overlayOverTime("Mean delay in C", delay, meanOf(run.cQueue)),
			}},
			{Name: "tail", Wide: true, Caption: tailCaption, Charts: []chart.Chart{
				s.overlay(tailChart("Tail of L"), func(r run) []chart.Point { return r.lQueue().tail() }),
				s.overlay(tailChart("Tail of C"), func(r run) []chart.Point { return r.cQueue().tail() }),
			}},
		}},
		{Title: "Throughput", Tables: []chart.Table{s.flowTable()}, Figures: []chart.Figure{
			s.panels("throughput", s.common(run.flowCaption), run.flowChart),
			{Name: "link", Wide: true, Charts: []chart.Chart{s.overlayOverTime("All flows together", throughputAxis, run.total)}},
		}},
		{Title: "Probabilities", Figures: []chart.Figure{
			{Name: "probability", Wide: true, Caption: s.common(run.smoothingCaption), Charts: []chart.Chart{
				s.overlaySignal("Controller's p' (p for PIE)", func(r run) []chart.Point { return r.overTime(r.Series.Probability) }),
				s.overlaySignal("Marked in L", func(r run) []chart.Point { return r.smoothed(r.Series.L.MarkRate) }),
				s.overlaySignal("Dropped in C", func(r run) []chart.Point { return r.smoothed(r.Series.C.DropRate) }),
				s.overlaySignal("Marked in C", func(r run) []chart.Point { return r.smoothed(r.Series.C.MarkRate) }),
			}},
		}},
		{Title: "Completion times", Figures: []chart.Figure{
			s.panels("completion", transferCaption, run.transferChart),
			{Name: "completion-overlay", Wide: true, Charts: []chart.Chart{
				s.overlay(completionChart("Median of all transfers"), func(r run) []chart.Point { return medianBySize(r.Completions) }),
			}},
		}},
	}
}

func (s runSet) panelSection() chart.Section {
	section := chart.Section{Title: "Queue delay of each run", Folded: true}
	if len(s.runs) > mostPanels {
		section.Note = fmt.Sprintf("These are the first %d of %d runs.", mostPanels, len(s.runs))
		s.runs = s.runs[:mostPanels]
	}
	section.Figures = []chart.Figure{s.delayPanels()}
	return section
}

// delayPanels uses a log axis if there is an L queue, whose delay is too small
// to see beside C's on a linear one.
func (s runSet) delayPanels() chart.Figure {
	log := slices.ContainsFunc(s.runs, func(r run) bool { return len(r.Series.L.MeanDelay) > 0 })
	return s.panels("delay", s.common(run.delayCaption), func(r run, title string) chart.Chart {
		return r.delayChart(title, log, r.queues()...)
	})
}

// panels gives each run a chart of its own, all on one scale.
func (s runSet) panels(name, caption string, draw func(r run, title string) chart.Chart) chart.Figure {
	figure := chart.Figure{Name: name, Caption: caption}
	for _, r := range s.runs {
		figure.Charts = append(figure.Charts, draw(r, r.label))
	}
	chart.ShareY(figure.Charts)
	return figure
}

// overlay adds a line for each run, which has the same colour in every overlay.
func (s runSet) overlay(c chart.Chart, points func(run) []chart.Point) chart.Chart {
	const queueColors = 2 // which would suggest L and C
	for i, r := range s.runs {
		line := points(r)
		if len(line) > 0 {
			c.Series = append(c.Series, chart.Series{Name: r.label, Points: line, Color: chart.Color(queueColors + i)})
		}
	}
	return c
}

func (s runSet) overlayOverTime(title string, y chart.Axis, points func(run) []chart.Point) chart.Chart {
	c := s.runs[0].timeChart(title, y)
	for _, r := range s.runs {
		c.X.Max = max(c.X.Max, r.Scenario.Duration.Seconds())
		c.Shade.To = min(c.Shade.To, r.Scenario.Warmup.Seconds())
	}
	return s.overlay(c, points)
}

func (s runSet) overlaySignal(title string, points func(run) []chart.Point) chart.Chart {
	c := s.overlayOverTime(title, probabilityAxis, points)
	c.Series = signals(c.Series...)
	return c
}
