package sim

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/routing"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// openP4 loads the program with the scenario's table entries.
func openP4(s *scenario.Scenario, options Options, observer bottleneck.Observer) (bottleneck.Programmable, error) {
	if options.TNA {
		return bottleneck.NewTNA(s.PortAQM(), s.Link, s.Seed, observer)
	}
	device, err := bottleneck.NewP4(options.program(), s.Link, s.Seed, observer)
	if err != nil || options.Program == nil && s.Entries == "" {
		return device, err
	}
	sender, receiver := hostsOf(s)
	plan, err := routing.Prepare(s, options.program(), sender, receiver)
	if err != nil {
		return nil, err
	}
	return device, plan.Entries.Apply(func(update *p4v1.Update) error { return device.Write(0, update) })
}

// hostsOf returns the addresses that the scenario sets, and leaves the others zero.
func hostsOf(s *scenario.Scenario) (sender, receiver wire.Host) {
	return sender.With(s.Hosts.Sender.IP, s.Hosts.Sender.MAC), receiver.With(s.Hosts.Receiver.IP, s.Hosts.Receiver.MAC)
}
