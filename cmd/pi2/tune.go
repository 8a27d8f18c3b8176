package main

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/advice"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
)

func init() { register(newTuneCommand) }

func newTuneCommand() *cobra.Command {
	var (
		question                    advice.GainsQuestion
		typicalRTT, maxRTT, tupdate time.Duration
		alpha, beta, coupling, at   float64
		output                      tuneOutput
	)
	cmd := &cobra.Command{
		Use:   "tune",
		Short: "Choose gains for a range of RTTs, and see whether the loop is stable",
		Long: `Derives alpha, beta and tupdate from the RTTs as tc-dualpi2 does, or takes those
you give, and works out the gain and phase margins at the maximum RTT from the
PI2 paper's fluid model. With no flags it judges the defaults at 100ms.`,
		Example: `  pi2 tune --typical-rtt 25ms --max-rtt 200ms
  pi2 tune --control-delay 5ms --out margins.html
  pi2 tune --alpha 0.3125 --beta 3.125 --tupdate 32ms --at 0.1 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			question.TypicalRTT = ifGiven(cmd, "typical-rtt", typicalRTT)
			question.MaxRTT = ifGiven(cmd, "max-rtt", maxRTT)
			question.Tupdate = ifGiven(cmd, "tupdate", tupdate)
			question.Alpha = ifGiven(cmd, "alpha", alpha)
			question.Beta = ifGiven(cmd, "beta", beta)
			question.Coupling = ifGiven(cmd, "coupling", coupling)
			question.At = ifGiven(cmd, "at", at)
			answer, err := question.Answer()
			if err != nil {
				return usage(err)
			}
			return output.show(cmd, answer, answer.Page)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var((*units.DurationFlag)(&typicalRTT), "typical-rtt", "typical RTT, which becomes the target (default a sixth of --max-rtt)")
	flags.Var((*units.DurationFlag)(&maxRTT), "max-rtt", "longest RTT at which the loop must be stable (default six times --typical-rtt)")
	flags.Float64Var(&alpha, "alpha", 0, "integral gain in `Hz`, in place of the derived one")
	flags.Float64Var(&beta, "beta", 0, "proportional gain in `Hz`, in place of the derived one")
	flags.Var((*units.DurationFlag)(&tupdate), "tupdate", "time between updates, in place of the derived one")
	flags.Var((*units.DurationFlag)(&question.ControlDelay), "control-delay", "time from sampling the queue to writing the probability")
	flags.StringVar(&question.Model, "model", string(tune.Reno), "the loop to judge: reno (on PI2), scalable (on PI) or pie")
	flags.Float64Var(&coupling, "coupling", 0, "mark Scalable flows with `K` p' (default 2, or 1 with --model scalable)")
	flags.BoolVar(&question.NoAutoTune, "no-auto-tune", false, "with --model pie: keep the gains fixed, as in plain PI")
	flags.Float64Var(&at, "at", 0, "judge at this `probability`, not at the worst one")
	output.addFlags(cmd, "plot the margins and the Bode diagram")
	completeWith(cmd, "model", tune.Reno, tune.Scalable, tune.PIE)
	cmd.AddCommand(newTuneTargetCommand(), newTuneREDCommand())
	return cmd
}

func newTuneTargetCommand() *cobra.Command {
	var (
		question = advice.TargetQuestion{PacketSize: fullPacket}
		rate     units.Rate
		output   tuneOutput
	)
	cmd := &cobra.Command{
		Use:     "target --typical-rtt TIME",
		Short:   "Choose the Classic queue's delay target",
		Long:    "Gives the least target at which a lone Classic flow fills the link, by the method of\n\"PI2 Parameters\" (Briscoe, 2021).",
		Example: "  pi2 tune target --typical-rtt 25ms --rate 100mbit",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			question.Rate = ifGiven(cmd, "rate", rate)
			answer, err := question.Answer()
			if err != nil {
				return usage(err)
			}
			return output.show(cmd, answer, nil)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var((*units.DurationFlag)(&question.TypicalRTT), "typical-rtt", "typical base RTT of the link's flows")
	flags.Float64Var(&question.Safety, "safety", tune.DefaultSafety, "keep the link full up to this `factor` times the typical RTT")
	flags.StringVar(&question.CC, "cc", string(tune.TrafficMix), "reno, creno (Cubic in its Reno mode), cubic, or mix (70% creno, 30% cubic)")
	flags.Var(&rate, "rate", "also give a lone flow's mode and recovery time at this rate")
	flags.Var((*packetSizeFlag)(&question.PacketSize), "packet-size", "size of a packet")
	output.addFlags(cmd, "")
	completeWith(cmd, "cc", tune.TrafficMix, tune.TrafficReno, tune.TrafficCReno, tune.TrafficCubic)
	requireTuneFlags(cmd, "typical-rtt")
	return cmd
}

func newTuneREDCommand() *cobra.Command {
	var (
		question = advice.REDQuestion{PacketSize: fullPacket}
		output   tuneOutput
	)
	cmd := &cobra.Command{
		Use:     "red --rate RATE --max-rtt TIME --min-flows N --min-th PACKETS --max-th PACKETS",
		Short:   "Design RED for Scalable TCP",
		Long:    "Gives max_p and w_q that are stable for Scalable TCP (a = 0.01, b = 0.125), by the\nmethod of Sirisena, Haider and Sreeram (2008).",
		Example: "  pi2 tune red --rate 2.4gbit --packet-size 1000 --max-rtt 20ms --min-flows 10 --min-th 500 --max-th 2000",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			answer, err := question.Answer()
			if err != nil {
				return usage(err)
			}
			return output.show(cmd, answer, answer.Page)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(&question.Rate, "rate", "rate of the link")
	flags.Var((*packetSizeFlag)(&question.PacketSize), "packet-size", "size of a packet")
	flags.Var((*units.DurationFlag)(&question.MaxRTT), "max-rtt", "longest RTT, queuing included")
	flags.IntVar(&question.MinFlows, "min-flows", 0, "fewest flows that share the link")
	flags.IntVar(&question.MinTh, "min-th", 0, "average queue at which marking starts, in `packets`")
	flags.IntVar(&question.MaxTh, "max-th", 0, "average queue at which it reaches max_p, in `packets`")
	flags.Float64Var(&question.K, "k", 0, "bandwidth of the averaging filter in `rad/s` (default the least allowed)")
	output.addFlags(cmd, "plot the Bode diagram")
	requireTuneFlags(cmd, "rate", "max-rtt", "min-flows", "min-th", "max-th")
	return cmd
}

// tuneOutput holds the flags that say how to give an answer.
type tuneOutput struct {
	json bool
	path string
}

// addFlags adds --out only if there are plots to describe.
func (o *tuneOutput) addFlags(cmd *cobra.Command, plots string) {
	cmd.Flags().BoolVar(&o.json, "json", false, "print the answer as JSON")
	if plots != "" {
		cmd.Flags().StringVar(&o.path, "out", "", plots+" to this `path`: FILE.html, FILE.svg or a folder")
	}
}

func (o *tuneOutput) show(cmd *cobra.Command, answer interface{ Text() string }, page func() chart.Page) error {
	if o.path != "" {
		if err := chart.CheckOutput(o.path); err != nil {
			return usage(err)
		}
		path := chart.OutputPath(o.path, "tune.html")
		if err := page().Save(path); err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "Wrote", path)
	}
	if o.json {
		return printJSON(cmd.OutOrStdout(), answer)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), answer.Text())
	return err
}

// ifGiven tells a flag that was set to zero from one that was left out.
func ifGiven[T any](cmd *cobra.Command, flag string, value T) *T {
	if !cmd.Flags().Changed(flag) {
		return nil
	}
	return &value
}

func requireTuneFlags(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(flag))
	}
}

// completeWith offers a flag's choices to the shell.
func completeWith[T ~string](cmd *cobra.Command, flag string, choices ...T) {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)))
}

const fullPacket units.Size = 1500

// packetSizeFlag also takes a bare number, which can only mean bytes here.
type packetSizeFlag units.Size

func (f *packetSizeFlag) Set(text string) error {
	if _, err := strconv.Atoi(text); err == nil {
		text += "B"
	}
	return (*units.Size)(f).UnmarshalText([]byte(text))
}

func (f *packetSizeFlag) String() string { return strconv.FormatInt(int64(*f), 10) }
func (*packetSizeFlag) Type() string     { return "bytes" }
