package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/asynclog"
	"github.com/pi2-aqm/pi2/internal/transport"
)

func init() { register(newControlCommand) }

// defaultStatusAddress is where `pi2 control` listens and `pi2 status` asks.
const defaultStatusAddress = "127.0.0.1:9560"

func newControlCommand() *cobra.Command {
	var options controlOptions
	cmd := &cobra.Command{
		Use:   "control (--target HOST:PORT --port N... | --config FILE)",
		Short: "Run the controller for the ports of P4Runtime switches",
		Long: `Run the controller for the ports of P4Runtime switches.

It installs the pipeline on a switch that has none, configures the ports, and
updates their probabilities until it is stopped. A second copy stands by and
takes over if the first fails. SIGHUP reloads the file given with --config.

It leaves a switch to any other controller that is primary there. To share one
with a routing controller, use --role, or --serve if the switch has no roles.`,
		Example: `  pi2 control --target 127.0.0.1:9559 --port 2
  pi2 control --target 127.0.0.1:9559 --port 2 --rate 40mbit --tc 'target 5ms step_thresh 500us'
  pi2 control --config /etc/pi2/pi2.yaml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runControl(cmd, &options) },
	}
	options.define(cmd.Flags())
	return cmd
}

func runControl(cmd *cobra.Command, options *controlOptions) error {
	// Until this is done a SIGHUP would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	log, err := options.logger(cmd.ErrOrStderr())
	if err != nil {
		return usage(err)
	}
	defer asynclog.Flush(log)
	config, err := options.config(cmd.Flags(), log)
	if err != nil {
		return usage(err)
	}
	controller, err := controlplane.New(config)
	if err != nil {
		return usage(withoutFileKeys(err))
	}
	stopServing, err := serveStatus(config, controller.Handler(), log)
	if err != nil {
		return err
	}
	defer stopServing()

	ended := make(chan error, 1)
	go func() { ended <- controller.Run(cmd.Context()) }()
	for {
		select {
		case err := <-ended:
			return err
		case <-hangups:
			if options.file == "" {
				log.Warn("nothing to reload without --config")
				continue
			}
			var next controlplane.Config
			err := controller.ReloadFrom(func() (_ controlplane.Config, err error) {
				next, err = options.config(cmd.Flags(), log)
				return next, err
			})
			logReload(log, config, next, err)
		}
	}
}

func logReload(log *slog.Logger, first, next controlplane.Config, err error) {
	if err != nil {
		log.Error("reload refused; the running configuration stays", "error", err)
		return
	}
	log.Info("reloaded", "switches", len(next.Switches))
	if next.Listen != first.Listen || next.ListenTLS != first.ListenTLS {
		log.Warn("a change of listen or listen_tls takes effect at the next start")
	}
}

// serveStatus serves the controller's routes until stop is called.
func serveStatus(config controlplane.Config, handler http.Handler, log *slog.Logger) (stop func(), err error) {
	if config.Listen == "off" {
		return func() {}, nil
	}
	address := cmp.Or(config.Listen, defaultStatusAddress)
	files := config.ListenTLS
	security := transport.Security{Cert: files.Cert, Key: files.Key, CA: files.CA, Insecure: config.ListenInsecure}
	tlsConfig, err := security.ServerTLS(address)
	if err != nil {
		return nil, usage(err)
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	if err != nil && config.Listen == "" {
		// A second replica on one host should start without being told a port.
		log.Warn("serving no status or metrics; choose an address with --listen", "error", err)
		return func() {}, nil
	}
	if err != nil {
		return nil, err
	}
	log.Info("serving status and metrics", "address", listener.Addr().String(), "tls", tlsConfig != nil)
	if tlsConfig != nil {
		listener = tls.NewListener(listener, tlsConfig)
	}
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), MaxHeaderBytes: 16 << 10,
		ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
	}
	go func() { _ = server.Serve(listener) }() // It returns when stop closes it.
	return func() { _ = server.Close() }, nil
}
