package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/shaper"
	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

type switchFlags struct {
	file                      string
	ports, rates, delays      []string
	overheads, mpus, framings []string
	// control holds the flags that `pi2 control` has too.
	control                  controlOptions
	status, role             string
	program, p4info, entries string
	cpuPort                  uint32
	interpret                bool
	listen                   listenFlags
}

// portFlags are those that a file replaces.
var portFlags = []string{"port", "rate", "overhead", "mpu", "framing", "delay", "aqm", "set", "tc"}

func (f *switchFlags) define(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringVar(&f.file, "config", "", "YAML `FILE` of ports, which SIGHUP reloads; it also runs the controller")
	flags.StringArrayVar(&f.ports, "port", nil, "attach a port to an interface, as `N=IFACE` (repeat for each)")
	flags.StringArrayVar(&f.rates, "rate", nil, "shape what a port sends, as `N=RATE`")
	flags.StringArrayVar(&f.overheads, "overhead", nil, "add to each IP packet, as `[N=]BYTES`")
	flags.StringArrayVar(&f.mpus, "mpu", nil, "the least size that a packet counts for, as `[N=]BYTES`")
	flags.StringArrayVar(&f.framings, "framing", nil, "the line's framing, as `[N=]KIND`: atm or ptm")
	flags.StringArrayVar(&f.delays, "delay", nil, "delay what a port sends, as `N=TIME`")
	flags.StringVar(&f.control.aqmType, "aqm", "", "run the controller too, with this `TYPE` of AQM on each port that has a rate: dualpi2, pi2, pie...")
	flags.StringArrayVar(&f.control.sets, "set", nil, "set a parameter, as in `aqm.target=5ms`; repeatable")
	flags.StringVar(&f.control.tc, "tc", "", "parameters as the `OPTIONS` of tc-dualpi2 and tc-stab")
	flags.StringVar(&f.status, "status", "", "serve the controller's status and metrics on `ADDR`, or off (default "+defaultStatusAddress+")")
	flags.StringVar(&f.role, "role", "", "the controller's P4Runtime role `NAME`, to leave the default role to another")
	flags.StringVar(&f.program, "program", "", "run this compiled P4: a bmv2 JSON `FILE` with its P4Info beside it")
	flags.StringVar(&f.p4info, "p4info", "", "the program's P4Info `FILE`, if it is not beside it")
	flags.StringVar(&f.entries, "entries", "", "start with the table entries in this `FILE` (p4lang/tutorials' runtime JSON)")
	flags.Uint32Var(&f.cpuPort, "cpu-port", p4.CPUPort, "the `PORT` on which the program meets its controller")
	flags.BoolVar(&f.interpret, "interpret", false, "make no machine code of any program, as PI2_INTERPRET=1 does")
	f.listen.add(flags)
	flags.StringVar(&f.control.logFormat, "log-format", "text", "`FORMAT` of the log: text or json")
	flags.StringVar(&f.control.logLevel, "log-level", "info", "lowest `LEVEL` to log: debug, info, warn or error")
}

// config reads the file or the flags. A flag that names a server overrides the file.
func (f *switchFlags) config(flags *pflag.FlagSet) (config shaper.Config, warnings []string, err error) {
	inFile := slices.IndexFunc(portFlags, flags.Changed)
	switch {
	case f.file == "":
		config, warnings, err = f.fromFlags()
	case inFile >= 0:
		err = fmt.Errorf("--%s cannot be used with --config; put it in the file", portFlags[inFile])
	default:
		config, warnings, err = shaper.Load(f.file)
	}
	if err != nil {
		return config, nil, err
	}
	servers, given := &config.Servers, f.listen.security
	if servers.Listen == "" || flags.Changed("listen") {
		servers.Listen = f.listen.address
	}
	servers.Status, servers.Insecure = cmp.Or(f.status, servers.Status), servers.Insecure || given.Insecure
	servers.TLS = cmp.Or(controlplane.TLS{CA: given.CA, Cert: given.Cert, Key: given.Key}, servers.TLS)
	switch {
	case f.cpuPort == 0 || f.cpuPort > p4.CPUPort || portIndex(config.Ports, f.cpuPort) >= 0:
		return config, nil, fmt.Errorf("--cpu-port must be from 1 to %d, and have no interface", p4.CPUPort)
	case !config.Controlled && (f.status != "" || f.role != ""):
		return config, nil, errors.New("--status and --role are the controller's: give --aqm or --config too")
	}
	return config, warnings, inFlagTerms(config.Validate(), config.Ports)
}

// inFlagTerms rewords an error about a key for a user who wrote no file.
func inFlagTerms(err error, ports []shaper.Port) error {
	var fault *yamlfile.Error
	if !errors.As(err, &fault) {
		return err
	}
	var index int
	var key string
	if _, err := fmt.Sscanf(fault.Key, "ports.%d.%s", &index, &key); err != nil {
		return fmt.Errorf("--%s: %w", fault.Key, fault.Err)
	}
	return fmt.Errorf("the %s of port %d: %w", key, ports[index].Number, fault.Err)
}

func portIndex(ports []shaper.Port, number uint32) int {
	return slices.IndexFunc(ports, func(p shaper.Port) bool { return p.Number == number })
}

func (f *switchFlags) fromFlags() (config shaper.Config, warnings []string, err error) {
	if len(f.ports) == 0 {
		return config, nil, errors.New("no port is attached: give --port 1=IFACE --port 2=IFACE, or --config FILE")
	}
	control := f.control
	config.Controlled = control.aqmType != "" || control.tc != "" || len(control.sets) > 0
	control.aqmType = cmp.Or(control.aqmType, "dualpi2")
	settings, stab, warnings, err := control.portSettings()
	if err != nil {
		return config, nil, err
	}
	config.Ports, err = f.readPorts(stab)
	for i := range config.Ports {
		if config.Controlled && config.Ports[i].Rate > 0 {
			config.Ports[i].AQM = &settings
		}
	}
	return config, warnings, err
}

func (f *switchFlags) readPorts(encapsulation line.Encapsulation) (ports []shaper.Port, err error) {
	names, err := perPort("port", f.ports, asText)
	if err != nil {
		return nil, err
	}
	for _, number := range slices.Sorted(maps.Keys(names)) {
		ports = append(ports, shaper.Port{Number: number, Interface: names[number], Line: encapsulation})
	}
	return ports, errors.Join(
		setPorts(ports, "rate", f.rates, func(p *shaper.Port, text string) error {
			err := (*units.Rate)(&p.Rate).Set(text)
			if err == nil && p.Rate < 1 {
				return errors.New("must be above zero; leave it out for no limit")
			}
			return err
		}),
		setPorts(ports, "delay", f.delays, func(p *shaper.Port, text string) (err error) {
			p.Delay, err = units.ParseDuration(text)
			return err
		}),
		setLines(ports, "overhead", f.overheads), setLines(ports, "mpu", f.mpus), setLines(ports, "framing", f.framings),
	)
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
		_, twice := all[uint32(number)]
		if twice {
			return nil, usagef("--%s is given twice for port %d", flag, number)
		}
		if all[uint32(number)], err = parse(right); err != nil {
			return nil, usagef("--%s %q: %w", flag, text, err)
		}
	}
	return all, nil
}

func asText(text string) (string, error) { return text, nil }

// setPorts applies a flag's values of the form N=VALUE.
func setPorts(ports []shaper.Port, flag string, values []string, set func(*shaper.Port, string) error) error {
	texts, err := perPort(flag, values, asText)
	for _, number := range slices.Sorted(maps.Keys(texts)) {
		index := portIndex(ports, number)
		if index < 0 {
			return fmt.Errorf("--%s names port %d, but there is no --port %[2]d=IFACE", flag, number)
		}
		if err := set(&ports[index], texts[number]); err != nil {
			return fmt.Errorf("--%s %q: %w", flag, fmt.Sprint(number, "=", texts[number]), err)
		}
	}
	return err
}

// setLines applies --overhead, --mpu or --framing. A value without N= is for the ports that have none of their
// own.
func setLines(ports []shaper.Port, key string, values []string) error {
	set := func(p *shaper.Port, text string) error {
		node, err := yamlfile.Encode(map[string]string{key: text})
		return errors.Unwrap(cmp.Or(err, yamlfile.DecodeNode(node, &p.Line)))
	}
	var single []string
	for _, text := range values {
		if strings.Contains(text, "=") {
			single = append(single, text)
			continue
		}
		for i := range ports {
			if err := set(&ports[i], text); err != nil {
				return fmt.Errorf("--%s: %w", key, err)
			}
		}
	}
	return setPorts(ports, key, single, set)
}

// switchConfig returns all of a switch but its ports. It tries the program and its entries first.
func (f *switchFlags) switchConfig() (config softswitch.Config, err error) {
	config = softswitch.Config{DeviceID: f.listen.deviceID, CPUPort: f.cpuPort, Interpret: f.interpret}
	config.Program, err = loadProgram(f.program, f.p4info)
	if err != nil || config.Program == nil && f.entries == "" {
		return config, err
	}
	program := cmp.Or(config.Program, new(p4.V1Model()))
	info, err := program.Info()
	if err != nil {
		return config, err
	}
	trial, err := datapath.Load(program.Config, info, 0, true)
	if err != nil {
		return config, fmt.Errorf("%s: %w", f.program, err)
	}
	entries, err := p4entries.Load(f.entries, info)
	if err != nil {
		return config, err
	}
	config.Updates = entries.Updates
	return config, entries.Apply(trial.Write)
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
