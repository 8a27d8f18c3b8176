package supervisor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/relay"
)

var errNewSession = errors.New("a reload needs a new session")

// Reload returns a supervisor for each plan, or an error with nothing changed. It checks every plan and
// listens on every new address before it stops, changes or starts any supervisor. New supervisors run under
// ctx. If ctx is nil, nothing is checked or started.
func Reload(ctx context.Context, current []*Supervisor, plans []*Plan, refused chan<- struct{}) ([]*Supervisor, error) {
	next, leaving := match(current, plans)
	relays := make([]*relay.Relay, len(plans))
	if ctx != nil {
		var checks errgroup.Group
		for i, p := range plans {
			checks.Go(func() (err error) {
				if relays[i], err = prepare(ctx, next[i], p, current); err != nil {
					return fmt.Errorf("switch %s: %w", p.Name, err)
				}
				return nil
			})
		}
		if err := checks.Wait(); err != nil {
			for _, unused := range relays {
				unused.Close()
			}
			return nil, err
		}
	}

	for _, s := range leaving {
		s.Stop()
	}
	for i, p := range plans {
		isNew := next[i] == nil
		if isNew {
			next[i] = New(p, i, refused)
		}
		next[i].replan(p, relays[i])
		if isNew && ctx != nil {
			next[i].Start(ctx)
		}
	}
	return next, nil
}

// match pairs each plan with the running supervisor of the same device, or else of the same name. It also
// returns the supervisors that are left over.
func match(current []*Supervisor, plans []*Plan) (matched, leaving []*Supervisor) {
	matched, leaving = make([]*Supervisor, len(plans)), slices.Clone(current)
	for _, same := range []func(a, b *Plan) bool{(*Plan).sameDevice, func(a, b *Plan) bool { return a.Name == b.Name }} {
		for i, p := range plans {
			at := slices.IndexFunc(leaving, func(s *Supervisor) bool { return same(s.Plan(), p) })
			if matched[i] == nil && at >= 0 {
				matched[i] = leaving[at]
				leaving = slices.Delete(leaving, at, at+1)
			}
		}
	}
	return matched, leaving
}

func (p *Plan) sameRelay(other *Plan) bool {
	return p.Serve == other.Serve && p.ServeSecurity == other.ServeSecurity
}

// prepare checks a plan for s, which is nil for a new switch. If the plan needs a new relay, prepare returns
// one that is listening.
func prepare(ctx context.Context, s *Supervisor, next *Plan, all []*Supervisor) (*relay.Relay, error) {
	if s != nil {
		if err := s.check(ctx, next); err != nil {
			return nil, err
		}
	}
	if next.Serve == "" || s != nil && s.Plan().sameRelay(next) {
		return nil, nil
	}
	var holder *relay.Relay
	for _, other := range all {
		if other.Plan().Serve == next.Serve && (other == s || !strings.HasSuffix(next.Serve, ":0")) {
			holder = other.currentRelay()
		}
	}
	r, err := relay.Listen(ctx, next.Serve, next.ServeSecurity, holder)
	if err != nil {
		return nil, fmt.Errorf("serve: %w", err)
	}
	return r, nil
}

// check returns an error if the switch is known to be unable to carry a plan. An unreachable switch passes,
// since it may just be starting.
func (s *Supervisor) check(ctx context.Context, next *Plan) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	p, device := s.Plan(), s.device.Load()
	if p.SessionPlan != next.SessionPlan {
		session, err := driver.Dial(ctx, next.Target)
		if err != nil {
			return err
		}
		defer session.Close()
		info, err := inspect(session, next)
		fault := health.FaultOf(err)
		if fault.Refused && (info != nil || !next.mayBeMended(err)) || fault.Cause == health.DeviceID {
			return err
		}
		if !p.sameDevice(next) || next.Replace && p.Cookie != next.Cookie {
			return nil // The pipeline will be a different one, so the last binding cannot be checked.
		}
	}
	if device == nil {
		return nil
	}
	if err := next.Fits(device.Pipeline); err != nil {
		return err
	}
	needsMore := next.shapes(device) && !p.shapes(device) || len(next.numbers(isDual)) > 0 && len(p.numbers(isDual)) == 0
	if device.Context().Err() == nil && (needsMore || next.Thrift != p.Thrift) {
		return checkQueues(ctx, next, device)
	}
	return nil
}

// replan puts a prepared plan into effect, and cannot fail. newRelay is what prepare returned.
func (s *Supervisor) replan(next *Plan, newRelay *relay.Relay) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.Plan()
	if p.SessionPlan != next.SessionPlan {
		s.endSession(errNewSession)
	}
	s.plan.Store(next)
	s.removed = without(append(p.numbers(nil), s.removed...), next.numbers(nil))
	s.board.setPlan(next)
	if newRelay != nil || !p.sameRelay(next) {
		s.relay.Close()
		s.relay = newRelay
	}
	if newRelay != nil {
		s.startRelay()
	}
	wake(s.reloaded)
}

// takePlan returns the newest plan, and the removed ports whose entries are still to be deleted. Call cleared
// after deleting them.
func (s *Supervisor) takePlan() (p *Plan, removed []uint32, cleared func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.reloaded:
	default:
	}
	p, removed = s.Plan(), s.removed
	return p, removed, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.removed = without(s.removed, removed)
	}
}
