package lab

import (
	"cmp"
	"fmt"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/internal/routing"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// CheckRoutes returns why a program, with the scenario's entries, would not bring the
// sender's packets through its AQM to the receiver. A nil program is the built-in one.
func CheckRoutes(s *scenario.Scenario, program *p4.Program) error {
	if program == nil && s.Entries == "" {
		return nil
	}
	program = cmp.Or(program, new(p4.V1Model()))
	info, err := program.Info()
	if err != nil {
		return err
	}
	pipeline, err := binding.New(info)
	if err == nil {
		_, err = pipeline.Entries(binding.Port{Number: routing.OutPort, AQM: s.PortAQM(), Rate: s.Link.Rate})
	}
	if err == nil {
		_, _, err = planRoutes(s, *program)
	}
	return err
}

func planRoutes(s *scenario.Scenario, program p4.Program) (*p4entries.File, testbed.Hosts, error) {
	hosts := testbed.DefaultHosts()
	hosts.Sender = hosts.Sender.With(s.Hosts.Sender.IP, s.Hosts.Sender.MAC)
	hosts.Receiver = hosts.Receiver.With(s.Hosts.Receiver.IP, s.Hosts.Receiver.MAC)
	hosts.NextHop = hosts.Receiver.MAC
	plan, err := routing.Prepare(s, program, hosts.Sender, hosts.Receiver)
	if err != nil {
		return nil, hosts, err
	}
	// A router writes the address of its next hop, which the receiver then takes as its own.
	_, to, plain := wire.Hosts(plan.Forwarded)
	if plain && to.IP != hosts.Receiver.IP {
		return nil, hosts, fmt.Errorf("the program readdresses the packets for %v to %v, where the lab has no host", hosts.Receiver.IP, to.IP)
	} else if plain && to.MAC[0]&1 == 0 && [6]byte(to.MAC) != [6]byte{} {
		hosts.Receiver.MAC = to.MAC
	}
	return plan.Entries, hosts, nil
}
