package supervisor

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
)

const waysToShare = "Share the switch in one of three ways: give pi2 a --role of its own, on a switch that has roles; " +
	"point that controller at pi2 with --serve HOST:PORT; or embed pi2's Go package in it, in process. " +
	"--displace takes the switch from it"

// watch is a standby's view of one primary. It follows each port's pulse: a counter in the switch that changes
// whenever the primary updates p'.
type watch struct {
	*Supervisor
	device *driver.Device
	// configured lists the ports that have entries. It was read at listedAt, and last changed at stableAt.
	configured         []uint32
	listedAt, stableAt time.Time
	pulses             map[uint32]pulse
	// since is when a pulse last changed. beating is set once we have seen one change.
	since   time.Time
	beating bool
	// heardAt is when the switch last answered. foreignAt is when the primary first appeared not to be pi2.
	heardAt, foreignAt time.Time
	// unfit is why this replica could not lead, or nil. It was found at checkedAt, for the plan in checked.
	unfit     error
	checked   *Plan
	checkedAt time.Time
}

type pulse struct {
	value  uint64
	beatAt time.Time
}

func newWatch(s *Supervisor) *watch {
	now := time.Now()
	return &watch{Supervisor: s, stableAt: now, since: now, heardAt: now, pulses: map[uint32]pulse{}}
}

// period returns the time between two calls of look. It is at most 50 ms before the standby is established,
// and while it has no stream to bring news of the election.
func (w *watch) period() time.Duration {
	longest := time.Second
	if w.standing.ShutOut || w.Condition().State != Standby {
		longest = 50 * time.Millisecond
	}
	return min(w.Plan().TakeoverAfter/10, longest)
}

// stand publishes the state Standby. With an obstacle, the standby is not ready.
func (w *watch) stand(obstacle error) {
	switch {
	case !w.board.standBy(obstacle, w.period()+callTimeout):
	case obstacle != nil:
		w.log().Warn("standing by, and not ready", "cause", health.FaultOf(obstacle).Cause.Name, "error", obstacle)
	default:
		w.log().Info("standing by")
	}
}

// look reads the pulses once and publishes the standby's state. If the primary should be replaced, it returns
// a description of that primary for the log. After an error the session must be closed.
func (w *watch) look() (replace string, err error) {
	p := w.Plan()
	if p.Target.Host != nil {
		w.stand(nil) // The host program runs its own election.
		return "", nil
	}
	err = w.takePulses(p)
	if err != nil && time.Since(w.heardAt) > callTimeout && !p.mayBeMended(err) {
		return "", err
	}
	silent := err == nil && time.Since(w.since) > w.patience(p)
	yielding := w.metRouter && !p.Target.Displace
	foreign := w.seemsForeign(silent, yielding)
	if !foreign {
		w.foreignAt = time.Time{}
	} else if w.foreignAt.IsZero() {
		w.foreignAt = time.Now()
	}
	switch {
	case foreign && p.Target.Displace && time.Since(w.foreignAt) > p.TakeoverAfter<<w.doublings():
		return "a controller that is not pi2, as --displace allows", nil
	case foreign && time.Since(w.foreignAt) > foreignWait:
		w.giveWay(p)
	case foreign:
	case silent && yielding:
		w.stand(health.ForeignPrimary.Errorf("the primary makes no updates, but to replace it would outrank the routing controller "+
			"that has been seen on this switch. %s", waysToShare))
	// A replica that serves a routing controller is of use even with no AQM to update.
	case silent && (p.Serve == "" || len(w.configured) > 0):
		return "a primary that makes no updates", nil
	case p.mayBeMended(err):
		w.stand(err)
	case err == nil && w.beating:
		w.stand(w.checkFitness(p))
		if w.comparePorts(p) && !yielding && w.unfit == nil {
			return "a primary that has only some of the ports", nil
		}
	}
	return "", nil
}

// seemsForeign reports whether the primary is a controller that is not pi2.
func (w *watch) seemsForeign(silent, yielding bool) bool {
	switch {
	case w.standing.Holder != driver.Unmarked:
		return w.standing.Holder == driver.Foreign
	case !silent:
		return false
	}
	// A silent client with id 0 may be a hung replica. It counts as foreign if no port was ever updated, or if
	// there are signs of a routing controller above it.
	return w.untouched() || w.standing.ShutOut && (yielding || w.session.RouterPresent())
}

// giveWay leaves the switch to a primary that is not pi2. It remembers that primary as a routing controller,
// unless it might be a replica that has yet to make its first update.
func (w *watch) giveWay(p *Plan) {
	if !p.Target.Displace && (w.standing.Holder == driver.Foreign || !w.untouched()) {
		w.metRouter = true
		w.session.Yield()
	}
	ignored := ""
	if w.standing.RoleIgnored {
		ignored = ", and the switch ignores --role"
	}
	w.stand(health.ForeignPrimary.Errorf("the primary is a controller that is not a pi2 replica%s. %s", ignored, waysToShare))
}

// checkFitness checks, every surveyPeriod, that this replica could lead: the plan fits the pipeline, and
// bmv2's Thrift server is the right one.
func (w *watch) checkFitness(p *Plan) error {
	if w.checked != p || time.Since(w.checkedAt) > surveyPeriod {
		w.unfit = cmp.Or(refusal(p.Fits(w.device.Pipeline)), checkQueues(w.session.Context(), p, w.device))
		w.checked, w.checkedAt = p, time.Now()
	}
	return w.unfit
}

func (w *watch) takePulses(p *Plan) error {
	if w.device == nil {
		info, err := inspect(w.session, p)
		if err == nil && info != nil {
			w.device, err = w.bind(info)
		}
		if err != nil {
			return err
		}
	}
	// A lost reply must not keep the standby from hearing of an election for long.
	ctx, cancel := context.WithTimeout(w.session.Context(), min(p.TakeoverAfter/2, callTimeout))
	defer cancel()
	if w.device != nil {
		err := w.read(ctx)
		if err != nil && !unanswered(err) {
			w.device = nil // The primary may have replaced the pipeline.
		}
		if err != nil {
			return err
		}
	}
	w.heardAt = time.Now()
	return nil
}

// read reads the pulse of every port that has entries, because the primary may manage other ports than we do.
func (w *watch) read(ctx context.Context) error {
	if time.Since(w.listedAt) > time.Second || !w.beating {
		configured, err := w.device.Configured(ctx)
		if err != nil {
			return err
		}
		if !slices.Equal(configured, w.configured) {
			w.stableAt = time.Now()
		}
		w.configured, w.listedAt = configured, time.Now()
	}
	values, err := w.device.Pulses(ctx, w.configured)
	if err != nil {
		return err
	}
	now := time.Now()
	for i, port := range w.configured {
		last, known := w.pulses[port]
		if !known {
			w.pulses[port], w.since = pulse{value: values[i]}, now
		} else if last.value != values[i] {
			// A pulse goes back to 0 with a new pipeline, which the primary has to set up anew.
			w.pulses[port], w.since, w.beating = pulse{values[i], now}, now, values[i] != 0
		}
	}
	return nil
}

// untouched reports whether no port has ever been updated.
func (w *watch) untouched() bool {
	return !w.beating && !slices.ContainsFunc(w.configured, func(port uint32) bool { return w.pulses[port].value != 0 })
}

// comparePorts raises a problem for the planned ports that a working primary does not update. It returns true
// if we should take over, because our plan has all of the primary's ports and more.
func (w *watch) comparePorts(p *Plan) (takeOver bool) {
	window := 1500 * time.Millisecond
	for i := range p.Ports {
		window = max(window, 4*loop.Period(&p.Ports[i].AQM))
	}
	var theirs, neglected []uint32
	if time.Since(w.stableAt) >= window && time.Since(w.since) <= window/4 {
		theirs = slices.DeleteFunc(slices.Clone(w.configured), func(port uint32) bool { return w.since.Sub(w.pulses[port].beatAt) > window })
		neglected = without(p.numbers(nil), theirs)
	}
	w.diagnoseIf(len(neglected) > 0, health.OtherPorts, "the primary is a pi2 with other ports (%.200s), and nobody updates port %.200s: "+
		"give one controller all the ports, or each a --role of its own", health.ListPorts(theirs), health.ListPorts(neglected))
	return len(neglected) > 0 && len(without(theirs, p.numbers(nil))) == 0 && w.doublings() == 0
}

// patience returns how long the pulses may stay unchanged before the primary counts as hung.
func (w *watch) patience(p *Plan) time.Duration {
	if w.device == nil {
		return setupTimeout
	}
	fastest := loop.Period(&p.Ports[0].AQM)
	for i := range p.Ports {
		fastest = min(fastest, loop.Period(&p.Ports[i].AQM))
	}
	wait := max(p.TakeoverAfter, 4*fastest)
	// Wait longer for a first update, and for ports whose tupdate we do not know.
	if !w.beating || len(without(w.configured, p.numbers(nil))) == len(w.configured) {
		wait = max(wait, firstUpdateWait)
	}
	return wait << w.doublings()
}

// doublings returns how often to double the wait before a takeover. Being deposed once does not count.
func (w *watch) doublings() int { return min(max(w.shortSpells-1, 0), maxDoublings) }
