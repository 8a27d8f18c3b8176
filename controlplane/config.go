package controlplane

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/bmv2"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
)

// Limits on one controller.
const (
	maxSwitches = 1024
	maxPorts    = 16384
	maxPortID   = 65535
)

// Config describes the switches and ports that a controller manages. Only
// Switches is required.
type Config struct {
	// Listen, ListenTLS and ListenInsecure say where `pi2 control` serves Handler.
	// The controller itself does not listen there.
	Listen         string `yaml:"listen,omitempty"`
	ListenTLS      TLS    `yaml:"listen_tls,omitempty"`
	ListenInsecure bool   `yaml:"listen_insecure,omitempty"`

	// StatsInterval is the time between two reads of a port's counters. The
	// default is 10 ms for each port of the controller, and at least 1 s.
	StatsInterval time.Duration `yaml:"stats_interval"`
	// TakeoverAfter is how long a standby watches a primary that has stopped
	// updating before it takes over. The default is 500 ms.
	TakeoverAfter time.Duration `yaml:"takeover_after"`

	Switches []Switch `yaml:"switches"`

	// Logger defaults to slog.Default. It is called from a goroutine of its own, so one
	// that blocks loses lines but delays nothing. Reload leaves it as it is.
	Logger *slog.Logger
}

// Switch is one P4Runtime device.
type Switch struct {
	// Name identifies the switch in logs, metrics and reloads. It defaults to Target.
	Name string `yaml:"name"`
	// Target is the P4Runtime server's HOST:PORT.
	Target   string `yaml:"target"`
	DeviceID uint64 `yaml:"device_id"`
	// Role is the P4Runtime role, for a switch that other controllers share.
	Role string `yaml:"role,omitempty"`
	// Displace lets the controller take the switch from a primary that is not pi2.
	Displace bool `yaml:"displace,omitempty"`
	TLS      TLS  `yaml:"tls,omitempty"`
	// Insecure allows plaintext to an address other than loopback.
	Insecure bool `yaml:"insecure,omitempty"`
	// Thrift is the HOST:PORT of bmv2's Thrift server, through which queues get
	// their rate and depth. ThriftAuto finds it; empty or "off" leaves the queues alone.
	Thrift string `yaml:"thrift,omitempty"`

	// Serve is a HOST:PORT at which the controller serves P4Runtime to a routing
	// controller, and passes its calls to the switch. ServeInsecure allows plaintext
	// there on an address other than loopback.
	Serve         string `yaml:"serve,omitempty"`
	ServeTLS      TLS    `yaml:"serve_tls,omitempty"`
	ServeInsecure bool   `yaml:"serve_insecure,omitempty"`
	// Session, if set, is used in place of a connection to Target, which may then be
	// empty. DeviceID and Role must be the session's.
	Session *Session

	// Pipeline says when the program is installed. The default is Install, or Attach
	// with a Session.
	Pipeline PipelinePolicy `yaml:"pipeline"`
	// ProgramFile is a device configuration, such as bmv2 JSON or a vendor's
	// binary. P4InfoFile defaults to NAME.p4info.txtpb beside it.
	ProgramFile string `yaml:"program,omitempty"`
	P4InfoFile  string `yaml:"p4info,omitempty"`
	// Program can be given in place of the two files. The default is p4.V1Model.
	Program *p4.Program

	Ports []Port `yaml:"ports"`
}

// ThriftAuto is the value of Switch.Thrift that looks for bmv2's Thrift server on the target's host, at the
// ports from 9090 that p4lang/tutorials uses. It has no effect on other switches, and changes the queues only
// if a port has a rate.
const ThriftAuto = bmv2.Auto

const thriftOff = "off"

// PipelinePolicy says what may be done to a switch's pipeline.
type PipelinePolicy string

// The policies. Under each, a pipeline with the AQM's names can be driven as it is.
const (
	// Install puts the program on a switch that has none.
	Install PipelinePolicy = "install"
	// Attach never installs anything.
	Attach PipelinePolicy = "attach"
	// Replace installs the program over any other, which clears the switch's state.
	Replace PipelinePolicy = "replace"
)

// Port is one egress port.
type Port struct {
	Number uint32 `yaml:"port"`
	// Rate is the link's rate in bits per second, if known. It keeps the step
	// from falling under two packets' time, and it shapes the port on bmv2 and pi2 switch.
	Rate float64 `yaml:"rate,omitempty" unit:"rate"`
	// Overhead, MPU and Framing make Rate count bytes on the line, not IP bytes. Overhead is added to each
	// packet, and the sum is raised to MPU. Framing is "atm" or "ptm".
	Overhead int    `yaml:"overhead,omitempty" unit:"bytes"`
	MPU      int    `yaml:"mpu,omitempty" unit:"bytes"`
	Framing  string `yaml:"framing,omitempty"`
	// AQM defaults to DualPI2 when its Type is empty.
	AQM aqm.Config `yaml:"aqm"`
	// Law, if set, replaces the control law of the AQM, whose type must be one that has a law. Each Reload
	// makes a new one, which resumes from the port's p'.
	Law aqm.LawMaker
}

// TLS names the PEM files of one end of a connection. Any field turns TLS on.
type TLS struct {
	// CA signs the other end's certificate. Without it a client trusts the
	// system's roots, and a server asks for no certificate.
	CA   string `yaml:"ca,omitempty"`
	Cert string `yaml:"cert,omitempty"`
	Key  string `yaml:"key,omitempty"`
	// ServerName is the name that a client expects, if not the address's host.
	ServerName string `yaml:"server_name,omitempty"`
}

func (t TLS) security(insecure bool) transport.Security {
	return transport.Security{CA: t.CA, Cert: t.Cert, Key: t.Key, ServerName: t.ServerName, Insecure: insecure}
}

// withDefaults returns a copy of c in which nothing is left to a default.
func (c Config) withDefaults() Config {
	switches, ports := make([]Switch, len(c.Switches)), 0
	for i, s := range c.Switches {
		if s.Session != nil {
			s.Name, s.Pipeline = cmp.Or(s.Name, s.Target, "session"), cmp.Or(s.Pipeline, Attach)
		}
		s.Name, s.Pipeline = cmp.Or(s.Name, s.Target), cmp.Or(s.Pipeline, Install)
		s.Ports = append([]Port(nil), s.Ports...)
		for j := range s.Ports {
			if s.Ports[j].AQM.Type == "" {
				s.Ports[j].AQM = aqm.Default(aqm.DualPI2)
			}
		}
		switches[i], ports = s, ports+len(s.Ports)
	}
	c.Switches = switches
	c.StatsInterval = cmp.Or(c.StatsInterval, max(time.Second, time.Duration(ports)*10*time.Millisecond))
	c.TakeoverAfter = cmp.Or(c.TakeoverAfter, 500*time.Millisecond)
	return c
}

// validate judges a configuration with its defaults. It opens no file.
func (c Config) validate() error {
	switch {
	case len(c.Switches) == 0 || len(c.Switches) > maxSwitches:
		return yamlfile.Invalid("switches", "must list from 1 to %d switches", maxSwitches)
	case c.StatsInterval < 10*time.Millisecond || c.StatsInterval > time.Hour:
		return yamlfile.Invalid("stats_interval", "must be from 10ms to 1h")
	case c.TakeoverAfter < 50*time.Millisecond || c.TakeoverAfter > time.Hour:
		return yamlfile.Invalid("takeover_after", "must be from 50ms to 1h")
	}
	if c.Listen != "" && c.Listen != "off" {
		if err := c.ListenTLS.security(c.ListenInsecure).CheckAddress(c.Listen); err != nil {
			return yamlfile.Within("listen", withRemedy(err, "listen_tls", "listen_insecure"))
		}
	}
	names, devices, ports := map[string]bool{}, map[string]string{}, 0
	served := map[string]bool{c.Listen: true}
	for i, s := range c.Switches {
		device := fmt.Sprint(s.Target, " ", s.DeviceID)
		if s.Session != nil {
			device = fmt.Sprintf("%p", s.Session)
		}
		err := s.validate()
		ports += len(s.Ports)
		switch {
		case err != nil:
		case devices[device] != "":
			err = yamlfile.Invalid("target", "is the same device as switch %q", devices[device])
		case names[s.Name]:
			err = yamlfile.Invalid("name", "%q names two switches", s.Name)
		case s.Serve != "" && served[s.Serve] && !strings.HasSuffix(s.Serve, ":0"):
			err = yamlfile.Invalid("serve", "%s is served already: each switch needs an address of its own", s.Serve)
		case ports > maxPorts:
			err = yamlfile.Within("ports", errTooManyPorts)
		}
		if err != nil {
			return yamlfile.Within(fmt.Sprintf("switches.%d", i), err)
		}
		names[s.Name], devices[device], served[s.Serve] = true, s.Name, true
	}
	return nil
}

var errTooManyPorts = fmt.Errorf("more than the limit of %d ports for one controller", maxPorts)

// withRemedy adds a file's keys to a transport.ErrPlaintext, which names only the flag.
func withRemedy(err error, tlsKey, insecureKey string) error {
	if errors.Is(err, transport.ErrPlaintext) {
		return fmt.Errorf("%w (in a file, %s or %s: true)", err, tlsKey, insecureKey)
	}
	return err
}

func (s Switch) validate() error {
	if err := s.TLS.security(s.Insecure).CheckAddress(s.Target); err != nil && s.Session == nil {
		return yamlfile.Within("target", withRemedy(err, "tls", "insecure"))
	}
	if err := s.checkServe(); err != nil {
		return yamlfile.Within("serve", err)
	}
	if s.Thrift != "" && s.Thrift != thriftOff && s.Thrift != ThriftAuto {
		if err := bmv2.CheckAddress(s.Thrift, s.Insecure); err != nil {
			return yamlfile.Within("thrift", err)
		}
	}
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	switch {
	case len(s.Name) > 255 || !utf8.ValidString(s.Name) || strings.ContainsFunc(s.Name, unprintable):
		return yamlfile.Invalid("name", "must be at most 255 bytes of printable text")
	case s.Pipeline != Install && s.Pipeline != Attach && s.Pipeline != Replace:
		return yamlfile.Invalid("pipeline", "must be install, attach or replace")
	case s.P4InfoFile != "" && s.ProgramFile == "" && s.Pipeline != Attach:
		return yamlfile.Invalid("p4info", "needs a program to go with it, unless the pipeline is only attached to")
	case s.Thrift == ThriftAuto && s.Target == "":
		return yamlfile.Invalid("thrift", "auto needs the switch's address, on whose host to look")
	case len(s.Ports) == 0:
		return yamlfile.Invalid("ports", "must list at least one port")
	}
	seen := map[uint32]bool{}
	for i, port := range s.Ports {
		if err := port.validate(seen); err != nil {
			return yamlfile.Within(fmt.Sprintf("ports.%d", i), err)
		}
	}
	return nil
}

func (s Switch) checkServe() error {
	switch {
	case s.Serve == "" && s.ServeTLS != TLS{}:
		return errors.New("needs an address, to go with its TLS files")
	case s.Serve == "":
		return nil
	case s.Session != nil:
		return errors.New("cannot be used with a Session")
	case s.Serve == s.Target:
		return errors.New("must be another address than the switch's")
	case s.Pipeline == Replace:
		return errors.New("cannot be used with pipeline replace, which would overwrite the routing controller's program")
	}
	return withRemedy(s.serveSecurity().CheckAddress(s.Serve), "serve_tls", "serve_insecure")
}

func (s Switch) serveSecurity() transport.Security { return s.ServeTLS.security(s.ServeInsecure) }

// certificates lists the files of certificates that are in use.
func (c Config) certificates() []string {
	files := []string{c.ListenTLS.Cert, c.ListenTLS.CA}
	for _, s := range c.Switches {
		files = append(files, s.TLS.Cert, s.TLS.CA, s.ServeTLS.Cert, s.ServeTLS.CA)
	}
	slices.Sort(files)
	return slices.DeleteFunc(slices.Compact(files), func(file string) bool { return file == "" })
}

// validate also adds the port to those seen on its switch.
func (p Port) validate(seen map[uint32]bool) error {
	switch {
	case p.Number > maxPortID:
		return yamlfile.Invalid("port", "must be at most %d", maxPortID)
	case seen[p.Number]:
		return fmt.Errorf("port %d is listed twice", p.Number)
	case p.Rate != 0 && !(p.Rate >= 1e4 && p.Rate <= 1e13):
		return yamlfile.Invalid("rate", "must be from 10kbit to 10000gbit")
	case p.AQM.Type.SimulatorOnly():
		return yamlfile.Invalid("aqm.type", "%s runs only in the simulator", p.AQM.Type)
	case p.Law != nil && !p.AQM.Type.Controlled():
		return yamlfile.Invalid("aqm.type", "%s has no control law to replace", p.AQM.Type)
	}
	seen[p.Number] = true
	return cmp.Or(p.encapsulation().Validate(), yamlfile.Within("aqm", p.AQM.Validate()))
}

func (p Port) encapsulation() line.Encapsulation {
	return line.Encapsulation{Overhead: p.Overhead, MPU: p.MPU, Framing: p.Framing}
}

func (p Port) ipRate() float64 { return p.encapsulation().IPRate(p.Rate, p.AQM.MTU) }
