// Package loop is the control loop: sample, time out, resume, update, write. It has
// no clock and no connection. The daemon gives it the wall clock and a P4Runtime
// session; the simulator gives it virtual time and a data plane in memory.
package loop

import (
	"cmp"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// Switch gives a Group its clock and its access to the ports. Calls may block.
type Switch interface {
	// Now reads any monotonic clock.
	Now() time.Duration
	// Sample reads the group's Fields for each of its ports. It also reads FieldProb if wantProb is set, or if
	// that costs nothing extra. It gives up after timeout. Some readings may be fresh even with an error.
	Sample(wantProb bool, timeout time.Duration) (Samples, error)
	// Events reads a port's counters, within the time left of the last Sample.
	Events(port uint32) (stats.Port, error)
	// Store writes words of pi2_prob.
	Store(words []binding.Word) error
}

// Samples has an item for each port of a group.
type Samples struct {
	Readings []binding.Reading
	Fresh    []bool
	HasProb  bool
}

// idlePeriod is the tick of a port whose AQM needs no controller. Such a port is still sampled for the status,
// and written so that a standby can see that the primary is alive.
const idlePeriod = 100 * time.Millisecond

// refreshTicks is how often the registers that seldom change are read.
const refreshTicks = 32

// Period returns the time between two ticks of a port.
func Period(c *aqm.Config) time.Duration {
	if c.Type.Controlled() {
		return c.Tupdate
	}
	return idlePeriod
}

// Group runs the ports of one switch that share a Period. A tick is one read and
// one write, however many ports there are.
type Group struct {
	ports  []*Port
	period time.Duration
	// Ticks keep to the grid origin + n period, so that lateness never adds up.
	origin, due time.Duration
	lastGood    time.Duration
	ticks       uint64

	updated []*Port
	words   []binding.Word
}

// NewGroup returns a group of configured ports, which ticks at origin plus whole periods. origin must not be
// after now.
func NewGroup(ports []*Port, origin, now time.Duration) *Group {
	g := &Group{ports: ports, period: Period(&ports[0].Config), origin: origin, due: now}
	if !g.needsResuming(now) {
		g.due = g.tickAfter(now)
	}
	g.lastGood = g.due
	return g
}

// Fields returns what the ports' laws need of each reading.
func (g *Group) Fields() binding.Fields {
	needsBacklog := func(p *Port) bool {
		return p.custom || p.Config.RateEstimator || p.Config.SteerByBacklog || p.Config.Guard
	}
	if slices.ContainsFunc(g.ports, needsBacklog) {
		return binding.FieldQueue | binding.FieldBacklog
	}
	return binding.FieldQueue
}

// Due returns when to call Tick. After a slow tick, that time has passed.
func (g *Group) Due() time.Duration { return g.due }

func (g *Group) tickAfter(t time.Duration) time.Duration {
	return t + g.period - (t-g.origin)%g.period
}

func (g *Group) needsResuming(now time.Duration) bool {
	return slices.ContainsFunc(g.ports, func(p *Port) bool { return !p.inStep(now) })
}

// timeout is the longest wait for a sample. It leaves time to try again before
// the default watchdog expires, and a sample that old would do more harm than good.
func (g *Group) timeout() time.Duration { return max(3*g.period, 30*time.Millisecond) }

// Report says how a tick went.
type Report struct {
	// Updated lists the ports that were written. It is valid until the next tick.
	Updated []*Port
	Err     error
	Latency time.Duration
	// Missed counts the whole periods by which the tick was late, and itself if it failed.
	Missed uint64
	Late   bool
	// Silence is the time since any port was updated. Failing is set when that is over 8 periods.
	Silence time.Duration
	Failing bool
}

// Tick samples, updates and writes at once: holding the write until the next
// tick would cost the default loop all of its gain margin.
func (g *Group) Tick(device Switch) Report {
	start := device.Now()
	err := g.update(device, start)
	end := device.Now()
	if len(g.updated) > 0 || err == nil {
		g.lastGood = end
	}
	report := Report{
		Updated: g.updated, Err: err, Latency: end - start,
		Missed: uint64((start - g.due) / g.period), Late: start-g.due > g.period/2,
		Silence: end - g.lastGood, Failing: end-g.lastGood > 8*g.period,
	}
	if err != nil {
		report.Missed++
	}
	g.due = g.tickAfter(start)
	return report
}

func (g *Group) update(device Switch, start time.Duration) error {
	g.updated, g.words = g.updated[:0], g.words[:0]
	g.ticks++
	refresh := g.ticks%refreshTicks == 0 && g.ports[0].pipeline.MeasuresGaps()
	samples, sampleErr := device.Sample(refresh || g.needsResuming(start), g.timeout())
	now := device.Now()
	for i, fresh := range samples.Fresh {
		port := g.ports[i]
		if fresh && port.step(device, &samples.Readings[i], samples.HasProb, now) {
			g.updated = append(g.updated, port)
			g.words = append(g.words, binding.Word{Port: port.Number, Value: port.word})
		}
	}
	if len(g.words) == 0 {
		return sampleErr
	}
	err := device.Store(g.words)
	if err != nil {
		// Anti-windup: after a failed write, resume from the p' that the switch holds.
		for _, port := range g.updated {
			port.resumed = false
		}
		g.updated = g.updated[:0]
	}
	return cmp.Or(err, sampleErr)
}
