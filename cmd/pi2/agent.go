package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/rtlmodel"
	"github.com/pi2-aqm/pi2/internal/units"
)

func init() { register(newAgentCommand) }

type agentFlags struct {
	ports, rates []string
	overhead     uint8
	onChipTarget time.Duration
	listen       listenFlags
	tofino       tofinoFlags
}

func newAgentCommand() *cobra.Command {
	var f agentFlags
	cmd := &cobra.Command{
		Use:   "agent (--port N=DEVICE | --bfrt HOST:PORT)",
		Short: "Serve P4Runtime in front of the FPGA core or a Tofino",
		Long: `Serve P4Runtime in front of FPGA cores, one for each egress port, or in front of
a Tofino's bf_switchd, so that "pi2 control" drives them as it does a P4 switch.

DEVICE is a UIO device or a PCI BAR, followed by @OFFSET if the core is not at
its start, or a board's serial line, followed by @BAUD for another speed than
1000000. The word "model" runs the Verilated core, with no traffic. Starting or
stopping the agent leaves a core's settings alone. For a board it prints the
links, the memory test and the counts of frames, and again when they change.

With --bfrt, the agent uses the program that bf_switchd runs, and sets up the
traffic manager of the ports that the controller manages.`,
		Example: `  pi2 agent --port 1=/dev/uio0
  pi2 agent --port 1=/sys/bus/pci/devices/0000:01:00.0/resource2@0x100000 --rate 1=10gbit
  pi2 agent --port 1=/dev/ttyUSB0
  pi2 agent --port 1=model
  pi2 agent --bfrt 127.0.0.1:50052`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkAgentMode(cmd.Flags()); err != nil {
				return err
			}
			if cmd.Flags().Changed("bfrt") {
				return f.tofino.run(cmd.Context(), &f.listen, cmd.ErrOrStderr())
			}
			return f.run(cmd.Context(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.ports, "port", nil, "give a core a port number, as `N=DEVICE[@OFFSET]` (repeat for each)")
	flags.StringArrayVar(&f.rates, "rate", nil, "shape a port, as `N=RATE`, counting IP bytes; 0 stops shaping")
	flags.Uint8Var(&f.overhead, "overhead", 0, "`BYTES` that --rate adds to each packet (38 for Ethernet on the wire)")
	flags.DurationVar(&f.onChipTarget, "on-chip-pi", 0, "have the cores update p' themselves, with this `TARGET`; they then need no controller")
	f.tofino.add(flags)
	f.listen.add(flags)
	return cmd
}

// coreAddress says where a core's registers are.
type coreAddress struct {
	path   string
	offset int64 // or a serial line's speed
}

var modelAddress = coreAddress{path: "model"}

func parseCoreAddress(text string) (address coreAddress, err error) {
	address.path = text
	// Device-tree paths have an @ of their own, but never in their last part.
	at := strings.LastIndex(text, "@")
	if at > strings.LastIndex(text, "/") {
		address.path = text[:at]
		if address.offset, err = strconv.ParseInt(text[at+1:], 0, 64); err != nil {
			return address, errors.New("the offset or speed after @ must be a number, such as 0x10000")
		}
	}
	if address.path == "" {
		return address, errors.New("the device is missing")
	}
	return address, nil
}

func (f *agentFlags) parse() (map[uint32]coreAddress, map[uint32]units.Rate, error) {
	taken := map[coreAddress]bool{}
	addresses, addressesErr := perPort("port", f.ports, func(text string) (coreAddress, error) {
		address, err := parseCoreAddress(text)
		if err == nil && taken[address] {
			err = errors.New("another port has this core")
		}
		taken[address] = address != modelAddress
		return address, err
	})
	rates, ratesErr := perPort("rate", f.rates, units.ParseRate)
	if err := errors.Join(addressesErr, ratesErr); err != nil {
		return nil, nil, err
	}
	if len(addresses) == 0 {
		return nil, nil, usagef("no core is attached: give --port 1=/dev/uio0, --port 1=model, or for a Tofino --bfrt 127.0.0.1:50052")
	}
	for number := range rates {
		_, found := addresses[number]
		if !found {
			return nil, nil, usagef("port %d has a rate but no --port %[1]d=DEVICE", number)
		}
	}
	if f.overhead != 0 && len(rates) == 0 {
		return nil, nil, usagef("--overhead has no effect without --rate")
	}
	return addresses, rates, nil
}

type closableBus interface {
	hw.Bus
	io.Closer
}

func (a coreAddress) open(ctx context.Context, log io.Writer) (closableBus, error) {
	if a != modelAddress {
		line, err := hw.OpenSerial(a.path, int(cmp.Or(a.offset, hw.DefaultBaud)))
		if errors.Is(err, hw.ErrNotSerial) {
			return hw.Map(a.path, a.offset)
		}
		return line, err
	}
	executable, err := rtlmodel.Build(ctx, rtlmodel.Standard, log)
	if err != nil {
		return nil, err
	}
	model, err := rtlmodel.Start(executable)
	if err != nil {
		return nil, err
	}
	return rtlmodel.NewLive(model), nil
}

// prepare applies the flags to a core, and warns if it is too small for them.
func (f *agentFlags) prepare(number uint32, core *hw.Core, rates map[uint32]units.Rate, log io.Writer) error {
	rate, given := rates[number]
	if given {
		if err := core.SetRate(float64(rate), int(f.overhead)); err != nil {
			return usagef("--rate for port %d: %w", number, err)
		}
	}
	if f.onChipTarget != 0 {
		config := aqm.Default(aqm.DualPI2)
		config.Target = f.onChipTarget
		if err := core.UseOnChipPI(config); err != nil {
			return usagef("--on-chip-pi for port %d: %w", number, err)
		}
	}
	shortfall, err := core.Shortfall()
	if err == nil && shortfall != "" {
		fmt.Fprintf(log, "warning: port %d: %s\n", number, shortfall)
	}
	return err
}

func (f *agentFlags) run(ctx context.Context, log io.Writer) error {
	addresses, rates, err := f.parse()
	if err != nil {
		return err
	}
	listener, options, err := f.listen.open(ctx)
	if err != nil {
		return err
	}
	defer listener.Close()
	cores := map[uint32]*hw.Core{}
	for _, number := range slices.Sorted(maps.Keys(addresses)) {
		bus, err := addresses[number].open(ctx, log)
		if err != nil {
			return fmt.Errorf("port %d: %w", number, err)
		}
		defer bus.Close()
		if cores[number], err = hw.Open(bus); err != nil {
			return fmt.Errorf("port %d: %s: %w", number, addresses[number].path, err)
		}
		fmt.Fprintf(log, "port %d: %v\n", number, cores[number])
	}
	agent, err := hw.NewAgent(cores)
	if err != nil {
		return err
	}
	for _, number := range slices.Sorted(maps.Keys(cores)) {
		if err := f.prepare(number, cores[number], rates, log); err != nil {
			return err
		}
	}
	var boards []*boardWatcher
	for _, number := range slices.Sorted(maps.Keys(cores)) {
		board := &boardWatcher{number: number, core: cores[number], log: log}
		if err := board.report(); err != nil {
			return fmt.Errorf("port %d: %w", number, err)
		}
		boards = append(boards, board)
	}
	fmt.Fprintf(log, "P4Runtime on %s\n", listener.Addr())
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	watching.Go(func() { watchBoards(ctx, boards) })
	return agent.Serve(ctx, listener, f.listen.deviceID, options...)
}
