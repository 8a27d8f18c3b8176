package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func init() { register(newDemoCommand) }

// demoScenario expects nothing: a demonstration should not fail on a busy laptop.
const demoScenario = `
description: One Prague and one Cubic flow, with DualPI2 and with a plain tail-drop queue
link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: prague}
  - {cc: cubic}
sweep:
  aqm.type: [dualpi2, taildrop]
`

type demoFlags struct {
	duration time.Duration
	outputs  runOutputs
}

func newDemoCommand() *cobra.Command {
	f := demoFlags{duration: 20 * time.Second}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show real traffic with and without the AQM, side by side",
		Long: `Send an L4S flow (Prague) and the kernel's TCP Cubic through the P4 program on the
embedded switch: once under DualPI2 and its controller and, at the same time,
once through a plain tail-drop queue.

It needs no root, stays inside network namespaces of its own and leaves nothing
behind. Where namespaces are not allowed it says so and runs the simulator.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.Var((*units.DurationFlag)(&f.duration), "duration", "how long to send; the first quarter is warm-up")
	flags.BoolVar(&f.outputs.json, "json", false, "print both results as a JSON array")
	flags.StringVar(&f.outputs.folder, "out", "", "save the results and their plots in this `folder`, under a new name")
	return cmd
}

func (f *demoFlags) run(ctx context.Context, stdout, stderr io.Writer) error {
	if f.duration < time.Second || f.duration > time.Hour {
		return usagef("--duration must be from 1s to 1h")
	}
	if err := f.outputs.check(""); err != nil {
		return usage(err)
	}
	file, err := scenario.Parse("demo", []byte(demoScenario),
		"duration="+units.FormatDuration(f.duration), "warmup="+units.FormatDuration(f.duration/4))
	if err != nil {
		return err
	}

	results, err := runSideBySide(ctx, file.Runs, stderr)
	if errors.Is(err, lab.ErrUnavailable) {
		fmt.Fprintf(stderr, "pi2: %v\npi2: running the same P4 program in the simulator instead\n\n", err)
		results, err = sim.Sweep(ctx, file.Runs, sim.Options{})
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case err != nil:
		return err
	case f.outputs.json:
		return f.outputs.write(results, stdout, stderr)
	}
	var saving strings.Builder
	err = f.outputs.write(results, io.Discard, &saving)
	err = errors.Join(err, printDemo(stdout, results[0], results[1]))
	fmt.Fprint(stderr, saving.String())
	return err
}

// runSideBySide gives each run a network and a switch of its own.
func runSideBySide(ctx context.Context, runs []*scenario.Scenario, stderr io.Writer) ([]*result.Result, error) {
	bar := newProgress(stderr, "sending real traffic", runs[0].Duration)
	defer bar.clear()
	results := make([]*result.Result, len(runs))
	group, ctx := errgroup.WithContext(ctx)
	for i, s := range runs {
		options := lab.Options{On: "switch"}
		if i == 0 {
			options.Progress = bar.show
		}
		group.Go(func() (err error) {
			results[i], err = lab.Run(ctx, s, options)
			return err
		})
	}
	return results, group.Wait()
}
