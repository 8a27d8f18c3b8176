package controlplane

import (
	"errors"
	"fmt"
	"slices"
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
	// problems are in order of port, and replaced whole.
	problems []Problem
	// lost is by port and reason, and replaced whole.
	lost map[uint32]map[string]uint64
	// everReady says that the switch has been primary or standby at some time.
	everReady bool

	ticks, missed, late, sessionsLost, terms uint64
	latency                                  stats.Histogram
	restores                                 uint64
	// failed counts the ticks that had an error, of which lastFailure is the latest.
	failed      uint64
	lastFailure error
	// recentLatency is the mean over the last second.
	recentLatency time.Duration
}

type portRecord struct {
	config *aqm.Config
	budget *tune.Budget

	// shapedTo is the port's rate if bmv2 enforces it, which it does in packets.
	shapedTo float64
	// updatedAt is when the port was last written, or else configured.
	updatedAt time.Time

	sampled, stuck bool
	prob           float64
	headDelay      [2]time.Duration
	overload       overloadWatch

	// The tally was read at readAt.
	*tally
	readAt time.Time
}

// tally is one reading of a port's counters, and never changes. It is apart, and holds no
// pointer, so that neither a snapshot nor the garbage collector has to go through it.
type tally struct {
	// total has grown by recent in the interval before.
	total, recent stats.Port
	interval      time.Duration
	// waitAtRead is the longer head delay at the time.
	waitAtRead time.Duration
}

var noTally = &tally{}

func newRecord() *record { return &record{switchRecord: switchRecord{state: StateConnecting}} }

func (r *record) setPorts(p *plan) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ports := make(map[uint32]*portRecord, len(p.Ports))
	for i := range p.Ports {
		port := r.ports[p.Ports[i].Number]
		if port == nil {
			port = &portRecord{tally: noTally}
		}
		port.config, port.budget = &p.Ports[i].AQM, p.budgets[i]
		ports[p.Ports[i].Number] = port
	}
	r.plan, r.ports = p, ports
}

// applied notes that the switch has been configured by a plan.
func (r *record) applied(p *plan, shaped bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, planned := range p.Ports {
		if port := r.ports[planned.Number]; port != nil {
			port.shapedTo, port.updatedAt = truth(shaped)*planned.Rate, time.Now()
		}
	}
}

func (r *record) restoring() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.restores++
}

// standBy enters that state, ready unless there is an error, and reports whether that is a change.
func (r *record) standBy(err error) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	changed := (err == nil) != (r.err == nil)
	r.everReady = true
	return r.enter(StateStandby, "", err) || changed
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
	r.problems = nil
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
			*port = portRecord{config: port.config, budget: port.budget, overload: port.overload, tally: noTally}
		}
	}
	if changed && (r.state == StatePrimary || r.state == StateStandby) {
		// What was found in the last state no longer holds, unless it is of the session.
		r.problems = slices.DeleteFunc(slices.Clone(r.problems), func(p Problem) bool {
			return p.Cause != roleIgnored.name && (r.state == StatePrimary || p.Cause == otherPorts.name)
		})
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
	} else {
		r.failed, r.lastFailure = r.failed+1, tick.Err
	}
	if len(tick.Updated) > 0 {
		r.everReady = true
		r.enter(StatePrimary, access, nil)
	} else if tick.Failing {
		r.err = tick.Err
	}
	for _, l := range tick.Updated {
		if port := r.ports[l.Number]; port != nil {
			port.sampled, port.prob, port.updatedAt = true, l.Prob(), now
			port.stuck = l.Stalled(binding.C) || l.Stalled(binding.L)
			port.headDelay = [2]time.Duration{l.Delay(binding.C), l.Delay(binding.L)}
			port.overload.observe(isOverload(&l.Config, port.prob) && !port.mayFit(), now)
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
	next := &tally{total: total, waitAtRead: max(port.headDelay[0], port.headDelay[1])}
	if !port.readAt.IsZero() {
		next.recent, next.interval = total.Sub(port.total), at.Sub(port.readAt)
	}
	port.tally, port.readAt = next, at
}

// snapshot returns copies, with the ports in the order of the plan. It reuses the room that it is given.
func (r *record) snapshot(room []portRecord) (switchRecord, []portRecord) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ports := slices.Grow(room[:0], len(r.plan.Ports))[:len(r.plan.Ports)]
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
	// A routing controller on the same session may yet mend the switch, and needs it meanwhile.
	if r.state == StateRefused && !r.everReady && (!r.plan.shared() || faultOf(r.err).cause == cannotServe) {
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
