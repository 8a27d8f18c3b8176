package hw

import (
	"errors"
	"fmt"
	"math"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// Values of CONTROL.source. The P4 program does not have the last.
const (
	sourceController = 1
	sourceOnChip     = 3
)

// hostless is CONTROL for DualPI2 with the on-chip PI.
const hostless = 0x13b

// UseOnChipPI has the core update p' itself, with the target, interval and gains of a
// dualpi2 or pi2. A controller still configures the rest and reads the counters, but its
// p' goes unused. A core that no controller has configured starts DualPI2 at once.
func (c *Core) UseOnChipPI(config aqm.Config) error {
	switch {
	case c.onChipPI == 0:
		return errors.New("this core was built without the on-chip PI")
	case config.Type != aqm.DualPI2 && config.Type != aqm.PI2:
		return fmt.Errorf("the on-chip PI is the law of dualpi2 and pi2, not of %s", config.Type)
	}
	q := func(value float64, fraction int) uint64 { return uint64(math.Round(math.Ldexp(value, fraction))) }
	law := []setting{
		{reg.PITarget, q(config.Target.Seconds()*1e6, 0)}, {reg.PITupdate, q(config.Tupdate.Seconds()*1e6, 0)},
		{reg.PIAlpha, q(config.Alpha/1e6, 40)}, {reg.PIBeta, q(config.Beta/1e6, 40)}, {reg.PIMax, q(config.MaxProb(), 24)},
	}
	for _, s := range law {
		if s.value == 0 || s.value > s.field.Max() {
			return errors.New("the on-chip PI takes a target and a tupdate from 1 us to 16 s, and gains above 0 and up to 3900 Hz")
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.law = law
	if err := errors.Join(c.set(law...), c.noticeReset()); err != nil {
		return err
	}
	if c.configured {
		source, err := reg.Source.Read(c.bus)
		if err != nil || source != sourceController {
			return err
		}
		return reg.Source.Write(c.bus, sourceOnChip)
	}
	return errors.Join(c.guardAlone(config), reg.Control.Write(c.bus, hostless))
}
