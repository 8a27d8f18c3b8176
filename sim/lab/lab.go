// Package lab runs a scenario on real traffic: kernel TCP and paced UDP flows, through
// the embedded switch or bmv2, under the real controller.
//
// A run needs Linux but no privilege. It takes place in a copy of the calling program,
// inside namespaces that end with it, so it leaves nothing behind however it ends. The
// copy is taken over while this package is initialised, and never reaches main.
package lab

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// The switches, as a result names them.
const (
	onSwitch = "switch"
	onBmv2   = "bmv2"
)

// ErrUnavailable is wrapped by Run's error where this user cannot make namespaces.
var ErrUnavailable = netlab.ErrUnavailable

// Options say where and how to run a scenario.
type Options struct {
	// On is "switch" for the embedded switch, or "bmv2" for the simple_switch_grpc on PATH.
	On string
	// Program replaces the built-in P4 program.
	Program *p4.Program
	// Pcap receives a capture of what leaves the bottleneck.
	Pcap io.Writer
	// Progress is called several times a second while traffic flows.
	Progress func(elapsed time.Duration)
}

// Run takes the scenario's duration in real time, and a moment more. A missed
// expectation is no error: the result has the verdicts.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*result.Result, error) {
	if err := Check(s, options.On); err != nil {
		return nil, err
	}
	if err := netlab.Available(); err != nil {
		return nil, err
	}
	if s.Seeds > 1 && options.Pcap != nil {
		return nil, errors.New("a capture takes a single run")
	}
	var seeds []*result.Result
	for _, repeat := range s.Repeats() {
		r, err := run(ctx, repeat, options)
		if err != nil {
			return nil, err
		}
		seeds = append(seeds, r)
	}
	return result.Mean(s, seeds...), nil
}
