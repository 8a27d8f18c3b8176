package result

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
)

// WriteCSV writes one row for each run: its swept values, its main figures and
// every figure that an expectation names. Headings are keys of the JSON form. A
// figure that was not measured is an empty cell.
func WriteCSV(w io.Writer, results ...*Result) error {
	if len(results) == 0 {
		return errNoResults
	}
	keys, figures := sweptKeys(results), csvFigures(results)
	rows := [][]string{asText(slices.Concat(keys, []string{"on"}, figures, []string{"expectations_missed"}))}
	for _, r := range results {
		row := asText(append(sweptValues(r, keys), r.On))
		for _, key := range figures {
			cell := ""
			if value, measured := r.Figure(key); measured {
				cell = strconv.FormatFloat(value, 'f', -1, 64)
			}
			row = append(row, cell)
		}
		rows = append(rows, append(row, strconv.Itoa(len(r.Misses()))))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func csvFigures(results []*Result) []string {
	const mostGroups = 32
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
		for i, group := range r.Groups[:min(len(r.Groups), mostGroups)] {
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

// asText keeps a spreadsheet from taking a user's text for a formula.
func asText(cells []string) []string {
	for i, cell := range cells {
		_, notNumber := strconv.ParseFloat(cell, 64)
		if start := strings.TrimSpace(cell); notNumber != nil && start != "" && strings.ContainsAny(start[:1], "=+-@") {
			cells[i] = "'" + cell
		}
	}
	return cells
}
