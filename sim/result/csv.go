package result

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
)

// WriteCSV writes one row for each run: its swept values, its main figures and
// every figure that an expectation names. Headings are keys of the JSON form. A
// figure that was not measured is an empty cell. Over several seeds, KEY.ci95 is half
// the width of the interval of KEY.
func WriteCSV(w io.Writer, results ...*Result) error {
	if len(results) == 0 {
		return errNoResults
	}
	keys, figures := sweptKeys(results), csvFigures(results)
	headings := slices.Concat(keys, []string{"on"}, figures, []string{"expectations_missed", "verdict"})
	repeated := slices.ContainsFunc(results, func(r *Result) bool { return len(r.Seeds) > 0 })
	if repeated {
		headings = append(headings, "seeds")
		for _, key := range figures {
			headings = append(headings, key+".ci95")
		}
	}
	rows := [][]string{asText(headings)}
	for _, r := range results {
		row := asText(append(sweptValues(r, keys), r.On))
		for _, key := range figures {
			value, measured := r.Figure(key)
			// report.Trim may have dropped this figure from the result, but its verdict still has it.
			i := slices.IndexFunc(r.Expectations, func(v Verdict) bool { return v.Key == key && v.Got != nil })
			if i >= 0 {
				value, measured = *r.Expectations[i].Got, true
			}
			row = append(row, cell(value, measured))
		}
		row = append(row, strconv.Itoa(len(r.Misses())), plain(string(r.Outcome())))
		if repeated {
			row = append(row, strconv.Itoa(max(len(r.Seeds), 1)))
			for _, key := range figures {
				interval, has := r.Intervals[figure.Canonical(key)]
				row = append(row, cell(interval.CI95, has))
			}
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func cell(value float64, measured bool) string {
	if !measured {
		return ""
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

func csvFigures(results []*Result) []string {
	figures := []string{"utilization", "rate_ratio", "probability", "packets", "unexplained_loss"}
	for _, queue := range []string{"queues.l.", "queues.c."} {
		for _, key := range []string{
			"delay_ms.mean", "delay_ms.p50", "delay_ms.p99", "delay_ms.max", "throughput_mbps", "mark_rate", "drop_rate",
		} {
			figures = append(figures, queue+key)
		}
	}
	add := func(key string) {
		if !slices.Contains(figures, key) {
			figures = append(figures, key)
		}
	}
	for _, r := range results {
		for i, group := range r.Groups[:min(len(r.Groups), listed)] {
			prefix := "groups." + strconv.Itoa(i)
			add(prefix + ".per_flow_mbps")
			if group.Completion != nil {
				add(prefix + ".completion_ms.p50")
				add(prefix + ".completion_ms.p99")
			}
		}
	}
	for _, r := range results {
		for _, verdict := range r.Expectations {
			add(verdict.Key)
		}
	}
	return figures
}

// asText keeps a spreadsheet from taking a user's text for a formula, and a terminal
// from taking it for a command.
func asText(cells []string) []string {
	for i, cell := range cells {
		cell = plain(cell)
		cells[i] = cell
		_, notNumber := strconv.ParseFloat(cell, 64)
		start := strings.TrimSpace(cell)
		if notNumber != nil && start != "" && strings.ContainsAny(start[:1], "=+-@") {
			cells[i] = "'" + cell
		}
	}
	return cells
}
