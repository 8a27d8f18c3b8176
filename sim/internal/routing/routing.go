// Package routing readies a user's program to carry a scenario's traffic: it reads the table
// entries, and says why if the program would forward nothing.
package routing

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// Traffic comes in by one port, and the link is on the other.
const (
	inPort  = 1
	OutPort = 2
)

// Plan is what a run needs of a program's forwarding.
type Plan struct {
	Entries *p4entries.File
	// Forwarded is a frame as it leaves for the receiver. It is nil if only bmv2 can run the program.
	Forwarded []byte
}

// Prepare tries each of the scenario's flows on a switch of its own, between the given hosts.
func Prepare(s *scenario.Scenario, program p4.Program, sender, receiver wire.Host) (*Plan, error) {
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	plan := &Plan{}
	if plan.Entries, err = p4entries.Load(s.Entries, info); err != nil {
		return nil, err
	}
	trial, err := datapath.Load(program.Config, info, s.Seed, true)
	if err != nil {
		return plan, nil //nolint:nilerr // A target that cannot run it says so itself.
	}
	if err := plan.Entries.Apply(trial.Write); err != nil {
		return nil, err
	}
	var fate string
	// A program may drop some packets on purpose: by their flow, or at random.
	for n := range max(len(s.Flows), 64) {
		flow := s.Flows[n%len(s.Flows)]
		header := wire.NewHeader(uint32(n), flow.Control().IsClassic(), uint8(flow.DSCP), uint8(flow.ECN), flow.PacketSize)
		header.Readdress(sender, receiver)
		if n%2 == 0 {
			header.SetSYN()
		}
		frame := slices.Concat(header[:], make([]byte, flow.PacketSize-wire.OverheadBytes))
		out, steps := trial.Route(frame, inPort)
		plan.Forwarded = out[OutPort]
		if plan.Forwarded != nil {
			return plan, nil
		}
		fate = cmp.Or(fate, describe(frame, out, steps))
	}
	remedy := "Give it table entries with --entries FILE, and addresses that they match with the keys hosts.sender.ip and hosts.receiver.ip"
	if s.Entries != "" {
		remedy = "Set hosts.receiver.ip, or .mac, to an address that " + s.Entries + " sends to port 2"
	}
	return nil, fmt.Errorf("the program forwards nothing from port %d to the link on port %d: %s.\n%s", inPort, OutPort, fate, remedy)
}

func describe(frame []byte, out map[uint32][]byte, steps []string) string {
	sender, receiver, _ := wire.Hosts(frame)
	verdict := "drops a packet"
	if len(out) > 0 {
		verdict = fmt.Sprintf("sends to port %d a packet", slices.Min(slices.Collect(maps.Keys(out))))
	}
	steps = slices.DeleteFunc(steps, func(step string) bool { return strings.HasPrefix(step, "table pi2_") })
	return strings.Join(append([]string{fmt.Sprintf("it %s from %v to %v", verdict, sender.IP, receiver.IP)}, steps...), "; ")
}
