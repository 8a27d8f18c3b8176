package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/shaper"
	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/asynclog"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/softswitch"
)

func init() { register(newSwitchCommand) }

func newSwitchCommand() *cobra.Command {
	var f switchFlags
	cmd := &cobra.Command{
		Use:   "switch (--port 1=IFACE --port 2=IFACE | --config FILE)",
		Short: "Run the embedded P4 switch on network interfaces, as an L4S shaper or for a controller",
		Long: `Run the compiled P4 program on network interfaces, with a P4Runtime server.

Ports 1 and 2, 3 and 4, ... are cross-connected. With --aqm or --config the
controller runs in this process, for each port that has a rate. Otherwise a port
is one tail-drop queue until "pi2 control" configures it. Lost packets are
logged, with the reason. Needs Linux and CAP_NET_RAW.`,
		Example: `  pi2 switch --port 1=lan --port 2=wan --rate 1=95mbit --rate 2=19mbit --overhead 18 --mpu 64 --aqm dualpi2
  pi2 switch --config /etc/pi2/switch.yaml
  pi2 switch --port 1=eth1 --port 2=eth2 --delay 1=10ms`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return (&switchRun{flags: &f, cmd: cmd}).run() },
	}
	f.define(cmd.Flags())
	return cmd
}

// switchRun is one run of `pi2 switch`.
type switchRun struct {
	flags   *switchFlags
	cmd     *cobra.Command
	log     *slog.Logger
	shaper  *shaper.Shaper
	servers shaper.Servers // as of the start
	ports   int
	warned  []string
}

func (r *switchRun) run() (err error) {
	// Until this is done a SIGHUP would end the process, and cut the wire.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	if err := r.start(); err != nil {
		return err
	}
	defer asynclog.Flush(r.log)
	ctx, cancel := context.WithCancel(r.cmd.Context())
	var controlling sync.WaitGroup
	defer func() {
		cancel()
		controlling.Wait()
		err = errors.Join(err, r.shaper.Close())
	}()
	failed := make(chan error, 2)
	if err := r.serveP4Runtime(ctx, failed); err != nil {
		return err
	}
	if r.shaper.Controller != nil {
		stop, err := r.serveStatus()
		if err != nil {
			return err
		}
		defer stop()
		controlling.Go(func() { failed <- r.shaper.Control(ctx) })
	}
	for err == nil && ctx.Err() == nil {
		select {
		case err = <-failed:
		case <-ctx.Done():
		case <-hangups:
			r.reload()
		}
	}
	return errors.Join(err, r.printTotals())
}

// printTotals gives up if nobody reads stderr, so that the switch can still stop.
func (r *switchRun) printTotals() error {
	asynclog.Flush(r.log)
	out, stats, losses := r.cmd.ErrOrStderr(), r.shaper.Switch.Stats(), r.shaper.Switch.Losses()
	printed := make(chan error, 1)
	go func() { printed <- errors.Join(printPortStats(out, stats), printLosses(out, losses)) }()
	select {
	case err := <-printed:
		return err
	case <-time.After(time.Second / 2):
		return nil
	}
}

func (r *switchRun) start() (err error) {
	if r.log, err = r.flags.control.logger(r.cmd.ErrOrStderr()); err != nil {
		return usage(err)
	}
	config, warnings, err := r.flags.config(r.cmd.Flags())
	if err != nil {
		return usage(err)
	}
	base, err := r.flags.switchConfig()
	if err != nil {
		return usage(err)
	}
	base.Logger, r.servers, r.ports = r.log, config.Servers, len(config.Ports)
	r.shaper, err = shaper.Start(base, config, r.flags.role)
	if errors.As(err, new(shaper.InputError)) {
		return usage(withoutFileKeys(err))
	}
	if err == nil {
		r.warn(config, warnings)
	}
	return err
}

func (r *switchRun) serveP4Runtime(ctx context.Context, failed chan<- error) error {
	state := "is off"
	if r.servers.Listen != shaper.Off {
		listener, options, err := (&listenFlags{address: r.servers.Listen, security: r.servers.Security()}).open(ctx)
		if err != nil {
			return err
		}
		state = "on " + listener.Addr().String()
		go func() { failed <- r.shaper.Switch.Serve(listener, options...) }()
	}
	r.log.Info(fmt.Sprintf("forwarding on %d ports; P4Runtime %s", r.ports, state))
	return nil
}

// serveStatus uses TLS only beyond loopback, so that `pi2 status` needs no certificate on the box.
func (r *switchRun) serveStatus() (stop func(), err error) {
	config := controlplane.Config{Listen: cmp.Or(r.servers.Status, defaultStatusAddress), ListenInsecure: r.servers.Insecure}
	if (transport.Security{}).CheckAddress(config.Listen) != nil {
		config.ListenTLS = r.servers.TLS
	}
	stop, err = serveStatus(config, r.shaper.Controller.Handler(), r.log)
	if err != nil && r.servers.Status == "" {
		r.log.Warn("serving no status or metrics; choose an address with --status", "error", err)
		return func() {}, nil
	}
	return stop, err
}

func (r *switchRun) reload() {
	if r.flags.file == "" {
		r.log.Warn("nothing to reload without --config")
		return
	}
	var config shaper.Config
	var warnings []string
	err := r.shaper.Reload(func() (_ shaper.Config, err error) {
		config, warnings, err = r.flags.config(r.cmd.Flags())
		return config, err
	})
	if err != nil {
		r.log.Error("reload refused; the running configuration stays", "error", err)
		return
	}
	r.log.Info("reloaded", "ports", len(config.Ports))
	if config.Servers != r.servers {
		warnings = append(warnings, "a change of listen, status, tls or insecure takes effect at the next start")
	}
	r.warn(config, warnings)
}

// warn logs the warnings that the last configuration did not have.
func (r *switchRun) warn(config shaper.Config, warnings []string) {
	warnings = append(warnings, config.Warnings()...)
	warnings = append(warnings, config.Exposure("P4Runtime", r.servers.Listen), config.Exposure("the status", r.servers.Status))
	if r.flags.program == "" {
		warnings = append(warnings, config.LonePorts()...)
	}
	for _, warning := range warnings {
		if warning != "" && !slices.Contains(r.warned, warning) {
			r.log.Warn(warning)
		}
	}
	r.warned = warnings
}

func printLosses(w io.Writer, losses map[uint32]map[string]uint64) (err error) {
	for _, number := range slices.Sorted(maps.Keys(losses)) {
		for _, reason := range slices.Sorted(maps.Keys(losses[number])) {
			count := losses[number][reason]
			if count > 0 && err == nil {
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
