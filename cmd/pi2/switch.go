package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

func init() { register(newSwitchCommand) }

type switchFlags struct {
	ports, rates, delays     []string
	program, p4info, entries string
	cpuPort                  uint32
	interpret                bool
	listen                   listenFlags
}

func newSwitchCommand() *cobra.Command {
	var f switchFlags
	cmd := &cobra.Command{
		Use:   "switch --port 1=IFACE --port 2=IFACE",
		Short: "Run the embedded P4 switch on network interfaces",
		Long: `Run the compiled P4 program on network interfaces, with a P4Runtime server.

Ports 1 and 2, 3 and 4, ... are cross-connected. A port is one tail-drop queue
until "pi2 control" configures it. Lost packets are logged, with the reason.
Needs Linux and CAP_NET_RAW.`,
		Example: "  pi2 switch --port 1=eth1 --port 2=eth2 --rate 2=40mbit --delay 1=10ms",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd.Context(), cmd.ErrOrStderr()) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.ports, "port", nil, "attach a port to an interface, as `N=IFACE` (repeat for each)")
	flags.StringArrayVar(&f.rates, "rate", nil, "shape a port's egress, as `N=RATE`, counting IP bytes")
	flags.StringArrayVar(&f.delays, "delay", nil, "delay a port's egress, as `N=TIME`")
	flags.StringVar(&f.program, "program", "", "run this compiled P4: a bmv2 JSON `FILE` with its P4Info beside it")
	flags.StringVar(&f.p4info, "p4info", "", "the program's P4Info `FILE`, if it is not beside it")
	flags.StringVar(&f.entries, "entries", "", "start with the table entries in this `FILE` (p4lang/tutorials' runtime JSON)")
	flags.Uint32Var(&f.cpuPort, "cpu-port", p4.CPUPort, "the `PORT` on which the program meets its controller")
	flags.BoolVar(&f.interpret, "interpret", false, "make no machine code of any program, as PI2_INTERPRET=1 does")
	f.listen.add(flags)
	return cmd
}

// perPort parses the values of a flag of the form N=VALUE.
func perPort[T any](flag string, values []string, parse func(string) (T, error)) (map[uint32]T, error) {
	all := map[uint32]T{}
	for _, text := range values {
		left, right, found := strings.Cut(text, "=")
		number, err := strconv.ParseUint(left, 10, 32)
		if !found || err != nil || number == 0 || number >= p4.CPUPort {
			return nil, usagef("--%s %q: expected N=VALUE, with a port number N from 1 to %d", flag, text, p4.CPUPort-1)
		}
		if _, twice := all[uint32(number)]; twice {
			return nil, usagef("--%s is given twice for port %d", flag, number)
		}
		if all[uint32(number)], err = parse(right); err != nil {
			return nil, usagef("--%s %q: %w", flag, text, err)
		}
	}
	return all, nil
}

// config checks every flag, and returns the interface that each port is to open.
func (f *switchFlags) config() (softswitch.Config, map[uint32]string, error) {
	config := softswitch.Config{DeviceID: f.listen.deviceID, CPUPort: f.cpuPort, Interpret: f.interpret}
	taken := map[string]bool{}
	names, namesErr := perPort("port", f.ports, func(name string) (string, error) {
		if taken[name] {
			return "", errors.New("another port has this interface")
		}
		taken[name] = true
		return name, nil
	})
	rates, ratesErr := perPort("rate", f.rates, units.ParseRate)
	delays, delaysErr := perPort("delay", f.delays, units.ParseDuration)
	if err := errors.Join(namesErr, ratesErr, delaysErr); err != nil {
		return config, nil, err
	}
	if len(names) == 0 {
		return config, nil, usagef("no port is attached: give --port 1=IFACE --port 2=IFACE")
	}
	for _, number := range slices.Concat(slices.Collect(maps.Keys(rates)), slices.Collect(maps.Keys(delays))) {
		if _, ok := names[number]; !ok {
			return config, nil, usagef("port %d has a rate or a delay but no --port %[1]d=IFACE", number)
		}
	}
	for _, number := range slices.Sorted(maps.Keys(names)) {
		if rate, given := rates[number]; given && rate <= 0 {
			return config, nil, usagef("--rate for port %d must be above zero; leave it out for no limit", number)
		}
		config.Ports = append(config.Ports, softswitch.Port{Number: number, Rate: float64(rates[number]), Delay: delays[number]})
	}
	if _, taken := names[f.cpuPort]; taken || f.cpuPort == 0 || f.cpuPort > p4.CPUPort {
		return config, nil, usagef("--cpu-port must be from 1 to %d, and have no interface", p4.CPUPort)
	}
	if err := f.loadProgram(&config); err != nil {
		return config, nil, usage(err)
	}
	return config, names, nil
}

// loadProgram tries the program and its entries on a switch with no ports.
func (f *switchFlags) loadProgram(config *softswitch.Config) error {
	program, err := loadProgram(f.program, f.p4info)
	if err != nil || program == nil && f.entries == "" {
		return err
	}
	config.Program = cmp.Or(program, new(p4.V1Model()))
	info, err := config.Program.Info()
	if err != nil {
		return err
	}
	trial, err := datapath.Load(config.Program.Config, info, 0, true)
	if err != nil {
		return fmt.Errorf("%s: %w", f.program, err)
	}
	entries, err := p4entries.Load(f.entries, info)
	if err != nil {
		return err
	}
	config.Updates = entries.Updates
	return entries.Apply(trial.Write)
}

// loadProgram reads what --program and --p4info name, and returns nil for the built-in program.
func loadProgram(path, p4info string) (*p4.Program, error) {
	if path == "" && p4info != "" {
		return nil, errors.New("--p4info needs a --program to go with it")
	} else if path == "" {
		return nil, nil
	}
	program, err := p4.LoadFiles(path, p4info)
	return &program, err
}

// warnOfLonePorts concerns the built-in program, which cross-connects ports in pairs.
func warnOfLonePorts(log *slog.Logger, names map[uint32]string) {
	for _, number := range slices.Sorted(maps.Keys(names)) {
		if partner := ((number - 1) ^ 1) + 1; names[partner] == "" {
			log.Warn(fmt.Sprintf("port %d has no partner: what arrives there is lost, unless table l2 forwards it; give --port %d=IFACE", number, partner))
		}
	}
}

func (f *switchFlags) run(ctx context.Context, log io.Writer) error {
	config, names, err := f.config()
	if err != nil {
		return err
	}
	listener, options, err := f.listen.open(ctx)
	if err != nil {
		return err
	}
	defer listener.Close()
	for i := range config.Ports {
		link, err := softswitch.OpenInterface(names[config.Ports[i].Number])
		if err != nil {
			return err
		}
		defer link.Close()
		config.Ports[i].Link = link
	}
	config.Logger = slog.New(slog.NewTextHandler(log, nil))
	if f.program == "" {
		warnOfLonePorts(config.Logger, names)
	}
	s, err := softswitch.New(config)
	if err != nil {
		return usage(err)
	}
	defer s.Close()
	fmt.Fprintf(log, "forwarding on %d ports; P4Runtime on %s\n", len(names), listener.Addr())

	failed := make(chan error, 1)
	go func() { failed <- s.Serve(listener, options...) }()
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return errors.Join(err, printPortStats(log, s.Stats()), printLosses(log, s.Losses()))
}

func printLosses(w io.Writer, losses map[uint32]map[string]uint64) (err error) {
	for _, number := range slices.Sorted(maps.Keys(losses)) {
		for _, reason := range slices.Sorted(maps.Keys(losses[number])) {
			if count := losses[number][reason]; count > 0 && err == nil {
				_, err = fmt.Fprintf(w, "port %d lost %d: %s\n", number, count, portloss.Cause(reason))
			}
		}
	}
	return err
}

func printPortStats(w io.Writer, stats map[uint32]softswitch.PortStats) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "port\treceived\tdropped\tsent\tlost at input\tlost at output\t")
	for _, number := range slices.Sorted(maps.Keys(stats)) {
		s := stats[number]
		fmt.Fprintf(table, "%d\t%d\t%d\t%d\t%d\t%d\t\n", number, s.Received, s.Refused, s.Sent, s.InputLost, s.OutputLost)
	}
	return table.Flush()
}
