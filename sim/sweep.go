package sim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Sweep runs scenarios on all cores and returns their results in the same order.
// After an error it returns those that had finished, and the means of the seeds that
// had. Progress gets the virtual time of all the runs together, one call at a time.
func Sweep(ctx context.Context, runs []*scenario.Scenario, options Options) ([]*result.Result, error) {
	several := len(runs) > 1 || len(runs) == 1 && runs[0].Seeds > 1
	if several && (options.Pcap != nil || options.Waves != "") {
		return nil, errors.New("a capture or a trace takes a single run")
	}
	points := make([]point, len(runs))
	total := tally{report: options.Progress}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range runs {
		p, repeats := &points[i], s.Repeats()
		p.index, p.scenario, p.done, p.seeds = i, s, options.Done, make([]*result.Result, len(repeats))
		for seed, repeat := range repeats {
			group.Go(func() error {
				if err := running.Err(); err != nil {
					return err
				}
				own := options
				own.Progress = total.share()
				r, err := Run(running, repeat, own)
				switch {
				case err == nil:
					return p.add(seed, r)
				case several:
					return fmt.Errorf("%s: %w", s.Label(), err)
				}
				return err
			})
		}
	}
	err := group.Wait()
	var results []*result.Result
	for i := range points {
		closing := points[i].close()
		if closing != nil {
			err = errors.Join(err, closing)
		}
		if points[i].result != nil {
			results = append(results, points[i].result)
		}
	}
	return results, err
}

// point gathers the seeds of one scenario.
type point struct {
	index    int
	scenario *scenario.Scenario
	done     func(int, *result.Result) error

	mutex  sync.Mutex
	seeds  []*result.Result
	result *result.Result
}

func (p *point) add(seed int, r *result.Result) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.seeds[seed] = r
	// Only the first seed's series are kept.
	ended := slices.DeleteFunc(slices.Clone(p.seeds), func(r *result.Result) bool { return r == nil })
	for _, later := range ended[1:] {
		later.Series, later.Completions = result.Series{}, nil
	}
	if len(ended) < len(p.seeds) {
		return nil
	}
	return p.close()
}

func (p *point) close() error {
	ended := slices.DeleteFunc(p.seeds, func(r *result.Result) bool { return r == nil })
	p.seeds = nil
	if len(ended) == 0 {
		return nil
	}
	p.result = result.Mean(p.scenario, ended...)
	if p.done == nil {
		return nil
	}
	return p.done(p.index, p.result)
}

// tally adds up the progress of several runs.
type tally struct {
	mutex  sync.Mutex
	total  time.Duration
	report func(time.Duration)
}

func (t *tally) share() func(time.Duration) {
	if t.report == nil {
		return nil
	}
	var counted time.Duration
	return func(elapsed time.Duration) {
		t.mutex.Lock()
		defer t.mutex.Unlock()
		t.total += elapsed - counted
		counted = elapsed
		t.report(t.total)
	}
}
