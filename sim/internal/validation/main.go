// Command validation rewrites the measured figures of a Markdown page. A table cell
// that starts with a comment gets the figures that the comment asks for:
//
//	| <!-- reference case=linux-pie: queues.c.delay_ms.mean, rate_ratio --> 20.0 ± 0.1, 13.4 ± 0.4 |
//
// That is a built-in scenario, values that choose among its runs, and keys as in an
// expectation. A semicolon starts another request, and a key followed by % is a share.
// A request that starts with "linux" runs the scenario on the baseline linux-dualpi2.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

var (
	cell = regexp.MustCompile(`\| <!-- (.*?) -->[^|\n]*`)
	// noInterval matches one that rounds to 0, which the page leaves out.
	noInterval = regexp.MustCompile(` ± [0.]+(%?)$`)
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: validation PAGE.md")
		os.Exit(2)
	}
	page, err := os.ReadFile(os.Args[1])
	if err == nil {
		text, failures := newBench("seeds=8").rewrite(string(page))
		err = errors.Join(failures, atomicfile.Write(os.Args[1], []byte(text)))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// bench runs each scenario once, however many cells quote it.
type bench struct {
	sets    []string
	results map[string]*result.Result
	misses  []error
}

func newBench(sets ...string) *bench { return &bench{sets: sets, results: map[string]*result.Result{}} }

// rewrite leaves a cell that it cannot fill as it was. Missed expectations are errors too.
func (b *bench) rewrite(page string) (string, error) {
	var errs []error
	page = cell.ReplaceAllStringFunc(page, func(old string) string {
		requests := cell.FindStringSubmatch(old)[1]
		var answers []string
		for request := range strings.SplitSeq(requests, ";") {
			answer, err := b.answer(request)
			if err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", request, err))
				return old
			}
			answers = append(answers, answer)
		}
		return "| <!-- " + requests + " --> " + strings.Join(answers, "; ") + " "
	})
	return page, errors.Join(append(errs, b.misses...)...)
}

// choose returns the runs and the keys of a request.
func choose(request string, sets ...string) (runs []*scenario.Scenario, keys []string, err error) {
	request, onLinux := strings.CutPrefix(strings.TrimSpace(request), "linux ")
	if onLinux {
		sets = append(slices.Clip(sets), "aqm.type=linux-dualpi2")
	}
	selection, list, _ := strings.Cut(request, ":")
	name, values, _ := strings.Cut(selection, " ")
	file, err := scenario.Load(name, sets...)
	if err != nil {
		return nil, nil, err
	}
	runs = slices.DeleteFunc(file.Runs, func(s *scenario.Scenario) bool {
		point := strings.Split(s.Point.String(), ", ")
		return slices.ContainsFunc(strings.Fields(values), func(value string) bool { return !slices.Contains(point, value) })
	})
	if len(runs) == 0 {
		return nil, nil, errors.New("no run has these values")
	}
	for _, s := range runs {
		if onLinux { // The expectations are for pi2.
			s.Name, s.Expect, s.KnownMisses = "linux "+s.Name, nil, nil
		}
	}
	return runs, strings.Split(strings.TrimSpace(list), ", "), nil
}

func (b *bench) answer(request string) (string, error) {
	runs, keys, err := choose(request, b.sets...)
	if err != nil {
		return "", err
	}
	fresh, err := sim.Sweep(context.Background(),
		slices.DeleteFunc(slices.Clone(runs), func(s *scenario.Scenario) bool { return b.results[s.Label()] != nil }), sim.Options{})
	if err != nil {
		return "", err
	}
	for _, r := range fresh {
		b.results[r.Scenario.Label()] = r
		for _, miss := range r.Misses() {
			b.misses = append(b.misses, fmt.Errorf("%s: %s", r.Scenario.Label(), miss))
		}
	}
	var results []*result.Result
	for _, s := range runs {
		results = append(results, b.results[s.Label()])
	}
	figures := make([]string, len(keys))
	for i, key := range keys {
		if figures[i], err = quote(results, key); err != nil {
			return "", err
		}
	}
	return strings.Join(figures, ", "), nil
}

// quote writes a figure with its interval or, for several runs, the least and the
// greatest. It is bold if one of them misses its expectation.
func quote(results []*result.Result, key string) (string, error) {
	key, isShare := strings.CutSuffix(key, " %")
	var intervals []result.Interval
	emphasis := ""
	for _, r := range results {
		interval, measured := r.Intervals[figure.Canonical(key)]
		if !measured {
			return "", fmt.Errorf("%s has no interval for %s", r.Scenario.Label(), key)
		}
		intervals = append(intervals, interval)
		if slices.ContainsFunc(r.Expectations, func(v result.Verdict) bool { return v.Key == key && !v.Passed }) {
			emphasis = "**"
		}
	}
	slices.SortFunc(intervals, func(a, b result.Interval) int { return cmp.Compare(a.Mean, b.Mean) })
	var ends []string
	for _, interval := range []result.Interval{intervals[0], intervals[len(intervals)-1]} {
		shown := figure.Format(interval.Mean)
		if isShare {
			shown = figure.Format(100*interval.Mean) + "%"
		}
		ends = append(ends, noInterval.ReplaceAllString(figure.WithInterval(shown, interval.CI95), "$1"))
	}
	return emphasis + strings.Join(slices.Compact(ends), " to ") + emphasis, nil
}
