package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch"
)

func init() { register(newRunCommand) }

var runTargets = []string{"sim", "switch", "bmv2", "rtl", "tna"}

type runFlags struct {
	on, program, waves string
	p4info, entries    string
	sets, cases        []string
	list, source       bool
	onChipPI, memory   bool
	seeds, retry       int
	outputs            runOutputs
}

func newRunCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Run a scenario in the simulator, on the FPGA core or on real traffic",
		Long: `Run a scenario file, or a built-in scenario by name.

sim, rtl (the FPGA core) and tna (the Tofino program) run in virtual time.
switch and bmv2 carry real traffic between network namespaces.
The exit status is 1 if an expectation is missed.`,
		Example: `  pi2 run --list
  pi2 run coexistence --on switch --out results
  pi2 run coexistence --seeds 8 --json
  pi2 run coexistence --set aqm.target=5ms --set expect=null
  pi2 run coexistence --set 'sweep.link.rtt=[5ms, 20ms, 80ms]' --set expect=null --csv rtt.csv`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(scenario.Builtins(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case f.list:
				return listScenarios(cmd.OutOrStdout(), f.outputs.json)
			case len(args) == 0:
				return usagef("name a scenario file, or a built-in scenario from pi2 run --list")
			case cmd.Flags().Changed("seeds") && (f.seeds < 1 || f.seeds > 1000):
				return usagef("--seeds must be from 1 to 1000")
			case f.retry < 0:
				return usagef("--retry must not be negative")
			case f.source:
				return printScenario(cmd.OutOrStdout(), args[0])
			}
			return f.run(cmd.Context(), args[0], cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.on, "on", "sim", "the `platform`: sim, switch, bmv2, rtl or tna")
	flags.StringArrayVar(&f.sets, "set", nil, "override a key of the scenario, as `KEY=VALUE` (repeatable)")
	flags.StringArrayVar(&f.cases, "case", nil, "run only the case with this `name` (repeatable)")
	flags.StringVar(&f.program, "program", "", "run your own compiled P4: a bmv2 JSON `file` with its P4Info beside it")
	flags.StringVar(&f.p4info, "p4info", "", "the program's P4Info `file`, if it is not beside it")
	flags.StringVar(&f.entries, "entries", "", "load the table entries in this `file` (p4lang/tutorials' runtime JSON)")
	flags.StringVar(&f.waves, "waves", "", "with --on rtl, save a trace of the core's signals to this `file`")
	flags.BoolVar(&f.onChipPI, "on-chip-pi", false, "with --on rtl, have the core update p' itself")
	flags.BoolVar(&f.memory, "axi-memory", false, "with --on rtl, keep C in 4 MiB of a memory with latency and stalls")
	flags.IntVar(&f.seeds, "seeds", 0, "repeat each run with `N` seeds, and give means and 95% intervals")
	flags.IntVar(&f.retry, "retry", 0, "run again, up to `N` times, a real-time run that the machine spoiled")
	flags.BoolVar(&f.list, "list", false, "list the built-in scenarios")
	flags.BoolVar(&f.source, "source", false, "print a built-in scenario's YAML, to start your own from")
	flags.BoolVar(&f.outputs.json, "json", false, "print the result as JSON; a sweep gives an array")
	flags.StringVar(&f.outputs.folder, "out", "", "save the result and its report in this `folder`, under a new name")
	flags.StringVar(&f.outputs.csv, "csv", "", "write one row for each run to this `file`, or with - to stdout")
	flags.StringVar(&f.outputs.junit, "junit", "", "write the expectations as JUnit test cases to this `file`")
	flags.StringVar(&f.outputs.pcap, "pcap", "", "capture the headers of what leaves the bottleneck in this `file`")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("on", cobra.FixedCompletions(runTargets, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *runFlags) run(ctx context.Context, name string, stdout, stderr io.Writer) error {
	runs, program, err := f.prepare(name, stderr)
	if err != nil {
		return usage(err)
	}
	var total float64
	for _, s := range runs {
		total += float64(s.Duration) * float64(max(s.Seeds, 1))
	}
	bar := newProgress(stderr, "on "+f.on, time.Duration(min(total, 1<<62)))
	options := f.options(program)
	options.Waves, options.Progress, options.Log = f.waves, bar.show, stderr
	var capture captureFile
	if f.outputs.pcap != "" {
		if capture.file, err = os.Create(f.outputs.pcap); err != nil {
			return usage(err)
		}
		options.Pcap = &capture
	}
	var results []*result.Result
	sweep := newJournal(&f.outputs, len(runs))
	options.Done = sweep.add
	if len(runs) == 1 {
		options.Done = func(_ int, r *result.Result) error { results = append(results, r); return nil }
	}
	if f.virtual() {
		_, err = sim.Sweep(ctx, runs, options)
	} else {
		err = f.runInLab(ctx, runs, lab.Options{On: f.on, Program: program, Pcap: options.Pcap}, bar, options.Done)
	}
	bar.clear()
	results = append(results, sweep.ended()...)
	if err != nil && ctx.Err() != nil {
		err = fmt.Errorf("interrupted after %d of %d runs", len(results), len(runs))
	}
	if capture.file != nil {
		err = errors.Join(err, capture.close())
	}
	// The runs that finished are kept even if a later one failed.
	if len(runs) == 1 {
		return errors.Join(err, f.outputs.write(results, stdout, stderr), f.missed(results))
	}
	return errors.Join(err, sweep.finish(stdout, stderr), f.missed(results))
}

func (f *runFlags) options(program *p4.Program) sim.Options {
	return sim.Options{Program: program, TNA: f.on == "tna", RTL: f.on == "rtl", OnChipPI: f.onChipPI, AXIMemory: f.memory}
}

func (f *runFlags) virtual() bool { return f.on == "sim" || f.on == "rtl" || f.on == "tna" }

// prepare finds every fault of the input before anything runs.
func (f *runFlags) prepare(name string, stderr io.Writer) (runs []*scenario.Scenario, program *p4.Program, err error) {
	if f.on, err = yamlfile.Choose(f.on, runTargets...); err != nil {
		return nil, nil, fmt.Errorf("--on: %w", err)
	}
	sets := f.sets
	if f.seeds > 0 {
		sets = append(slices.Clip(sets), "seeds="+strconv.Itoa(f.seeds))
	}
	file, err := scenario.Load(name, sets...)
	if err != nil {
		return nil, nil, err
	}
	for _, warning := range file.Warnings {
		fmt.Fprintln(stderr, "pi2: warning:", warning)
	}
	if runs, err = selectCases(file.Runs, f.cases); err != nil {
		return nil, nil, err
	}
	switch {
	case f.waves != "" && f.on != "rtl":
		return nil, nil, errors.New("--waves needs --on rtl")
	case (f.onChipPI || f.memory) && f.on != "rtl":
		return nil, nil, errors.New("--on-chip-pi and --axi-memory need --on rtl")
	case runs[0].Seeds > 1 && (f.waves != "" || f.outputs.pcap != ""):
		return nil, nil, errors.New("--pcap and --waves take one run; add --seeds 1")
	case len(runs) > 1 && (f.waves != "" || f.outputs.pcap != ""):
		return nil, nil, fmt.Errorf("--pcap and --waves take one run, and this scenario has %d; choose one with --case and --set", len(runs))
	}
	if program, err = loadProgram(f.program, f.p4info); err != nil {
		return nil, nil, err
	}
	for _, s := range runs {
		s.Entries = cmp.Or(f.entries, s.Entries)
		if err := f.check(s, program); err != nil {
			return nil, nil, fmt.Errorf("%s on %s: %w", s.Label(), f.target(), err)
		}
	}
	return runs, program, f.outputs.check(f.waves, name, f.program, f.p4info, runs[0].Entries)
}

func (f *runFlags) target() string {
	if f.program == "" {
		return f.on
	}
	return f.on + " with " + f.program
}

func (f *runFlags) check(s *scenario.Scenario, program *p4.Program) error {
	if f.virtual() {
		return sim.Check(s, f.options(program))
	}
	if err := lab.Check(s, f.on); err != nil {
		return err
	}
	// bmv2 runs programs that the embedded switch cannot, so only it can judge one.
	if program != nil && f.on != "bmv2" {
		if err := softswitch.CheckProgram(*program); err != nil {
			return err
		}
	}
	return lab.CheckRoutes(s, program)
}

func selectCases(runs []*scenario.Scenario, wanted []string) ([]*scenario.Scenario, error) {
	if len(wanted) == 0 {
		return runs, nil
	}
	if runs[0].Point.Case() == "" {
		return nil, errors.New("--case: this scenario has no cases")
	}
	var names, chosen []string
	for _, s := range runs {
		names = append(names, s.Point.Case())
	}
	names = slices.Compact(names)
	for _, given := range wanted {
		name, err := yamlfile.Choose(given, names...)
		if err != nil {
			return nil, fmt.Errorf("--case: %w", err)
		}
		chosen = append(chosen, name)
	}
	return slices.DeleteFunc(runs, func(s *scenario.Scenario) bool { return !slices.Contains(chosen, s.Point.Case()) }), nil
}

// missed returns an error that names each expectation that did not hold.
func (f *runFlags) missed(results []*result.Result) error {
	var lines []string
	for _, r := range results {
		for _, miss := range r.Misses() {
			line := miss.String()
			if len(results) > 1 {
				line += fmt.Sprintf(" in the run with %q", r.Scenario.Point.String())
			}
			lines = append(lines, line)
		}
	}
	hint := ""
	if slices.ContainsFunc(results, func(r *result.Result) bool { return r.Count(result.Inconclusive) > 0 }) {
		hint = "\n--retry N runs an inconclusive run again"
	} else if len(f.sets) > 0 {
		hint = "\n--set leaves the scenario's expectations in force; --set expect=null drops them"
	}
	switch len(lines) {
	case 0:
		return nil
	case 1:
		return errors.New("missed an expectation: " + lines[0] + hint)
	}
	return fmt.Errorf("missed %d expectations:\n  %s%s", len(lines), strings.Join(lines, "\n  "), hint)
}

func listScenarios(w io.Writer, asJSON bool) error {
	type entry struct {
		Name        string `json:"name"`
		Runs        int    `json:"runs"`
		Description string `json:"description"`
	}
	var entries []entry
	for _, name := range scenario.Builtins() {
		source, err := scenario.Source(name)
		if err != nil {
			return err
		}
		file, err := scenario.Parse(name, source)
		if err != nil {
			return err
		}
		entries = append(entries, entry{name, len(file.Runs), file.Runs[0].Description})
	}
	if asJSON {
		return printJSON(w, entries)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, e := range entries {
		fmt.Fprintf(table, "%s\t%s\n", e.Name, e.Description)
	}
	return table.Flush()
}

func printScenario(w io.Writer, name string) error {
	source, err := scenario.Source(name)
	if err != nil {
		return usage(err)
	}
	_, err = w.Write(source)
	return err
}
