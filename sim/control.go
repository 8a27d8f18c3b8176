package sim

import (
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// startLink sets the link's rate, configures the data plane, and starts the
// actors that will change either.
func (n *network) startLink() error {
	s := n.scenario
	link := &linkSteps{network: n, steps: s.Link.Steps}
	if device, ok := n.bottleneck.(bottleneck.Programmable); ok {
		link.tables = &tables{device: device, config: s.AQM}
		if s.AQM.Type.Controlled() {
			n.controller = &controller{network: n, device: device, settings: s.Controller, config: &s.AQM}
			n.controller.forget()
			n.clock.add(n.controller, 0)
		}
	}
	n.clock.add(link, 0)
	return link.setRate(0, s.Link.Rate)
}

// linkSteps changes the link's rate.
type linkSteps struct {
	network *network
	tables  *tables
	steps   []scenario.Step
}

func (l *linkSteps) wake(now time.Duration) time.Duration {
	for ; len(l.steps) > 0; l.steps = l.steps[1:] {
		if l.steps[0].At > now {
			return l.steps[0].At
		}
		l.network.fail(l.setRate(now, l.steps[0].Rate))
	}
	return never
}

func (l *linkSteps) setRate(now time.Duration, rate float64) error {
	l.network.bottleneck.SetRate(now, rate)
	if l.tables == nil {
		return nil
	}
	return l.tables.configure(now, rate)
}

// tables keeps the data plane's entries right for the link's rate, on which the
// floors of its thresholds depend.
type tables struct {
	device    bottleneck.Programmable
	config    aqm.Config
	installed []*p4v1.Entity
}

func (t *tables) configure(now time.Duration, rate float64) error {
	pipeline, port := t.device.Pipeline(), binding.Port{Number: bottleneck.Port, AQM: t.config, Rate: rate}
	batches, err := pipeline.Reconcile(t.installed, []binding.Port{port}, nil)
	if err != nil {
		return err
	}
	for _, batch := range batches {
		for _, update := range batch {
			if err := t.device.Write(now, update); err != nil {
				return err
			}
		}
	}
	entries, err := pipeline.Entries(port)
	t.installed = nil
	for _, entry := range entries {
		t.installed = append(t.installed, &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}})
	}
	return err
}

// controller is the tick loop of `pi2 control` in virtual time. It sees only
// what the real one does: the data plane's registers.
type controller struct {
	network  *network
	device   bottleneck.Programmable
	settings scenario.Controller
	config   *aqm.Config

	resumed bool
	// fallbacks is the count of them a tick ago, while resume is watching it.
	fallbacks *uint64
	tracker   binding.Tracker
	reading   binding.Reading
	state     aqm.State
	word      uint64
	nextTick  time.Duration
	// writes are on their way. With a long delay there are several.
	writes ring.Ring[write]
	ticks  int64
}

type write struct {
	at   time.Duration
	word uint64
}

func (c *controller) wake(now time.Duration) time.Duration {
	if now >= c.nextTick {
		c.nextTick = c.tick(now)
	}
	for ; c.writes.Len() > 0; c.writes.Pop() {
		w := c.writes.Front()
		if w.at > now {
			return min(w.at, c.nextTick)
		}
		c.device.WriteProb(now, w.word)
	}
	return c.nextTick
}

// tick runs the law once and returns the time of the next tick.
func (c *controller) tick(now time.Duration) time.Duration {
	c.ticks++
	c.device.Read(now, &c.reading)
	sample := c.tracker.Sample(&c.reading, now)
	if c.resumed {
		var prob float64
		c.state, prob = c.config.Update(c.state, sample)
		c.write(now, prob)
	} else if c.resumed = c.resume(now, sample.Delay); c.resumed {
		c.write(now, c.state.Prob)
	}

	next, stop := now+c.config.Tupdate, c.settings.Stop
	if stop == 0 || next < stop || now >= stop {
		return next
	}
	c.forget()
	if c.settings.Restart == 0 {
		return never
	}
	return c.settings.Restart
}

func (c *controller) write(now time.Duration, prob float64) {
	c.word = c.device.Pipeline().ProbWord(c.word, prob)
	c.writes.Push(write{now + c.settings.Delay, c.word})
	c.network.recorder.Probability(now, prob)
}

// forget leaves the controller as a new process would be.
func (c *controller) forget() {
	c.tracker, c.resumed, c.fallbacks = c.device.Pipeline().NewTracker(), false, nil
}

// resume takes up the probability that the switch holds, or reports false to
// wait a tick. One far above the fallback's may be left from an overload that is
// over: if the fallback's counter then moves, the fallback's value is taken.
func (c *controller) resume(now, delay time.Duration) bool {
	c.word = c.reading.Prob
	prob := binding.Prob(c.word)
	if c.config.WatchdogUpdates != 0 && prob > binding.FallbackProb(c.config, delay+c.config.Target) {
		counters := c.device.Counters(now)
		count := counters.L.Fallback + counters.C.Fallback
		if c.fallbacks == nil {
			c.fallbacks = &count
			return false
		}
		if count != *c.fallbacks {
			prob = binding.FallbackProb(c.config, delay)
		}
	}
	c.state = c.config.Resume(prob, delay)
	return true
}
