package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/asynclog"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// controlOptions holds the flags of `pi2 control`.
type controlOptions struct {
	file string

	// These describe the one switch of a command line without a file.
	single       controlplane.Switch
	security     transport.Security
	ports, rates []string
	aqmType, tc  string
	sets         []string

	pipeline            string
	listen              string
	listenTLS           controlplane.TLS
	logFormat, logLevel string
}

// flagsBesideConfig may be given with --config. The file replaces the others.
var flagsBesideConfig = []string{
	"config", "pipeline", "listen", "listen-cert", "listen-key", "listen-ca", "insecure", "log-format", "log-level",
}

func (o *controlOptions) define(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringVar(&o.file, "config", "", "YAML `file` of switches and ports")
	flags.StringVar(&o.single.Target, "target", "", "the switch's P4Runtime server, as `HOST:PORT`")
	flags.StringSliceVar(&o.ports, "port", nil, "egress `port` to manage, or a range like 1-48; repeatable")
	flags.StringVar(&o.aqmType, "aqm", "dualpi2", "`type` of AQM: dualpi2, pi2, pie, curvy-red, red or taildrop")
	flags.StringArrayVar(&o.sets, "set", nil, "set a parameter, as in `aqm.target=5ms`; repeatable")
	flags.StringVar(&o.tc, "tc", "", "parameters as the `options` of tc-dualpi2 and tc-stab")
	flags.StringArrayVar(&o.rates, "rate", nil, "link `rate`, as 40mbit or PORT=40mbit; it shapes the port on bmv2 and pi2 switch")
	flags.StringVar(&o.single.Thrift, "thrift", controlplane.ThriftAuto,
		"bmv2's Thrift server, as `HOST:PORT` or off; auto looks for it from port 9090")
	flags.Uint64Var(&o.single.DeviceID, "device-id", 0, "P4Runtime device `id`")
	flags.StringVar(&o.single.Role, "role", "", "P4Runtime role `name`, on a switch that other controllers share")
	flags.StringVar(&o.single.Serve, "serve", "", "serve P4Runtime to a routing controller at `HOST:PORT`, and pass its calls to the switch")
	flags.StringVar(&o.single.ServeTLS.Cert, "serve-cert", "", "serve that over TLS with the certificate in this PEM `file`")
	flags.StringVar(&o.single.ServeTLS.Key, "serve-key", "", "PEM `file` with the key of --serve-cert")
	flags.StringVar(&o.single.ServeTLS.CA, "serve-ca", "", "require routing controllers to be signed by the CA in this PEM `file`")
	flags.BoolVar(&o.single.Displace, "displace", false, "take the switch from a primary that is not pi2, which locks that one out")
	flags.StringVar(&o.single.ProgramFile, "program", "", "compiled P4 `file` to install in place of the built-in program")
	flags.StringVar(&o.single.P4InfoFile, "p4info", "", "the program's P4Info `file`, if not NAME.p4info.txtpb beside it")
	flags.StringVar(&o.pipeline, "pipeline", "",
		"`policy`: install on a switch that has none (default), only attach, or replace any other")
	o.security.AddClientFlags(flags)
	flags.StringVar(&o.listen, "listen", "",
		"`address` for /metrics, /healthz, /readyz, /primaryz and /status, or off (default "+defaultStatusAddress+")")
	flags.StringVar(&o.listenTLS.Cert, "listen-cert", "", "serve HTTPS with the certificate in this PEM `file`")
	flags.StringVar(&o.listenTLS.Key, "listen-key", "", "PEM `file` with the key of --listen-cert")
	flags.StringVar(&o.listenTLS.CA, "listen-ca", "", "require HTTPS clients to be signed by the CA in this PEM `file`")
	flags.StringVar(&o.logFormat, "log-format", "text", "`format` of the log: text or json")
	flags.StringVar(&o.logLevel, "log-level", "info", "lowest `level` to log: debug, info, warn or error")
}

// logger returns a daemon's log, which never blocks. Call asynclog.Flush before exiting.
func (o *controlOptions) logger(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(o.logLevel)); err != nil {
		return nil, fmt.Errorf("--log-level: expected debug, info, warn or error, not %q", o.logLevel)
	}
	format, err := yamlfile.Choose(o.logFormat, "text", "json")
	if err != nil {
		return nil, fmt.Errorf("--log-format: %w", err)
	}
	var handler slog.Handler = slog.NewTextHandler(out, &slog.HandlerOptions{Level: level})
	if format == "json" {
		handler = slog.NewJSONHandler(out, &slog.HandlerOptions{Level: level})
	}
	// By default Go ends the process when the reader of stderr has gone.
	signal.Ignore(syscall.SIGPIPE)
	return asynclog.New(slog.New(handler)), nil
}

// config builds the configuration from the file or the flags, and logs its warnings.
func (o *controlOptions) config(flags *pflag.FlagSet, log *slog.Logger) (config controlplane.Config, err error) {
	var warnings []string
	if o.file != "" {
		config, warnings, err = o.fromFile(flags)
	} else {
		config, warnings, err = o.fromFlags()
	}
	if err != nil {
		return config, err
	}
	for _, warning := range warnings {
		log.Warn("configuration", "detail", warning)
	}
	config.Logger, config.Listen = log, cmp.Or(o.listen, config.Listen)
	config.ListenTLS = cmp.Or(o.listenTLS, config.ListenTLS)
	config.ListenInsecure = config.ListenInsecure || o.security.Insecure
	if o.pipeline != "" {
		policy, err := yamlfile.Choose(o.pipeline, "install", "attach", "replace")
		if err != nil {
			return config, fmt.Errorf("--pipeline: %w", err)
		}
		for i := range config.Switches {
			config.Switches[i].Pipeline = controlplane.PipelinePolicy(policy)
		}
	}
	return config, nil
}

func (o *controlOptions) fromFile(flags *pflag.FlagSet) (config controlplane.Config, warnings []string, err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains(flagsBesideConfig, flag.Name) {
			err = fmt.Errorf("--%s cannot be used with --config; put it in the file", flag.Name)
		}
	})
	if err != nil {
		return config, nil, err
	}
	return controlplane.LoadConfig(o.file)
}

func (o *controlOptions) fromFlags() (controlplane.Config, []string, error) {
	if o.single.Target == "" || len(o.ports) == 0 {
		return controlplane.Config{}, nil, errors.New("give --target and --port, or --config")
	}
	settings, stab, warnings, err := o.portSettings()
	if err != nil {
		return controlplane.Config{}, nil, err
	}
	s := o.single
	s.TLS = controlplane.TLS{CA: o.security.CA, Cert: o.security.Cert, Key: o.security.Key, ServerName: o.security.ServerName}
	s.Insecure, s.ServeInsecure = o.security.Insecure, o.security.Insecure && s.Serve != ""
	for _, text := range o.ports {
		var ports units.PortRange
		if err := ports.UnmarshalText([]byte(text)); err != nil {
			return controlplane.Config{}, nil, fmt.Errorf("--port: %w", err)
		}
		for number := ports.First; number <= ports.Last; number++ {
			s.Ports = append(s.Ports, controlplane.Port{Number: number, AQM: settings, Overhead: stab.Overhead, MPU: stab.MPU, Framing: stab.Framing})
		}
	}
	// A rate for all ports goes first, so that one for a single port overrides it.
	for _, perPort := range []bool{false, true} {
		for _, text := range o.rates {
			if strings.Contains(text, "=") != perPort {
				continue
			}
			if err := applyRate(s.Ports, text); err != nil {
				return controlplane.Config{}, nil, fmt.Errorf("--rate %s: %w", text, err)
			}
		}
	}
	for _, port := range s.Ports {
		for _, warning := range port.AQM.Warnings(port.Rate) {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	return controlplane.Config{Switches: []controlplane.Switch{s}}, warnings, nil
}

func applyRate(ports []controlplane.Port, text string) error {
	chosen := units.PortRange{Last: ^uint32(0)}
	portText, rateText, found := strings.Cut(text, "=")
	if found {
		if err := chosen.UnmarshalText([]byte(portText)); err != nil {
			return err
		}
		text = rateText
	}
	rate, err := units.ParseRate(text)
	if err != nil {
		return err
	}
	matched := false
	for i := range ports {
		if ports[i].Number >= chosen.First && ports[i].Number <= chosen.Last {
			ports[i].Rate, matched = float64(rate), true
		}
	}
	if !matched {
		return errors.New("no --port names that port")
	}
	return nil
}

// portSettings reads --aqm, --set and --tc, with its size table.
func (o *controlOptions) portSettings() (config aqm.Config, stab line.Encapsulation, warnings []string, err error) {
	found, rest, err := line.CutStab(o.tc)
	if err != nil {
		return config, stab, nil, fmt.Errorf("--tc: %w", err)
	}
	config, warnings, err = o.aqmConfig(strings.TrimSpace(rest))
	if found != nil {
		stab = *found
		warnings = append(warnings, fmt.Sprintf("--tc: as on Linux, stab adds to a packet with its Ethernet header, so the overhead is %d", stab.Overhead))
	}
	return config, stab, warnings, err
}

// aqmConfig starts from tc's options or --aqm, and applies each --set.
func (o *controlOptions) aqmConfig(tc string) (config aqm.Config, warnings []string, err error) {
	var kind aqm.Type
	if err := kind.UnmarshalText([]byte(o.aqmType)); err != nil {
		return config, nil, fmt.Errorf("--aqm: %w", err)
	}
	var start any = map[string]aqm.Type{"type": kind}
	if tc != "" {
		if kind != aqm.DualPI2 {
			return config, nil, fmt.Errorf("--tc describes dualpi2, but --aqm is %s", kind)
		}
		var traps []string
		if start, traps, err = aqm.ReadTC(tc); err != nil {
			return config, nil, fmt.Errorf("--tc: %w", err)
		}
		for _, trap := range traps {
			warnings = append(warnings, "--tc: "+trap)
		}
	}
	root, err := yamlfile.Encode(map[string]any{"aqm": start})
	if err != nil {
		return config, nil, err
	}
	doc := yamlfile.FromNode(root)
	for _, set := range o.sets {
		if err := doc.Set(set); err != nil {
			return config, nil, err
		}
	}
	var block struct {
		AQM aqm.Config `yaml:"aqm"`
	}
	err = doc.Decode(&block)
	return block.AQM, append(warnings, doc.Warnings()...), err
}

// withoutFileKeys rewords an error about the one switch of a command line, whose
// user wrote no "switches.0".
func withoutFileKeys(err error) error {
	var fault *yamlfile.Error
	if !errors.As(err, &fault) || fault.File != "" {
		return err
	}
	key := strings.TrimPrefix(fault.Key, "switches.0.")
	if key != "ports" && !strings.HasPrefix(key, "ports.") {
		return fmt.Errorf("%s: %w", key, fault.Err)
	}
	if strings.HasSuffix(fault.Key, ".rate") {
		return fmt.Errorf("--rate: %w", fault.Err)
	}
	return fault.Err
}
