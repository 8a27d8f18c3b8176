package hw

import (
	"errors"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/portloss"
)

// readLosses reports the frames that C's memory has damaged, and a board's output that has no link.
// A core with C on chip has no such loss, and is left out.
func (a *Agent) readLosses(emit func(*p4v1.Entity)) error {
	var reports []portloss.Port
	for _, port := range a.ports {
		if a.cores[port].cInMemory == 0 {
			continue
		}
		err := a.withCore(uint64(port), func(c *Core) error {
			report, err := c.losses(port)
			reports = append(reports, report)
			return err
		})
		if err != nil {
			return err
		}
	}
	if reports == nil {
		return nil
	}
	entity, err := portloss.Encode(reports)
	if err == nil {
		emit(entity)
	}
	return err
}

func (c *Core) losses(port uint32) (portloss.Port, error) {
	damaged, damagedErr := reg.DamagedFrames.Read(c.bus)
	fromC, cErr := c.count(reg.EventPackets.At(queueC*eventsPerQueue + eventForwarded))
	fromL, lErr := c.count(reg.EventPackets.At(queueL*eventsPerQueue + eventForwarded))
	report := portloss.Port{Number: port, Sent: fromC + fromL, Lost: map[string]uint64{portloss.MemoryDamage: damaged}}
	if err := errors.Join(damagedErr, cErr, lErr); err != nil || c.onBoard == 0 {
		return report, err
	}
	output, err := c.link(outputPort)
	if !output.up {
		report.Fault = portloss.LinkDown.String()
	}
	return report, err
}
