package supervisor

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// State is a controller's relation to one switch.
type State string

// The states that users see. Each covers several states of the machine.
const (
	Connecting State = "connecting"
	Refused    State = "refused"
	Standby    State = "standby"
	Primary    State = "primary"
)

// Condition is what is known of one switch. Its slices and maps are replaced whole, never changed.
type Condition struct {
	Plan   *Plan
	State  State
	Access string
	// Err is what keeps the controller from working now.
	Err      error
	Problems []health.Problem
	// Lost counts the packets that the embedded switch has lost, by port and reason.
	Lost map[uint32]map[string]uint64
	// serving says that routing controllers reach the switch through this replica.
	serving bool
	// EverReady says that the switch has been primary or standby at some time.
	EverReady bool

	Ticks, Missed, Late, SessionsLost, Terms, Restores uint64
	Latency                                            stats.Histogram
	// RecentLatency is the mean over the last second.
	RecentLatency time.Duration
	// failed counts the ticks that had an error, of which lastFailure is the latest.
	failed      uint64
	lastFailure error
	// goodUntil is when the state goes stale, unless another update of p' is seen first.
	goodUntil time.Time
}

var errStale = errors.New("no update of p' has been seen lately")

// Working returns nil for a primary that updates p', or a standby that could take over from one.
func (c Condition) Working() error {
	switch {
	case c.Err != nil:
		return fmt.Errorf("%s: %w", c.State, c.Err)
	case c.State != Primary && c.State != Standby:
		return errors.New(string(c.State))
	}
	return nil
}

// Ready is Working, with no critical problem.
func (c Condition) Ready() error { return cmp.Or(c.Working(), health.Critical(c.Problems)) }

// Leading returns nil for the replica that routing controllers should use. A replica that serves them passes
// even while the AQM fails, since they may still have to push its pipeline.
func (c Condition) Leading() error {
	reachable := c.Err == nil || errors.Is(c.Err, errStale) || health.FaultOf(c.Err).Cause != health.NoSession
	if c.serving && reachable || c.State == Primary && c.Err == nil {
		return nil
	}
	return cmp.Or(c.Working(), errors.New(string(c.State)))
}

// Hopeless reports whether the switch is refused and has never been managed, so that the daemon may as well
// exit.
func (c Condition) Hopeless() bool {
	// A routing controller that shares the session may still push a suitable pipeline, and needs the session
	// to do so.
	return c.State == Refused && !c.EverReady && (!c.Plan.shared() || health.FaultOf(c.Err).Cause == health.Serve)
}

// AllProblems returns a new list, with Err before the others.
func (c Condition) AllProblems() []health.Problem {
	if c.Err == nil {
		return slices.Clone(c.Problems)
	}
	return append([]health.Problem{health.FaultOf(c.Err).Cause.OfSwitch("%v", c.Err)}, c.Problems...)
}

// board is where a supervisor publishes its Condition and its ports' measurements. The lock is held only to
// copy values, so a reader cannot delay a tick.
type board struct {
	mu sync.Mutex
	Condition
	ports map[uint32]*health.Port
}

func (b *board) read() Condition {
	c := b.Condition
	if c.Working() == nil && time.Now().After(c.goodUntil) {
		c.Err = errStale
	}
	return c
}

// Condition returns the last published condition. It contacts no switch.
func (s *Supervisor) Condition() Condition {
	s.board.mu.Lock()
	defer s.board.mu.Unlock()
	return s.board.read()
}

// Snapshot is Condition with the ports, in the order of the plan.
func (s *Supervisor) Snapshot() (Condition, []health.Port) {
	b := &s.board
	b.mu.Lock()
	defer b.mu.Unlock()
	// Reads of an uncommitted pipeline show idle ports whatever the traffic, so withhold them.
	misleading := slices.ContainsFunc(b.Problems, func(p health.Problem) bool { return p.Cause == health.Uncommitted.Name })
	ports := make([]health.Port, len(b.Plan.Ports))
	for i := range ports {
		ports[i] = *b.ports[b.Plan.Ports[i].Number]
		if misleading {
			ports[i].Forget()
		}
	}
	return b.read(), ports
}

func (b *board) change(do func(*Condition)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do(&b.Condition)
}

// changePort does nothing for a port that a reload has removed.
func (b *board) changePort(number uint32, do func(*health.Port)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if port, ok := b.ports[number]; ok {
		do(port)
	}
}

func (b *board) setPlan(p *Plan) {
	b.mu.Lock()
	defer b.mu.Unlock()
	ports := make(map[uint32]*health.Port, len(p.Ports))
	for i := range p.Ports {
		planned := &p.Ports[i]
		port := b.ports[planned.Number]
		if port == nil {
			port = &health.Port{Number: planned.Number}
			port.Forget()
		}
		port.AQM, port.Rate, port.Budget = &planned.AQM, planned.Rate, planned.Budget
		ports[planned.Number] = port
	}
	b.Plan, b.ports = p, ports
}

// applied records that a plan has been written to the switch.
func (b *board) applied(p *Plan, shaped bool) {
	for _, planned := range p.Ports {
		b.changePort(planned.Number, func(port *health.Port) { port.Shaped, port.UpdatedAt = shaped && planned.Rate > 0, time.Now() })
	}
}

// enter publishes Connecting or Refused, clears all measurements, and returns the previous state.
func (b *board) enter(state State, err error) (before State) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, port := range b.ports {
		port.Forget()
	}
	before = b.State
	b.State, b.Err, b.Access, b.Problems, b.Lost = state, err, "", nil, nil
	return before
}

// standBy publishes Standby, which is not ready if there is an obstacle. It reports whether the state or the
// obstacle's cause has changed.
func (b *board) standBy(obstacle error, goodFor time.Duration) (changed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	changed = b.State != Standby || (obstacle == nil) != (b.Err == nil) || health.FaultOf(obstacle).Cause != health.FaultOf(b.Err).Cause
	b.State, b.Err, b.EverReady, b.goodUntil = Standby, obstacle, true, time.Now().Add(goodFor)
	return changed
}

// lead publishes Primary together with the first successful tick.
func (b *board) lead(access string, first loop.Report) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.State != Primary {
		b.Terms++
	}
	b.State, b.Access, b.EverReady = Primary, access, true
	b.count(first)
}

func (b *board) ticked(tick loop.Report) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.count(tick)
}

func (b *board) count(tick loop.Report) {
	now := time.Now()
	b.Missed += tick.Missed
	if tick.Late {
		b.Late++
	}
	if tick.Err == nil {
		b.Ticks++
		b.Latency.Add(tick.Latency)
	} else {
		b.failed, b.lastFailure = b.failed+1, tick.Err
	}
	if len(tick.Updated) > 0 {
		b.Err, b.goodUntil = nil, now.Add(silenceLimit(loop.Period(&tick.Updated[0].Config)))
	} else if tick.Failing {
		b.Err = tick.Err
	}
	for _, l := range tick.Updated {
		if port, ok := b.ports[l.Number]; ok {
			port.Updated(l, now)
		}
	}
}

// silenceLimit is how long a port may go without an update before that is reported.
func silenceLimit(period time.Duration) time.Duration { return max(time.Second, 8*period) }
