package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pi2-aqm/pi2/p4"
)

func init() { register(newStandInCommand) }

const standInName = "simple_switch_grpc"

// argumentsOf returns the command line of pi2, which under a name such as bmv2's is the stand-in.
func argumentsOf(argv []string) []string {
	if strings.HasSuffix(filepath.Base(argv[0]), "switch_grpc") {
		return append([]string{standInName}, argv[1:]...)
	}
	return argv[1:]
}

func newStandInCommand() *cobra.Command {
	return &cobra.Command{
		Use:   standInName + " [OPTIONS] (PROGRAM.json | --no-p4) [-- TARGET-OPTIONS]",
		Short: "Run the embedded switch with the command line of bmv2, for Mininet scripts",
		Long: `Run "pi2 switch" with the command line of bmv2's simple_switch_grpc. A link to
pi2 whose name ends in switch_grpc does the same.

It takes -i N@IFACE, --device-id, --no-p4, --thrift-port, --grpc-server-addr,
--cpu-port, --priority-queues and --drop-port 511. Options for logs, captures
and the debugger have no effect. In place of 0.0.0.0 it listens on 127.0.0.1.
Until a controller installs a program, --no-p4 runs the built-in one.
The Thrift port opens, since scripts wait for it, but serves nothing.`,
		Example:            "  pi2 " + standInName + " -i 1@s1-eth1 -i 2@s1-eth2 --no-p4 -- --grpc-server-addr 127.0.0.1:50051",
		DisableFlagParsing: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := parseStandIn(args)
			if errors.Is(err, pflag.ErrHelp) {
				return cmd.Help()
			} else if err != nil {
				return usage(err)
			}
			return s.run(cmd.Context(), cmd.ErrOrStderr())
		},
	}
}

// standIn is bmv2's command line in the terms of `pi2 switch`.
type standIn struct {
	args, warnings []string
	thriftPort     uint16
}

// The options of bmv2 that the stand-in takes and ignores, without a value and with one.
var (
	idleSwitches = []string{"log-console", "log-flush", "debugger", "enable-swap", "disable-swap"}
	idleOptions  = []string{"nanolog", "notifications-addr", "debugger-addr", "log-file", "dump-packet-data", "max-port-count"}
)

func parseStandIn(args []string) (s standIn, err error) {
	flags := pflag.NewFlagSet(standInName, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	ports := flags.StringArrayP("interface", "i", nil, "")
	device, cpuPort := flags.String("device-id", "0", ""), flags.String("cpu-port", strconv.Itoa(p4.CPUPort), "")
	address, noP4 := flags.String("grpc-server-addr", "0.0.0.0:9559", ""), flags.Bool("no-p4", false, "")
	queues, dropPort := flags.Uint("priority-queues", 1, ""), flags.Uint("drop-port", 511, "")
	flags.Uint16Var(&s.thriftPort, "thrift-port", 0, "")
	flags.StringP("log-level", "L", "", "")
	flags.String("pcap", "", "")
	for _, name := range idleSwitches {
		flags.Bool(name, false, "")
	}
	for _, name := range idleOptions {
		flags.String(name, "", "")
	}
	if err := flags.Parse(flatten(args)); err != nil {
		return s, err
	}
	switch {
	case flags.NArg() > 1 || flags.NArg() == 0 && !*noP4:
		return s, errors.New("give one compiled program, or --no-p4")
	case *queues > 8:
		return s, errors.New("--priority-queues: a port has 8 queues")
	case *dropPort != 511:
		return s, errors.New("--drop-port: only 511 is supported")
	case len(*ports) == 0:
		return s, errors.New("no port is attached: give -i 1@IFACE -i 2@IFACE")
	}
	host, port, err := net.SplitHostPort(*address)
	if err != nil {
		return s, fmt.Errorf("--grpc-server-addr: %w", err)
	}
	// Scripts ask for every address, in plaintext, and then connect over loopback.
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	s.args = []string{"--device-id", *device, "--cpu-port", *cpuPort, "--listen", net.JoinHostPort(host, port)}
	for _, given := range *ports {
		number, name, found := strings.Cut(given, "@")
		if !found {
			return s, fmt.Errorf("-i %q: expected N@IFACE", given)
		}
		s.args = append(s.args, "--port", number+"="+name)
	}
	if flags.Changed("pcap") {
		s.warnings = append(s.warnings, "--pcap has no effect: run tcpdump on the interfaces")
	}
	if *noP4 {
		return s, nil
	}
	// bmv2 needs no P4Info to start, and a P4Runtime controller installs the program anyway.
	_, missing := os.Stat(flags.Arg(0))
	if _, err := p4.Load(flags.Arg(0)); err != nil && missing == nil {
		s.warnings = append(s.warnings, fmt.Sprintf("the built-in program runs until a controller installs another: %v", err))
	} else {
		s.args = append(s.args, "--program", flags.Arg(0))
	}
	return s, nil
}

// flatten drops the -- before the target's options, and gives --pcap the folder that it may lack.
func flatten(args []string) (flat []string) {
	for i, arg := range args {
		if arg == "--pcap" && (i+1 == len(args) || strings.HasPrefix(args[i+1], "-")) {
			arg = "--pcap=."
		}
		flat = append(flat, arg)
	}
	return slices.DeleteFunc(flat, func(arg string) bool { return arg == "--" })
}

func (s standIn) run(ctx context.Context, log io.Writer) error {
	for _, warning := range s.warnings {
		fmt.Fprintln(log, "pi2: warning:", warning)
	}
	if s.thriftPort != 0 {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprint("127.0.0.1:", s.thriftPort))
		if err != nil {
			return fmt.Errorf("--thrift-port: %w", err)
		}
		defer listener.Close()
		go refuseThrift(listener, log)
	}
	cmd := newSwitchCommand()
	cmd.SetErr(log)
	cmd.SetContext(ctx)
	if err := cmd.ParseFlags(s.args); err != nil {
		return usage(err)
	}
	return cmd.RunE(cmd, nil)
}

// refuseThrift ends each connection, and says why the first time.
func refuseThrift(listener net.Listener, log io.Writer) {
	for first := true; ; first = false {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		_ = connection.Close()
		if first {
			fmt.Fprintln(log, "pi2: warning: this switch has no Thrift API, so simple_switch_CLI cannot program it: use P4Runtime")
		}
	}
}
