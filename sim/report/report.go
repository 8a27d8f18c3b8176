// Package report plots results from any target on one self-contained HTML page.
//
// One result gets a page of its own. A few are laid side by side and over each
// other. A sweep is plotted against its swept keys and set out as a matrix.
package report

import (
	"errors"
	"fmt"
	"io"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/result"
)

// WriteHTML writes the page, which needs no script and no other file.
func WriteHTML(w io.Writer, results ...*result.Result) error {
	page, err := newPage(results)
	if err != nil {
		return err
	}
	return page.WriteHTML(w)
}

// Save writes a report, in place of any that was at path.
//
//   - For NAME.html it writes the page, and each plot as NAME-plots/PLOT.svg.
//   - For NAME.svg it writes the page's first plot alone: for one run or a few,
//     their queue delay over time, side by side.
//   - Any other path is a folder, which gets report.html and its plots.
func Save(path string, results ...*result.Result) error {
	page, err := newPage(results)
	if err != nil {
		return err
	}
	return page.Save(chart.OutputPath(path, "report.html"))
}

func newPage(results []*result.Result) (chart.Page, error) {
	if len(results) == 0 {
		return chart.Page{}, errors.New("there is no result to report")
	}
	for i, r := range results {
		if r == nil || r.Scenario == nil {
			return chart.Page{}, fmt.Errorf("result %d has no scenario", i+1)
		}
	}
	runs, err := newRunSet(results)
	if err != nil {
		return chart.Page{}, err
	}
	if len(results) == 1 {
		return singlePage(runs).WithoutBlanks(), nil
	}
	return comparisonPage(runs).WithoutBlanks(), nil
}
