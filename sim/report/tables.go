package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
)

const none = "–"

func count(n int64) string { return strconv.FormatInt(n, 10) }

func (r run) queueTable() chart.Table {
	table := chart.Table{
		Caption: "Delay in ms, and packets",
		Header:  []string{"Queue", "Mean", "p50", "p99", "p99.9", "Max", "Mb/s", "Arrived", "Forwarded", "Marked", "Dropped", "At the limit", "Redirected", "By fallback"},
		Labels:  1,
	}
	for _, q := range r.queues() {
		delays := []string{none, none, none, none, none}
		if q.Forwarded > 0 {
			for i, name := range []string{"mean", "p50", "p99", "p999", "max"} {
				value, _ := r.Figure(q.key + "delay_ms." + name)
				delays[i] = r.withInterval(q.key+"delay_ms."+name, chart.Number(value))
			}
		}
		table.Rows = append(table.Rows, chart.Row(slices.Concat([]string{q.name}, delays, []string{
			chart.Number(q.Throughput), count(q.Arrived), count(q.Forwarded), count(q.Marked), count(q.Dropped),
			unlessZero(q.DroppedAtLimit), unlessZero(q.Redirected), unlessZero(q.Fallback),
		})...))
	}
	return withoutEmptyColumns(table)
}

func unlessZero(n int64) string {
	if n == 0 {
		return none
	}
	return count(n)
}

// flowTable has a row for each entry of each run's flows.
func (s runSet) flowTable() chart.Table {
	table := chart.Table{
		Header: []string{"Run", "Flows", "Total (Mb/s)", "Each", "Least", "Most", "Jain's index", "Marked", "Lost",
			"Delay mean (ms)", "Delay p99", "Transfers done", "Completion mean (ms)", "Completion p99"},
		Labels: 2,
	}
	for _, r := range s.runs {
		for i, group := range r.Groups {
			spread := []string{none, none, none, none}
			if group.Count > 1 {
				spread = []string{chart.Number(group.PerFlow), chart.Number(group.Min), chart.Number(group.Max), chart.Number(group.Fairness)}
			}
			done := none
			if group.Started > 0 {
				done = fmt.Sprintf("%d of %d", group.Completed, group.Started)
			}
			table.Rows = append(table.Rows, chart.Row(slices.Concat(
				[]string{r.label, r.groupName(i), r.withInterval(fmt.Sprintf("groups.%d.throughput_mbps", i), chart.Number(group.Throughput))}, spread,
				[]string{chart.Percent(group.MarkRate), chart.Percent(group.LossRate)},
				meanAndP99(group.Delay), []string{done}, meanAndP99(group.Completion))...))
		}
	}
	return withoutEmptyColumns(table)
}

func meanAndP99(times *result.Times) []string {
	if times == nil {
		return []string{none, none}
	}
	return []string{chart.Number(times.Mean), chart.Number(times.P99)}
}

// metricTable has a row of metrics for each summary, after its labels.
func metricTable(header []string, labels [][]string, summaries []result.Summary, withInterval func(row int, key, shown string) string) chart.Table {
	table := chart.Table{Header: slices.Clone(header), Labels: len(header)}
	measured := measuredIn(summaries)
	for _, m := range measured {
		table.Header = append(table.Header, m.heading())
	}
	for i, summary := range summaries {
		row := chart.Row(labels[i]...)
		for _, m := range measured {
			row = append(row, chart.Cell{Text: withInterval(i, m.key, m.format(m.value(summary)))})
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func (s runSet) summaryTable() chart.Table {
	labels := make([][]string, len(s.runs))
	for i, r := range s.runs {
		labels[i] = r.valuesOf(s.dimensions)
	}
	table := metricTable(headings(s.dimensions), labels, s.summaries(), func(row int, key, shown string) string { return s.runs[row].withInterval(key, shown) })
	table.Header = append(table.Header, "Unexplained loss", "Expectations")
	for i, r := range s.runs {
		verdict := chart.Cell{Text: none}
		outcome := r.Outcome()
		if outcome != "" {
			verdict = chart.Cell{Text: fmt.Sprintf("%d of %d met", r.Count(result.OK), len(r.Expectations)), Tone: toneOf(outcome)}
			if verdict.Tone == chart.Doubt {
				verdict.Text += ", " + string(outcome)
			}
		}
		table.Rows[i] = append(table.Rows[i], chart.Cell{Text: unlessZero(r.UnexplainedLoss)}, verdict)
	}
	return withoutEmptyColumns(table)
}

// windowTable lists the scenarios' named windows in the order of their files.
func (s runSet) windowTable() chart.Table {
	var labels [][]string
	var summaries []result.Summary
	var owners []run
	for _, r := range s.runs {
		for _, window := range r.Scenario.Windows {
			summary, found := r.Windows[window.Name]
			if found {
				span := fmt.Sprintf("%g to %g s", window.From.Seconds(), window.To.Seconds())
				labels, summaries = append(labels, []string{r.label, window.Name, span}), append(summaries, summary)
				owners = append(owners, r)
			}
		}
	}
	return withoutEmptyColumns(metricTable([]string{"Run", "Window", "Time"}, labels, summaries, func(row int, key, shown string) string {
		return owners[row].withInterval("windows."+labels[row][1]+"."+key, shown)
	}))
}

func (s runSet) missSections() []chart.Section {
	return []chart.Section{
		{Title: "Missed expectations", Tables: []chart.Table{s.expectationTable(result.Missed, result.Drifted, result.NowHolds)}},
		{Title: "Inconclusive", Tables: []chart.Table{s.expectationTable(result.Inconclusive)}},
		{Title: "Known misses", Tables: []chart.Table{s.expectationTable(result.KnownMiss)}},
	}
}

// expectationTable lists the verdicts with some outcomes.
func (s runSet) expectationTable(outcomes ...result.Outcome) chart.Table {
	table := chart.Table{Header: []string{"Run", "Figure", "Expected", "Measured", "Remark"}, Labels: 5}
	for _, r := range s.runs {
		for _, verdict := range r.Expectations {
			if !slices.Contains(outcomes, verdict.Outcome()) {
				continue
			}
			// In full, since a rounded figure can seem to be on the wrong side of its bound.
			got := "not measured"
			if verdict.Got != nil {
				got = strconv.FormatFloat(*verdict.Got, 'f', -1, 64)
			}
			interval, has := r.Intervals[figure.Canonical(verdict.Key)]
			if has {
				got += " ± " + chart.Number(interval.CI95)
			}
			row := chart.Row(r.label, verdict.Key, verdict.Want, got, verdict.Remark())
			row[3].Tone = toneOf(verdict.Outcome())
			table.Rows = append(table.Rows, row)
		}
	}
	return withoutEmptyColumns(table)
}

func (s runSet) verdict() chart.Cell {
	var total, met, known, unsure, spoiled int
	for _, r := range s.runs {
		total, met = total+len(r.Expectations), met+r.Count(result.OK)
		known, unsure = known+r.Count(result.KnownMiss), unsure+r.Count(result.Inconclusive)
		if r.Inconclusive != "" {
			spoiled++
		}
	}
	text := fmt.Sprintf("Expectations met: %d of %d", met, total)
	missed := total - met - known - unsure
	switch {
	case missed > 0:
		return chart.Cell{Text: fmt.Sprintf("Expectations missed: %d of %d", missed, total), Tone: chart.Bad}
	case spoiled > 0:
		return chart.Cell{Text: fmt.Sprintf("Inconclusive: the machine spoiled %d of %d runs", spoiled, len(s.runs)), Tone: chart.Doubt}
	case known > 0:
		return chart.Cell{Text: fmt.Sprintf("%s; known misses: %d", text, known), Tone: chart.Doubt}
	case total == 0:
		return chart.Cell{}
	}
	return chart.Cell{Text: text, Tone: chart.Good}
}

func toneOf(outcome result.Outcome) chart.Tone {
	switch outcome {
	case result.OK:
		return chart.Good
	case result.KnownMiss, result.Inconclusive:
		return chart.Doubt
	default:
		return chart.Bad
	}
}

// differenceTable lists every key of the scenarios on which they do not all agree.
func (s runSet) differenceTable() chart.Table {
	table := chart.Table{Caption: "Where the scenarios differ", Header: []string{"Key"}, Labels: 1 + len(s.runs)}
	for _, r := range s.runs {
		table.Header = append(table.Header, r.label)
	}
	for _, key := range slices.Sorted(slices.Values(s.differingKeys())) {
		row := chart.Row(key)
		for _, r := range s.runs {
			row = append(row, chart.Cell{Text: r.settings[key]})
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// environmentTable says what made the results, once for each that differs.
func (s runSet) environmentTable() chart.Table {
	table := chart.Table{Caption: "Environment", Labels: 2}
	add := func(name string, value func(run) string) {
		values := make([]string, len(s.runs))
		for i, r := range s.runs {
			values[i] = value(r)
		}
		for _, text := range unique(values) {
			if strings.TrimSpace(text) != "" {
				table.Rows = append(table.Rows, chart.Row(name, text))
			}
		}
	}
	add("Platform", func(r run) string { return r.On })
	add("pi2", func(r run) string { return r.Environment.Release })
	add("Commit", func(r run) string { return r.Environment.Commit })
	add("P4 program", func(r run) string { return r.Environment.Program })
	add("Host", func(r run) string {
		return strings.Join([]string{r.Environment.Go, r.Environment.OS, r.Environment.Arch, r.Environment.Kernel}, " ")
	})
	add("CPUs", func(r run) string { return strings.TrimPrefix(unlessZero(int64(r.Environment.CPUs)), none) })
	add("Started", func(r run) string { return r.Environment.Started })
	return table
}

// withoutEmptyColumns drops the columns in which no row has anything to say.
func withoutEmptyColumns(table chart.Table) chart.Table {
	for column := len(table.Header) - 1; column >= 0; column-- {
		used := slices.ContainsFunc(table.Rows, func(row []chart.Cell) bool { return row[column].Text != none && row[column].Text != "" })
		if used {
			continue
		}
		table.Header = slices.Delete(table.Header, column, column+1)
		for i, row := range table.Rows {
			table.Rows[i] = slices.Delete(row, column, column+1)
		}
		if column < table.Labels {
			table.Labels--
		}
	}
	return table
}
