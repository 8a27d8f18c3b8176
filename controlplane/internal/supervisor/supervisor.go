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
	// callTimeout bounds a call off the control path. It is also how long a
	// switch may keep failing before its session is given up.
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
	// foreignWait is how long a foreign election id must last to count. The first release
	// of pi2 holds one for a moment as it joins, and so does Session.RouterPresent.
	foreignWait = 100 * time.Millisecond
	// A spell as primary is short if it lasts less than shortSpell. Each one in a
	// row doubles the wait before the next takeover, up to maxDoublings times,
	// so that replicas which cannot see each other's updates do not duel.
	shortSpell   = 10 * time.Second
	maxDoublings = 6
)

// Supervisor keeps one switch under control. Its methods are safe for concurrent use.
type Supervisor struct {
	board board
	// phase is the fraction of a period by which the switch's ticks are shifted.
	phase float64
	// refused is signalled whenever the switch is refused, and reloaded at each new plan.
	refused  chan<- struct{}
	reloaded chan struct{}
	// device is the last that was bound. Its session may have ended.
	device atomic.Pointer[driver.Device]
	// deadL is a port whose L queue admits packets but forwards none, as on bmv2 without priority queues.
	deadL atomic.Pointer[uint32]

	// mu makes a reload one step. plan may be read without it.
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
	// link is set while primary with a relay, and term while the ports are being controlled.
	link *relay.Link
	term *term
	// failure is what sent the machine to recovering, and lastLogged the last that it logged.
	failure    error
	lastLogged string
	backoff    time.Duration
	// attemptAt is when the present attempt began, and electedAt when it last became primary.
	attemptAt, electedAt time.Time
	shortSpells          int
	// metRouter is set for good once a routing controller has been seen on the switch.
	metRouter bool
	// restored is the problem to report for a minute after restoredAt.
	restored   health.Problem
	restoredAt time.Time
	journal    journal
}

// New takes the switch's index in the configuration, and a channel to signal if it is refused.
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

// Stop leaves the switch as it stands.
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

// diagnose replaces the problems that have the given causes by those found, and logs
// which have come and gone.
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

// diagnoseIf reports one problem of the whole switch for as long as it holds.
func (s *Supervisor) diagnoseIf(holds bool, cause health.Cause, format string, args ...any) {
	var found []health.Problem
	if holds {
		found = append(found, cause.OfSwitch(format, args...))
	}
	s.diagnose(found, cause)
}

// wake signals a channel with room for one, unless a signal is already waiting.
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
