package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

func init() { register(newSwitchCommand) }

type switchFlags struct {
	ports, rates, delays []string
	program              string
	listen               listenFlags
}

func newSwitchCommand() *cobra.Command {
	var f switchFlags
	cmd := &cobra.Command{
		Use:   "switch --port 1=IFACE --port 2=IFACE",
		Short: "Run the embedded P4 switch on network interfaces",
		Long: `Run the compiled P4 program on network interfaces, with a P4Runtime server.

Ports 1 and 2, 3 and 4, ... are cross-connected. A port is one tail-drop queue
until "pi2 control" configures it. Needs Linux and CAP_NET_RAW.`,
		Example: "  pi2 switch --port 1=eth1 --port 2=eth2 --rate 2=40mbit --delay 1=10ms",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd.Context(), cmd.ErrOrStderr()) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.ports, "port", nil, "attach a port to an interface, as `N=IFACE` (repeat for each)")
	flags.StringArrayVar(&f.rates, "rate", nil, "shape a port's egress, as `N=RATE`, counting IP bytes")
	flags.StringArrayVar(&f.delays, "delay", nil, "delay a port's egress, as `N=TIME`")
	flags.StringVar(&f.program, "program", "", "run this compiled P4 `FILE` (x.json, with x.p4info.txtpb beside it)")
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
	config := softswitch.Config{DeviceID: f.listen.deviceID}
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
	if f.program != "" {
		program, err := p4.Load(f.program)
		if err != nil {
			return config, nil, usage(err)
		}
		if err := softswitch.CheckProgram(program); err != nil {
			return config, nil, usagef("%s: %w", f.program, err)
		}
		config.Program = &program
	}
	return config, names, nil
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
	return errors.Join(err, printPortStats(log, s.Stats()))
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
