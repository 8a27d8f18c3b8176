package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"

	"github.com/spf13/pflag"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/tofino"
	"github.com/pi2-aqm/pi2/internal/transport"
)

// defaultClientID is an id that no other client is likely to have. The SDE's examples, and so most clients,
// use 0.
const defaultClientID = 9332

type tofinoFlags struct{ agent tofino.Agent }

func (f *tofinoFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.agent.Switch.Address, "bfrt", "", "stand in front of the Tofino whose bf_switchd serves BF Runtime at `HOST:PORT`")
	flags.StringVar(&f.agent.Program, "bfrt-program", "", "the `NAME` of the running program, if more than one has the AQM")
	flags.Uint32Var(&f.agent.Switch.ClientID, "bfrt-client-id", defaultClientID, "an `ID` that no other BF Runtime client has")
	flags.Uint32Var(&f.agent.Switch.Device, "bfrt-device", 0, "the chip's `NUMBER` in bf_switchd")
	flags.BoolVar(&f.agent.LeaveTrafficManager, "leave-traffic-manager", false, "do not set a Tofino's weights, queue depths and shapers")
}

// checkAgentMode refuses a flag that is for the other kind of hardware.
func checkAgentMode(flags *pflag.FlagSet) error {
	for _, name := range []string{"port", "rate", "overhead", "on-chip-pi"} {
		if flags.Changed(name) && flags.Changed("bfrt") {
			return usagef("--%s is for the FPGA core; with --bfrt, pi2 control says which ports to manage, and at what rate", name)
		}
	}
	for _, name := range []string{"bfrt-program", "bfrt-client-id", "bfrt-device", "leave-traffic-manager"} {
		if flags.Changed(name) && !flags.Changed("bfrt") {
			return usagef("--%s has no effect without --bfrt", name)
		}
	}
	return nil
}

func (f *tofinoFlags) run(ctx context.Context, listen *listenFlags, log io.Writer) error {
	agent := f.agent
	agent.Switch.Insecure = listen.security.Insecure
	err := transport.Security{Insecure: agent.Switch.Insecure}.CheckAddress(agent.Switch.Address)
	if errors.Is(err, transport.ErrPlaintext) {
		return usagef("--bfrt %s: BF Runtime has no TLS, so run the agent on the switch and give 127.0.0.1, or add --insecure", agent.Switch.Address)
	}
	if err != nil {
		return usagef("--bfrt: %w", err)
	}
	listener, options, err := listen.open(ctx)
	if err != nil {
		return err
	}
	defer listener.Close()
	agent.DeviceID, agent.Options, agent.Log = listen.deviceID, options, slog.New(slog.NewTextHandler(log, nil))
	fmt.Fprintf(log, "P4Runtime on %s\n", listener.Addr())
	return agent.Serve(ctx, listener.(*net.TCPListener))
}
