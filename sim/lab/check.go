package lab

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	// maxFlows keeps a run within the usual hard limit of 4096 open files.
	maxFlows = 1000
	// minTCPPacket is the smallest size, in IP bytes, that Linux lets a socket ask for.
	minTCPPacket = 128

	// minRate, in bits a second, is the least that the controller accepts.
	minRate = 10e3

	simulatorOnly = "runs only in the simulator (--on sim)"
)

// Check returns an error that names the first key of a scenario that the lab cannot
// honour on the given switch.
func Check(s *scenario.Scenario, on string) error {
	if on != onSwitch && on != onBmv2 {
		return fmt.Errorf("the lab runs on %s or %s, not on %q", onSwitch, onBmv2, on)
	}
	if err := s.Validate(); err != nil {
		return err
	}
	if s.AQM.Type.SimulatorOnly() {
		return yamlfile.Invalid("aqm.type", "%s %s", s.AQM.Type, simulatorOnly)
	}
	return cmp.Or(checkLink(&s.Link, on), checkFlows(s.Flows))
}

func checkLink(link *scenario.Link, on string) error {
	switch {
	case link.PeakRate > 0:
		return yamlfile.Invalid("link.peak_rate", "a token bucket %s", simulatorOnly)
	case link.GrantDelay > 0:
		return yamlfile.Invalid("link.grant_delay", "a link that waits for grants %s", simulatorOnly)
	case link.DOCSIS():
		return yamlfile.Invalid("link.map_interval", "a link that waits for grants %s", simulatorOnly)
	}
	if link.Rate < minRate {
		return yamlfile.Invalid("link.rate", "a rate under %v %s", units.Rate(minRate), simulatorOnly)
	}
	if on != onBmv2 {
		return nil
	}
	if link.HasOverhead() {
		return yamlfile.Invalid("link", "bmv2 shapes by packets, so it cannot count overhead, mpu or framing; --on switch can")
	}
	const cannot = "bmv2 fixes a packet's departure when it arrives, so it cannot follow %s; --on switch can"
	if link.Trace != "" {
		return yamlfile.Invalid("link.trace", cannot, "a trace")
	}
	for i, step := range link.Steps {
		if step.Rate < minRate {
			return yamlfile.Invalid("link.steps."+strconv.Itoa(i)+".rate", cannot, "a fade to under "+units.Rate(minRate).String())
		}
	}
	return nil
}

func checkFlows(flows []scenario.Flow) error {
	count := 0
	for i, flow := range flows {
		count += flow.Count
		if flow.Count == 0 {
			continue
		}
		if err := checkFlow(flow); err != nil {
			return yamlfile.Within("flows."+strconv.Itoa(i), err)
		}
	}
	if count > maxFlows {
		return yamlfile.Invalid("flows", "%d flows are more than the limit of %d on real traffic", count, maxFlows)
	}
	return nil
}

func checkFlow(flow scenario.Flow) error {
	switch {
	case flow.CC == scenario.Web && !flow.Transport.IsClassic():
		return yamlfile.Invalid("transport", "web flows use the kernel's reno, cubic or bbr: %s %s", flow.Transport, simulatorOnly)
	case flow.AckCounting:
		return yamlfile.Invalid("ack_counting", "the kernel's reno cannot do this: it %s", simulatorOnly)
	case flow.Control().IsClassic() && flow.ECN == scenario.ECT1:
		return yamlfile.Invalid("ecn", "the kernel's %s cannot send ect1: that %s", flow.Control(), simulatorOnly)
	case flow.Control().IsClassic() && flow.PacketSize < minTCPPacket:
		return yamlfile.Invalid("packet_size", "the kernel's TCP needs at least %d bytes", minTCPPacket)
	}
	return nil
}
