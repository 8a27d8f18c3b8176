package sim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Sweep runs scenarios on all cores and returns their results in the same order.
// After an error it returns those that had finished. Progress gets the virtual
// time of all the runs together, one call at a time.
func Sweep(ctx context.Context, runs []*scenario.Scenario, options Options) ([]*result.Result, error) {
	if len(runs) > 1 && (options.Pcap != nil || options.Waves != "") {
		return nil, errors.New("a capture or a trace takes a single run")
	}
	slots := make([]*result.Result, len(runs))
	total := tally{report: options.Progress}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range runs {
		group.Go(func() (err error) {
			if err := running.Err(); err != nil {
				return err
			}
			own := options
			own.Progress = total.share()
			if slots[i], err = Run(running, s, own); err != nil && len(runs) > 1 {
				return fmt.Errorf("%s: %w", s.Label(), err)
			}
			return err
		})
	}
	err := group.Wait()
	var results []*result.Result
	for _, r := range slots {
		if r != nil {
			results = append(results, r)
		}
	}
	return results, err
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
