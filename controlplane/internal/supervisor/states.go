package supervisor

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
)

// state does its work and returns the next state, or nil to stop. doc.go has the diagram.
type state func() state

// fail records why a state cannot continue, and goes to recovering. err is nil if the session has ended or the
// election has changed.
func (s *Supervisor) fail(err error) state {
	s.failure = err
	return s.recovering
}

// interrupted reports whether the session has ended, or the election has changed.
func (s *Supervisor) interrupted() bool {
	return s.session.Context().Err() != nil || s.session.Standing() != s.standing
}

// connecting opens a session and joins the election.
func (s *Supervisor) connecting() state {
	s.attemptAt, s.standing = time.Now(), driver.Standing{}
	p, err := s.openSession()
	if err != nil {
		s.failure = err
		return s.disconnected
	}
	// Check the pipeline before joining the election, so as not to disturb a switch that we cannot use.
	if _, err := inspect(s.session, p); err != nil && !p.mayBeMended(err) {
		return s.fail(err)
	}
	if s.metRouter && !p.Target.Displace {
		s.session.Yield()
	}
	if err := s.session.Join(); err != nil {
		return s.fail(err)
	}
	return s.electing
}

// electing bids if there is no primary, and waits until the switch has named one.
func (s *Supervisor) electing() state {
	p := s.Plan()
	s.standing = s.session.Standing()
	s.diagnoseIf(s.standing.RoleIgnored, health.RoleIgnored, "the switch ignores the role %q, as bmv2 does, so pi2 gives way to "+
		"any other controller. To share such a switch, use --serve or the Go package in place of --role", p.Target.Role)
	var err error
	switch s.standing.Role {
	case driver.Standby:
		return s.standingBy
	case driver.Primary:
		s.electedAt = time.Now()
		if err := s.openLink(); err != nil {
			return s.fail(err)
		}
		return s.configuring
	case driver.Vacant:
		// The pause keeps a switch that answers every bid with "no primary" from causing a spin.
		pause(s.session.Context(), time.Millisecond)
		if !s.interrupted() {
			err = s.session.Bid()
		}
	case driver.Undecided:
		select {
		case <-s.session.Changed():
		case <-s.session.Context().Done():
		case <-time.After(callTimeout):
			err = errors.New("the switch does not answer arbitration")
			if p.Target.Host != nil {
				err = errors.New("the host program has not called Session.SetPrimary")
			}
		}
	}
	if err != nil || s.session.Context().Err() != nil {
		return s.fail(err)
	}
	return s.electing
}

// standingBy watches the primary until the election changes. It bids if the primary should be replaced.
func (s *Supervisor) standingBy() state {
	defer s.diagnose(nil, health.OtherPorts)
	for w := newWatch(s); !s.interrupted(); {
		reason, err := w.look()
		if err == nil && reason != "" && !s.interrupted() {
			s.log().Warn("taking over from "+reason, "for", time.Since(w.since).Round(time.Millisecond))
			err = s.session.Bid()
		}
		if err != nil {
			return s.fail(err)
		}
		select {
		case <-time.After(w.period()):
		case <-s.session.Changed():
		case <-s.session.Context().Done():
		}
		if err := s.session.Settle(); err != nil {
			return s.fail(err)
		}
	}
	if s.session.Context().Err() != nil {
		return s.fail(nil)
	}
	return s.electing
}

// configuring installs the pipeline if need be, binds to it, and applies the plan.
func (s *Supervisor) configuring() state {
	if s.interrupted() {
		return s.fail(nil)
	}
	device, err := s.attach()
	if err != nil {
		return s.fail(err)
	}
	s.term = newTerm(s, device)
	if err := s.term.apply(); err != nil {
		return s.fail(err)
	}
	return s.starting
}

// starting runs the first tick, so that the status never says "primary" before p' has been written.
func (s *Supervisor) starting() state {
	t := s.term
	for first := t.tickers[0]; pause(t.ctx, first.group.Due()-first.Now()) && !s.interrupted(); {
		tick, err := first.tick()
		if err != nil {
			return s.fail(err)
		}
		if len(tick.Updated) > 0 {
			s.board.lead(t.access(), tick)
			s.log().Info("primary", "ports", len(t.loops), "access", t.access())
			t.start()
			return s.leading
		}
		s.board.ticked(tick)
	}
	return s.fail(nil)
}

// leading is the normal state, in which the ticks run. It applies reloads, and checks that nobody has changed
// the AQM's entries.
func (s *Supervisor) leading() state {
	t := s.term
	audits, surveys := time.After(t.audit.Period), time.Tick(surveyPeriod)
	for !s.interrupted() {
		var err error
		select {
		case <-s.session.Changed():
		case <-t.ctx.Done():
			err = context.Cause(t.ctx)
		case <-s.reloaded:
			err = t.reapply()
		case <-surveys:
			err = t.survey()
		case push := <-s.pushes():
			return s.pushing(push)
		case <-audits:
			loss := t.checkEntries()
			if loss != "" {
				s.endTerm()
				s.noteRestore(loss)
				return s.configuring
			}
			audits = time.After(t.audit.Period)
		}
		if err != nil {
			return s.fail(err)
		}
	}
	return s.fail(nil)
}

// pushing passes a routing controller's pipeline to the switch, with the ticks stopped.
func (s *Supervisor) pushing(push func()) state {
	return func() state {
		s.endTerm()
		s.log().Info("passing on a routing controller's pipeline; the AQM will be restored after it")
		push()
		return s.configuring
	}
}

// recovering ends the term, and decides whether the session can be kept.
func (s *Supervisor) recovering() state {
	s.endTerm()
	wasPrimary := s.standing.Role == driver.Primary
	deposed, denied := s.session.Standing() != s.standing, driver.Code(s.failure) == codes.PermissionDenied
	if wasPrimary && time.Since(s.electedAt) >= shortSpell {
		s.shortSpells = 0
	} else if wasPrimary && (deposed || denied) {
		s.shortSpells++
	}
	switch {
	case !wasPrimary || s.session.Context().Err() != nil:
	case deposed:
		return s.deposed
	case s.Plan().shared() && !denied && answers(s.session):
		return s.relaying
	}
	s.failure = cmp.Or(context.Cause(s.session.Context()), s.failure)
	return s.disconnected
}

// deposed follows the election of another client. The session stays in the election.
func (s *Supervisor) deposed() state {
	s.closeLink()
	s.board.enter(Connecting, nil)
	s.log().Warn("no longer primary")
	return s.electing
}

// relaying keeps the session when only the AQM has failed, because a routing controller uses that session too.
func (s *Supervisor) relaying() state {
	select {
	case push := <-s.pushes():
		return s.pushing(push)
	case <-s.backOff():
	case <-s.reloaded:
	case <-s.session.Changed():
	case <-s.session.Context().Done():
	}
	s.attemptAt = time.Now()
	return s.configuring
}

// disconnected closes the session, and waits before the next.
func (s *Supervisor) disconnected() state {
	s.closeLink()
	if s.session != nil {
		s.session.Close()
	}
	if s.ctx.Err() != nil || errors.Is(s.failure, errNewSession) {
		s.board.enter(Connecting, nil)
	} else {
		select {
		case <-s.backOff():
		case <-s.reloaded:
		case <-s.ctx.Done():
		}
	}
	if s.ctx.Err() != nil {
		return nil
	}
	return s.connecting
}

// backOff publishes and logs the failure. The channel that it returns fires when it is time to try again.
func (s *Supervisor) backOff() <-chan time.Time {
	state, fault := Connecting, health.FaultOf(s.failure)
	if fault.Refused {
		state = Refused
		defer wake(s.refused)
	}
	before := s.board.enter(state, s.failure)
	if before == Primary || before == Standby {
		s.board.change(func(c *Condition) { c.SessionsLost++ })
		s.lastLogged = ""
		if time.Since(s.attemptAt) > s.backoff {
			s.backoff = minBackoff
		}
	}
	if fault.Refused {
		s.backoff = maxBackoff
	}
	if s.failure.Error() != s.lastLogged {
		s.lastLogged = s.failure.Error()
		s.log().Warn("not in control; trying again", "state", string(state), "cause", fault.Cause.Name, "error", s.failure)
	}
	// The jitter keeps replicas, and switches behind one broken link, out of step.
	wait := s.backoff/2 + rand.N(s.backoff/2)
	s.backoff = min(2*s.backoff, maxBackoff)
	return time.After(wait)
}

func (s *Supervisor) noteRestore(loss string) {
	s.log().Warn("restoring the AQM", "cause", health.Restored.Name, "detail", loss)
	s.restoredAt = time.Now()
	s.restored = health.Restored.OfSwitch("%s, and the AQM was restored at %s", loss, s.restoredAt.Format(time.TimeOnly))
	s.board.change(func(c *Condition) { c.Restores++ })
}
