package shaper

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/softswitch"
)

// Shaper is a running switch. Only one goroutine may call Reload.
type Shaper struct {
	Switch *softswitch.Switch
	// Controller is nil unless the configuration is Controlled.
	Controller *controlplane.Controller

	base    softswitch.Config
	role    string
	session *session
	links   map[attachment]softswitch.Link
}

type attachment struct {
	port uint32
	name string
}

// InputError is a fault in what the user gave, as opposed to one of the host.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

// Start forwards on the ports of a valid configuration. The rest of the switch comes from base.
// The controller, if there is one, acts in the given P4Runtime role once Control is called.
func Start(base softswitch.Config, config Config, role string) (s *Shaper, err error) {
	s = &Shaper{base: base, role: role}
	if config.Controlled {
		s.session, err = newSession()
		if err != nil {
			return nil, err
		}
		s.Controller, err = controlplane.New(s.controllerConfig(config))
		if err != nil {
			return nil, InputError{errors.Join(err, s.session.close())}
		}
	}
	s.links, err = s.open(config)
	if err == nil {
		base.Ports = switchPorts(config, s.links)
		s.Switch, err = softswitch.New(base)
	}
	if err != nil {
		return nil, errors.Join(err, s.session.close())
	}
	return s, nil
}

// Control runs the controller until ctx ends.
func (s *Shaper) Control(ctx context.Context) error {
	if err := s.session.open(ctx, s.Switch, s.base.DeviceID, s.role); err != nil && ctx.Err() == nil {
		return err
	}
	return s.Controller.Run(ctx)
}

// Reload puts into effect the ports of the valid, Controlled configuration that load returns.
// If it returns an error, nothing has changed.
func (s *Shaper) Reload(load func() (Config, error)) error {
	var config Config
	var links map[attachment]softswitch.Link
	// The controller goes first, because only it can refuse valid ports.
	err := s.Controller.ReloadFrom(func() (_ controlplane.Config, err error) {
		if config, err = load(); err != nil {
			return controlplane.Config{}, err
		}
		links, err = s.open(config)
		return s.controllerConfig(config), err
	})
	if err == nil {
		err = s.Switch.SetPorts(switchPorts(config, links))
	}
	if err != nil {
		s.closeNew(links)
		return err
	}
	s.links = links
	return nil
}

// Close stops forwarding.
func (s *Shaper) Close() error { return errors.Join(s.session.close(), s.Switch.Close()) }

// open returns a link for each port, which is the running one if it has the same interface.
func (s *Shaper) open(config Config) (map[attachment]softswitch.Link, error) {
	open := softswitch.OpenInterface
	if config.Controlled {
		open = softswitch.AwaitInterface
	}
	links := map[attachment]softswitch.Link{}
	for _, port := range config.Ports {
		key := attachment{port.Number, port.Interface}
		link, running := s.links[key]
		if !running {
			var err error
			if link, err = open(port.Interface); err != nil {
				s.closeNew(links)
				return nil, err
			}
		}
		links[key] = link
	}
	return links, nil
}

func (s *Shaper) closeNew(links map[attachment]softswitch.Link) {
	for key, link := range links {
		if s.links[key] == nil {
			_ = link.Close() // It has carried nothing.
		}
	}
}

func switchPorts(config Config, links map[attachment]softswitch.Link) (ports []softswitch.Port) {
	for _, p := range config.Ports {
		ports = append(ports, softswitch.Port{
			Number: p.Number, Link: links[attachment{p.Number, p.Interface}], Rate: p.Rate, Delay: p.Delay,
			Overhead: p.Line.Overhead, MPU: p.Line.MPU, Framing: p.Line.Framing,
		})
	}
	return ports
}

func (s *Shaper) controllerConfig(config Config) controlplane.Config {
	var ports []controlplane.Port
	for _, p := range config.Ports {
		if p.AQM != nil {
			ports = append(ports, controlplane.Port{
				Number: p.Number, Rate: p.Rate, AQM: *p.AQM, Overhead: p.Line.Overhead, MPU: p.Line.MPU, Framing: p.Line.Framing,
			})
		}
	}
	if len(ports) == 0 {
		// A controller needs a port, and a reload may yet bring it one with a rate.
		ports = []controlplane.Port{{Number: config.Ports[0].Number, AQM: aqm.Default(aqm.TailDrop)}}
	}
	slices.SortFunc(ports, func(a, b controlplane.Port) int { return cmp.Compare(a.Number, b.Number) })
	return controlplane.Config{Logger: s.base.Logger, Switches: []controlplane.Switch{{
		Name: "local", Session: s.session.Session, DeviceID: s.base.DeviceID, Role: s.role, Program: s.base.Program, Ports: ports,
	}}}
}
