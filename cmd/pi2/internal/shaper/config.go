// Package shaper is the process behind `pi2 switch`: the embedded switch on network interfaces,
// with a controller of its own if one is asked for.
package shaper

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
)

// Off is the address that turns a listener off.
const Off = "off"

// The rates that the controller takes, in bits per second.
const minRate, maxRate = 10 * units.Kbit, 10_000 * units.Gbit

// Config is a switch as a file or flags describe it.
type Config struct {
	Version int     `yaml:"version"`
	Servers Servers `yaml:",inline"`
	Ports   []Port  `yaml:"ports"`
	// Controlled runs the controller in this process.
	Controlled bool
}

// Servers says where P4Runtime and the status are served. An empty address is the default.
type Servers struct {
	Listen   string           `yaml:"listen,omitempty"`
	Status   string           `yaml:"status,omitempty"`
	TLS      controlplane.TLS `yaml:"tls,omitempty"`
	Insecure bool             `yaml:"insecure,omitempty"`
}

// Security is how a listener is protected.
func (s Servers) Security() transport.Security {
	return transport.Security{Cert: s.TLS.Cert, Key: s.TLS.Key, CA: s.TLS.CA, Insecure: s.Insecure}
}

// Port is one interface. The settings apply to what it sends.
type Port struct {
	Number    uint32             `yaml:"port,required"`
	Interface string             `yaml:"interface,required"`
	Rate      float64            `yaml:"rate,omitempty" unit:"rate"`
	Line      line.Encapsulation `yaml:",inline"`
	Delay     time.Duration      `yaml:"delay,omitempty"`
	// AQM is nil unless this process controls the port.
	AQM *aqm.Config `yaml:"aqm,omitempty"`
}

// Validate returns an error that names the first key with an impossible value.
func (c Config) Validate() error {
	if len(c.Ports) == 0 {
		return yamlfile.Invalid("ports", "must list at least one port")
	}
	for i, port := range c.Ports {
		if err := port.validate(c.Ports[:i]); err != nil {
			return yamlfile.Within("ports."+strconv.Itoa(i), err)
		}
	}
	return cmp.Or(yamlfile.Within("listen", c.Servers.check(c.Servers.Listen)), yamlfile.Within("status", c.Servers.check(c.Servers.Status)))
}

func (s Servers) check(address string) error {
	if address == "" || address == Off {
		return nil
	}
	_, err := s.Security().ServerTLS(address)
	return err
}

func (p Port) validate(earlier []Port) error {
	const longestName = 127 // of an interface's alternative name
	forbidden := func(r rune) bool { return r == '/' || r == ' ' || !unicode.IsPrint(r) }
	switch {
	case p.Number == 0 || p.Number >= p4.CPUPort:
		return yamlfile.Invalid("port", "must be from 1 to %d", p4.CPUPort-1)
	case slices.ContainsFunc(earlier, func(other Port) bool { return other.Number == p.Number }):
		return yamlfile.Invalid("port", "%d is listed twice", p.Number)
	case p.Interface == "" || len(p.Interface) > longestName || strings.ContainsFunc(p.Interface, forbidden):
		return yamlfile.Invalid("interface", "%.40q is not the name of an interface", p.Interface)
	case slices.ContainsFunc(earlier, func(other Port) bool { return other.Interface == p.Interface }):
		return yamlfile.Invalid("interface", "another port has this interface")
	case p.AQM != nil && (units.Rate(p.Rate) < minRate || units.Rate(p.Rate) > maxRate):
		return yamlfile.Invalid("rate", "must be from %v to %v", minRate, maxRate)
	}
	return p.Line.Validate()
}

// Warnings names the settings of the AQMs that are valid but unlikely to be meant.
func (c Config) Warnings() (warnings []string) {
	if c.Controlled && !slices.ContainsFunc(c.Ports, func(p Port) bool { return p.AQM != nil }) {
		warnings = append(warnings, "no port has a rate, so no queue forms and nothing is marked")
	}
	for _, port := range c.Ports {
		if port.AQM == nil {
			continue
		}
		for _, warning := range append(port.AQM.Warnings(port.Line.IPRate(port.Rate, port.AQM.MTU)), StabilityWarning(*port.AQM, 0)) {
			if warning != "" {
				warnings = append(warnings, fmt.Sprintf("port %d: %s", port.Number, warning))
			}
		}
	}
	return warnings
}

// StabilityWarning returns "" if the gains are stable at a control delay. Like the controller, it checks PIE
// only if max_rtt is given.
func StabilityWarning(config aqm.Config, delay time.Duration) string {
	if config.Type == aqm.PIE && config.MaxRTT == 0 {
		return ""
	}
	budget, err := tune.ForAQM(config)
	if err != nil || budget == nil {
		return ""
	}
	return budget.Warning(delay)
}

// LonePorts warns of the ports that the built-in program, which connects them in pairs, leaves without a partner.
func (c Config) LonePorts() (warnings []string) {
	for _, port := range c.Ports {
		partner := ((port.Number - 1) ^ 1) + 1
		if !slices.ContainsFunc(c.Ports, func(p Port) bool { return p.Number == partner }) {
			warnings = append(warnings, fmt.Sprintf("port %d has no partner: what arrives there is lost, unless table l2 forwards it; "+
				"give port %d an interface", port.Number, partner))
		}
	}
	return warnings
}
