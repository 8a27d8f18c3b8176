package controlplane

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

// record is what is known of one switch, for the status and the metrics. Its
// lock is held only to copy values, so a reader cannot delay a tick.
type record struct {
	mu sync.Mutex
	switchRecord
	ports map[uint32]*portRecord
}

type switchRecord struct {
	plan   *plan
	state  State
	access string
	err    error
	// everReady says that the switch has been primary or standby at some time.
	everReady bool

	ticks, missed, late, sessionsLost, terms uint64
	latency                                  stats.Histogram
	// recentLatency is the mean over the last second.
	recentLatency time.Duration
}

type portRecord struct {
	config *aqm.Config
	budget *tune.Budget

	sampled   bool
	prob      float64
	headDelay [2]time.Duration
	overload  overloadWatch

	// total was read at readAt, and has grown by recent in the interval before.
	total, recent stats.Port
	readAt        time.Time
	interval      time.Duration
}

func newRecord() *record { return &record{switchRecord: switchRecord{state: StateConnecting}} }

func (r *record) setPorts(p *plan) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ports := make(map[uint32]*portRecord, len(p.Ports))
	for i := range p.Ports {
		port := r.ports[p.Ports[i].Number]
		if port == nil {
			port = &portRecord{}
		}
		port.config, port.budget = &p.Ports[i].AQM, p.budgets[i]
		ports[p.Ports[i].Number] = port
	}
	r.plan, r.ports = p, ports
}

// connected enters a working state, and reports whether that is a change.
func (r *record) connected(state State, access string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.everReady = true
	return r.enter(state, access, nil)
}

// disconnected notes the end of a session, and reports whether it had been working.
func (r *record) disconnected(state State, err error) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	wasReady := r.state == StatePrimary || r.state == StateStandby
	if wasReady && err != nil {
		r.sessionsLost++
	}
	r.enter(state, "", err)
	return wasReady
}

func (r *record) enter(state State, access string, err error) (changed bool) {
	changed = state != r.state
	if changed && state == StatePrimary {
		r.terms++
	}
	if changed && r.state == StatePrimary {
		// Only a primary looks at the ports, so what it saw is now out of date.
		for _, port := range r.ports {
			port.overload.end()
			*port = portRecord{config: port.config, budget: port.budget, overload: port.overload}
		}
	}
	r.state, r.access, r.err = state, access, err
	return changed
}

func (r *record) ticked(tick loop.Report, access string) {
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.missed += tick.Missed
	if tick.Late {
		r.late++
	}
	if tick.Err == nil {
		r.ticks++
		r.latency.Add(tick.Latency)
	}
	if len(tick.Updated) > 0 {
		r.everReady = true
		r.enter(StatePrimary, access, nil)
	} else if tick.Failing {
		r.err = tick.Err
	}
	for _, l := range tick.Updated {
		if port := r.ports[l.Number]; port != nil {
			port.sampled, port.prob = true, l.Prob()
			port.headDelay = [2]time.Duration{l.Delay(binding.C), l.Delay(binding.L)}
			port.overload.observe(isOverload(&l.Config, port.prob), now)
		}
	}
}

func (r *record) counted(number uint32, total stats.Port, at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	port := r.ports[number]
	if port == nil {
		return
	}
	if !port.readAt.IsZero() {
		port.recent, port.interval = total.Sub(port.total), at.Sub(port.readAt)
	}
	port.total, port.readAt = total, at
}

// snapshot returns copies, with the ports in the order of the plan.
func (r *record) snapshot() (switchRecord, []portRecord) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ports := make([]portRecord, len(r.plan.Ports))
	for i := range ports {
		ports[i] = *r.ports[r.plan.Ports[i].Number]
	}
	return r.switchRecord, ports
}

func (r *record) notReady() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.err != nil:
		return fmt.Errorf("%s: %w", r.state, r.err)
	case r.state != StatePrimary && r.state != StateStandby:
		return errors.New(string(r.state))
	}
	return nil
}

// refusal returns why a switch that has never been managed is refused, or nil.
func (r *record) refusal() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state == StateRefused && !r.everReady {
		return r.err
	}
	return nil
}

// measureLatency closes the interval since an earlier histogram, and returns the present one.
func (r *record) measureLatency(earlier stats.Histogram) stats.Histogram {
	r.mu.Lock()
	defer r.mu.Unlock()
	if recent := r.latency.Sub(earlier); recent.Count() > 0 {
		r.recentLatency = recent.Mean()
	}
	return r.latency
}
