package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// runInLab takes the runs one by one, because real traffic needs the machine to itself.
func (f *runFlags) runInLab(ctx context.Context, runs []*scenario.Scenario, options lab.Options, bar *progress, done func(int, *result.Result) error) error {
	var before time.Duration
	options.Progress = func(elapsed time.Duration) { bar.show(before + elapsed) }
	for i, s := range runs {
		var seeds []*result.Result
		var err error
		for _, repeat := range s.Repeats() {
			var r *result.Result
			r, err = retry(f.retry, func() (*result.Result, error) { return lab.Run(ctx, repeat, options) }, func(reason string) {
				bar.clear()
				fmt.Fprintf(bar.out, "pi2: inconclusive, so running it again: %s\n", reason)
				if file, ok := options.Pcap.(*captureFile); ok {
					file.restart()
				}
			})
			if r != nil {
				seeds, before = append(seeds, r), before+s.Duration
			}
			if err != nil {
				break
			}
		}
		if len(seeds) > 0 {
			err = errors.Join(err, done(i, result.Mean(s, seeds...)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// retry runs again what the machine spoiled. It returns the latest result, even beside an error.
func retry(times int, run func() (*result.Result, error), again func(reason string)) (*result.Result, error) {
	r, err := run()
	for try := 1; err == nil && r.Inconclusive != "" && try <= times; try++ {
		again(r.Inconclusive)
		var next *result.Result
		if next, err = run(); err == nil {
			r = next
			r.Notes = append(r.Notes, fmt.Sprintf("this is attempt %d: the machine spoiled those before", try+1))
		}
	}
	return r, err
}
