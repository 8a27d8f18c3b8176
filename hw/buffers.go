package hw

import (
	"errors"
	"math"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

// rate returns the shaper's, in bits per second.
func (c *Core) rate() (float64, error) {
	rate, err := reg.Rate.Read(c.bus)
	return 8 * math.Ldexp(float64(rate*c.clockHz), -rateFraction), err
}

func (c *Core) buffers(port uint32) (portbuffer.Port, error) {
	rate, err := c.rate()
	if c.onBoard == 1 && err == nil {
		var output link
		if output, err = c.link(outputPort); output.up && (rate == 0 || output.rate < rate) {
			rate = output.rate
		}
	}
	return portbuffer.Port{Number: port, Rate: rate, Bytes: c.bufferBytes, Frames: c.bufferFrames}, err
}

// Shortfall says which buffers cannot hold DualPI2's delays at the shaper's rate, or is
// empty. The delays are those in the registers, which a controller's may yet replace.
func (c *Core) Shortfall() (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	buffers, err := c.buffers(0)
	target, targetErr := reg.PITarget.Read(c.bus)
	step, stepErr := reg.StepThresh.Read(c.bus)
	shortfall := buffers.Shortfall(time.Duration(target)*time.Microsecond, time.Duration(step)*time.Microsecond, aqm.Default(aqm.DualPI2).MTU, 0)
	return shortfall, errors.Join(err, targetErr, stepErr)
}

func (a *Agent) readBuffers(emit func(*p4v1.Entity)) error {
	for _, port := range a.ports {
		err := a.withCore(uint64(port), func(c *Core) error {
			buffers, err := c.buffers(port)
			limit, limitErr := reg.Limit.Read(c.bus)
			buffers.Limit = limit
			entity, encodeErr := portbuffer.Encode(buffers)
			if err = errors.Join(err, limitErr, encodeErr); err == nil {
				emit(entity)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
