package controlplane

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/relay"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

const (
	// callTimeout bounds a call off the control path. It is also how long a
	// switch may keep failing before its session is given up.
	callTimeout = 2 * time.Second
	// setupTimeout bounds the installation or configuration of a pipeline.
	setupTimeout = time.Minute

	minBackoff = 25 * time.Millisecond
	maxBackoff = 2 * time.Second
)

// worker keeps one switch under control: it connects, stands by or leads as the
// election says, and starts again after any fault.
type worker struct {
	name    string
	log     *slog.Logger
	record  *record
	refused chan<- struct{}

	// phase is the fraction of a period by which the switch's ticks are shifted.
	phase float64

	plan      atomic.Pointer[plan]
	replanned chan struct{}
	// pipeline is the one last found on the switch, and leading is set while primary.
	pipeline atomic.Pointer[binding.Pipeline]
	leading  atomic.Pointer[driver.Device]

	// planned holds every port that a plan has had since the switch was last
	// configured, so that those which have gone can be cleared.
	plannedMu sync.Mutex
	planned   map[uint32]bool

	// relay is set once the switch is served to other controllers.
	relay *relay.Relay
	// deadL is a port whose L has never sent what it took. It outlives the term that it ends.
	deadL atomic.Pointer[uint32]
	// restoredAt is when someone else last undid the configuration, and restoredFrom how.
	restoredAt   time.Time
	restoredFrom string

	backoff     time.Duration
	lastMessage string
	// shortTerms counts the latest run of terms as primary that soon ended.
	shortTerms int
	// What the log has said outlives a term, so that the next neither repeats nor omits it.
	loggedPorts    map[uint32]portEvents
	loggedUnstable map[*tune.Budget]bool

	cancel context.CancelFunc
	done   sync.WaitGroup
}

// newWorker takes the switch's index in the configuration. Multiples of the
// golden ratio spread any number of switches evenly over the period, so that
// their ticks do not queue for the processor.
func newWorker(p *plan, index int, log *slog.Logger, refused chan<- struct{}) *worker {
	w := &worker{
		name: p.Name, log: log.With("switch", p.Name), record: newRecord(), refused: refused,
		phase:     math.Mod(float64(index)*math.Phi, 1),
		replanned: make(chan struct{}, 1), planned: map[uint32]bool{}, cancel: func() {}, backoff: minBackoff,
	}
	w.replan(p)
	return w
}

func (w *worker) start(ctx context.Context) {
	ctx, w.cancel = context.WithCancel(ctx)
	w.done.Go(func() { w.run(ctx) })
}

func (w *worker) stop() {
	w.cancel()
	w.done.Wait()
}

func (w *worker) replan(p *plan) {
	w.plannedMu.Lock()
	for _, port := range p.Ports {
		w.planned[port.Number] = true
	}
	w.plan.Store(p)
	w.plannedMu.Unlock()
	w.record.setPorts(p)
	wake(w.replanned)
}

// wake signals a channel with room for one, unless a signal is already waiting.
func wake(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

func (w *worker) run(ctx context.Context) {
	for {
		began := time.Now()
		err := w.serve(ctx)
		if ctx.Err() != nil {
			break
		}
		pause(ctx, w.setBack(err, began))
	}
	w.record.disconnected(StateConnecting, nil)
	if w.relay != nil {
		w.relay.Close()
	}
}

// setBack records the failure of an attempt, and returns how long to wait before the next.
func (w *worker) setBack(err error, began time.Time) time.Duration {
	if errors.Is(err, driver.ErrCrowded) {
		err = foreignPrimary.errorf("%w: the switch has a controller that is not a pi2 replica, or ignores --role. %s", err, waysToShare)
	}
	state, fault := StateConnecting, faultOf(err)
	if fault.refused {
		state, w.backoff = StateRefused, maxBackoff
	}
	if wasReady := w.record.disconnected(state, err); wasReady {
		w.lastMessage = ""
		if time.Since(began) > w.backoff {
			w.backoff = minBackoff
		}
	}
	if err.Error() != w.lastMessage {
		w.lastMessage = err.Error()
		w.log.Warn("not in control; trying again", "state", string(state), "cause", fault.cause.name, "error", err)
	}
	if fault.refused {
		wake(w.refused)
	}
	// The jitter keeps replicas, and switches behind one broken link, out of step.
	wait := w.backoff/2 + rand.N(w.backoff/2)
	w.backoff = min(2*w.backoff, maxBackoff)
	return wait
}

// pause waits for d, and reports false if ctx ended first.
func pause(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

// serve runs one session to its end, which is always an error.
func (w *worker) serve(ctx context.Context) error {
	p := w.plan.Load()
	if p.Serve != "" && w.relay == nil {
		var err error
		if w.relay, err = relay.Listen(ctx, p.Serve, p.serveSecurity()); err != nil {
			return cannotServe.refusef("--serve: %w", err)
		}
		w.log.Info("serving P4Runtime", "address", w.relay.Address(), "tls", p.serveSecurity().Enabled())
	}
	session, err := driver.Dial(ctx, p.target)
	if err != nil {
		return err
	}
	defer session.Close()
	// A switch that will be refused is left without ever entering its election.
	if _, err := w.inspect(session); err != nil && !p.mayBeMended(err) {
		return err
	}
	if err := session.Join(); err != nil {
		return err
	}
	for session.Context().Err() == nil && err == nil {
		standing := session.Standing()
		if standing.RoleIgnored {
			w.diagnose([]Problem{roleIgnored.ofSwitch("the switch ignores the role %q, as bmv2 does, so pi2 gives way to any other "+
				"controller. To share such a switch, use --serve or the Go package in place of --role", p.Role)}, roleIgnored)
		}
		switch standing.Role {
		case driver.Undecided:
			err = awaitElection(session)
		case driver.Vacant:
			err = bid(session)
		case driver.Standby:
			err = w.standBy(session, standing)
		case driver.Primary:
			err = w.lead(session, standing)
		}
	}
	if cause := context.Cause(session.Context()); cause != nil {
		return cause
	}
	return err
}

// bid waits a moment first, so that a switch which answers every bid with
// "no primary" cannot make the controller spin.
func bid(session *driver.Session) error {
	pause(session.Context(), time.Millisecond)
	if session.Standing().Role != driver.Vacant {
		return nil
	}
	return session.Bid()
}

func awaitElection(session *driver.Session) error {
	select {
	case <-session.Changed():
	case <-session.Context().Done():
	case <-time.After(callTimeout):
		if session.Target().Host != nil {
			return errors.New("the host program has not called Session.SetPrimary")
		}
		return errors.New("the switch does not answer arbitration")
	}
	return nil
}
