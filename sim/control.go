package sim

import (
	"fmt"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
)

// controller runs the control loop of `pi2 control` in virtual time, and implements its loop.Switch.
// A whole tick runs at one instant of the network's time. The controller has a clock of its
// own, now, which the tick's reads and writes advance by the time that they would have taken.
type controller struct {
	network *network
	device  bottleneck.Programmable
	law     aqm.LawMaker
	config  aqm.Config

	// group is nil while the controller is stopped. started counts how often it has started.
	port    *loop.Port
	group   *loop.Group
	started int
	now     time.Duration
	reading [1]binding.Reading
	fresh   [1]bool
	// word is the last value written to pi2_prob. While onItsWay, it has yet to reach the data plane, at now.
	word     uint64
	onItsWay bool

	ticks, missed int64
	lastErr       error
}

// configure takes new parameters and keeps p', as a reload does.
func (c *controller) configure(config aqm.Config) {
	changed := config.Target != c.config.Target
	c.config = config
	if changed && c.group != nil {
		c.port.Configure(config, c.law)
	}
}

func (c *controller) wake(now time.Duration) time.Duration {
	if c.onItsWay {
		c.device.WriteProb(now, c.word)
		c.onItsWay = false
	}
	s := c.network.scenario
	stop, restart := s.Controller.Stop, s.Controller.Restart
	if stop > 0 && now >= stop && c.started == 1 {
		c.group = nil
		if restart == 0 {
			return never
		} else if now < restart {
			return restart
		}
	}
	if c.group == nil {
		c.port = loop.NewPort(c.device.Pipeline(), bottleneck.Port)
		c.port.Configure(c.config, c.law)
		c.group = loop.NewGroup([]*loop.Port{c.port}, now, now)
		c.started++
	}
	due := c.group.Due()
	if now < due {
		return c.until(due)
	}
	c.tick(now)
	if c.onItsWay {
		return c.now
	}
	return max(c.now, c.until(c.group.Due()))
}

// until returns the time of the next tick, or of the stop if that comes first.
func (c *controller) until(due time.Duration) time.Duration {
	stop := c.network.scenario.Controller.Stop
	if stop > 0 && c.started == 1 {
		return min(due, stop)
	}
	return due
}

func (c *controller) tick(now time.Duration) {
	c.now = now
	report := c.group.Tick(c)
	c.missed += int64(report.Missed)
	if report.Err != nil {
		c.lastErr = report.Err
		return
	}
	c.ticks++
	for _, port := range report.Updated {
		c.network.recorder.Probability(now, port.Prob())
	}
}

func (c *controller) Now() time.Duration { return c.now }

func (c *controller) Sample(_ bool, timeout time.Duration) (loop.Samples, error) {
	delay := c.network.scenario.Controller.Delay
	if delay > timeout {
		c.now += timeout
		return loop.Samples{}, fmt.Errorf("controller.delay is %s and the controller waits %s for a sample, so it made no update",
			units.FormatDuration(delay), units.FormatDuration(timeout))
	}
	c.device.Read(c.now, &c.reading[0])
	c.fresh[0] = true
	return loop.Samples{Readings: c.reading[:], Fresh: c.fresh[:], HasProb: true}, nil
}

func (c *controller) Events(uint32) (stats.Port, error) { return c.device.Counters(c.now), nil }

func (c *controller) Store(words []binding.Word) error {
	c.now += c.network.scenario.Controller.Delay
	c.word, c.onItsWay = words[0].Value, true
	return nil
}
