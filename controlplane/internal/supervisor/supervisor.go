package supervisor

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/relay"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

const (
	// callTimeout bounds a call that is not part of a tick. It is also how long ticks may keep failing before
	// the session is closed.
	callTimeout = 2 * time.Second
	// setupTimeout bounds the installation or configuration of a pipeline.
	setupTimeout = time.Minute
	// auditTimeout leaves time to try again, and still notice lost entries within 2 s.
	auditTimeout = 500 * time.Millisecond
	// surveyPeriod is the time between two checks of what seldom changes, such as the switch's ports.
	surveyPeriod = 2 * time.Second

	minBackoff = 25 * time.Millisecond
	maxBackoff = 2 * time.Second

	// firstUpdateWait is the least time that a new primary has to configure the
	// switch and make its first update.
	firstUpdateWait = 3 * time.Second
	// foreignWait is how long an election id that is not pi2's must stay before it is taken for another
	// controller. Session.RouterPresent holds such an id for a moment, and so do older releases as they join.
	foreignWait = 100 * time.Millisecond
	// A replica that is deposed within shortSpell, twice or more in a row, doubles its wait before the next
	// takeover, up to maxDoublings times. This stops replicas that cannot see each other's updates from
	// deposing each other for ever.
	shortSpell   = 10 * time.Second
	maxDoublings = 6
)

// Supervisor keeps one switch under control. Its methods are safe for concurrent use.
type Supervisor struct {
	board board
	// phase is the fraction of a period by which the switch's ticks are shifted.
	phase float64
	// refused is signalled when the switch cannot carry the plan, and reloaded when there is a new plan.
	refused  chan<- struct{}
	reloaded chan struct{}
	// device is the most recent binding to the switch's pipeline. Its session may have ended.
	device atomic.Pointer[driver.Device]
	// deadL is a port whose L queue admits packets but forwards none, as on bmv2 without priority queues.
	deadL atomic.Pointer[uint32]

	// mu guards the fields below, so that a reload changes them all at once. plan may be read without it.
	mu    sync.Mutex
	plan  atomic.Pointer[Plan]
	relay *relay.Relay
	// removed holds the ports that reloads have taken away, until their entries are deleted.
	removed    []uint32
	endSession context.CancelCauseFunc

	ctx    context.Context
	cancel context.CancelFunc
	done   sync.WaitGroup

	// The rest belongs to the state machine, and to the goroutines of its term.

	session *driver.Session
	// standing is the result of the election that the machine is acting on.
	standing driver.Standing
	// link carries a routing controller's calls. It is set while this replica is primary and has a relay. term
	// is set while the ports are being controlled.
	link *relay.Link
	term *term
	// failure is the error that led to recovering. lastLogged is the last one logged, which is not logged
	// again.
	failure    error
	lastLogged string
	backoff    time.Duration
	// attemptAt is when the current attempt to take control began. electedAt is when this replica last became
	// primary.
	attemptAt, electedAt time.Time
	shortSpells          int
	// metRouter is set once a routing controller has been seen on the switch, and is never cleared.
	metRouter bool
	// restored is the problem to report for a minute after restoredAt.
	restored   health.Problem
	restoredAt time.Time
	journal    journal
}

// New returns a supervisor that has not started. index is the switch's position in the configuration. refused
// is signalled when the switch cannot carry the plan.
func New(plan *Plan, index int, refused chan<- struct{}) *Supervisor {
	s := &Supervisor{
		// Multiples of the golden ratio spread any number of switches evenly over the
		// period, so that their ticks do not queue for the processor.
		phase:   math.Mod(float64(index)*math.Phi, 1),
		refused: refused, reloaded: make(chan struct{}, 1), backoff: minBackoff,
		cancel: func() {}, endSession: func(error) {},
	}
	s.plan.Store(plan)
	s.board.State = Connecting
	s.board.setPlan(plan)
	return s
}

// Start runs the state machine until ctx ends or Stop is called.
func (s *Supervisor) Start(ctx context.Context) {
	s.ctx, s.cancel = context.WithCancel(ctx)
	s.done.Go(func() {
		for next := state(s.connecting); next != nil; {
			next = next()
		}
	})
}

// Stop ends the state machine and the relay. The switch keeps its entries.
func (s *Supervisor) Stop() {
	s.cancel()
	s.done.Wait()
	s.currentRelay().Close()
}

// Plan returns the newest plan.
func (s *Supervisor) Plan() *Plan { return s.plan.Load() }

func (s *Supervisor) log() *slog.Logger { return s.Plan().Log }

func (s *Supervisor) currentRelay() *relay.Relay {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.relay
}

// Counters reads a port's counters from the switch now.
func (s *Supervisor) Counters(ctx context.Context, port uint32) (stats.Port, error) {
	p, device := s.Plan(), s.device.Load()
	if !slices.Contains(p.numbers(nil), port) {
		return stats.Port{}, fmt.Errorf("port %d of switch %q is not managed", port, p.Name)
	}
	if device == nil || s.Condition().State != Primary {
		return stats.Port{}, fmt.Errorf("not the primary of switch %s", p.Name)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return device.Counters(ctx, port)
}

// diagnose replaces all problems of the given causes with found, and logs those that have appeared or cleared.
func (s *Supervisor) diagnose(found []health.Problem, causes ...health.Cause) {
	var came, gone []health.Problem
	s.board.change(func(c *Condition) { c.Problems, came, gone = health.Replace(c.Problems, found, causes) })
	about := func(p health.Problem) *slog.Logger {
		if p.Port == nil {
			return s.log().With("cause", p.Cause)
		}
		return s.log().With("cause", p.Cause, "port", *p.Port)
	}
	for _, p := range came {
		about(p).Warn("problem", "detail", p.Detail)
	}
	for _, p := range gone {
		about(p).Info("problem gone")
	}
}

// diagnoseIf raises a problem of the whole switch if holds is true, and clears it otherwise.
func (s *Supervisor) diagnoseIf(holds bool, cause health.Cause, format string, args ...any) {
	var found []health.Problem
	if holds {
		found = append(found, cause.OfSwitch(format, args...))
	}
	s.diagnose(found, cause)
}

// wake sends on a channel of capacity 1 without blocking.
func wake(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// pause waits for d, and reports false if ctx ended first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
