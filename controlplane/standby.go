package controlplane

import (
	"context"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/loop"
)

const (
	// firstPulseWait is the least time that a new primary has to configure the
	// switch and make its first update.
	firstPulseWait = 3 * time.Second
	// A term as primary is short if it lasts less than shortTerm. Each one in a
	// row doubles the wait before the next takeover, up to maxDoublings times,
	// so that replicas which cannot see each other's updates do not duel.
	shortTerm    = 10 * time.Second
	maxDoublings = 6
)

const waysToShare = "Share the switch in one of three ways: give pi2 a --role of its own, on a switch that has roles; " +
	"point that controller at pi2 with --serve HOST:PORT; or embed pi2's Go package in it, in process. " +
	"--displace takes the switch from it"

func foreignError(standing driver.Standing) error {
	ignored := ""
	if standing.RoleIgnored {
		ignored = ", and the switch ignores --role"
	}
	return foreignPrimary.errorf("the primary is a controller that is not a pi2 replica%s. %s", ignored, waysToShare)
}

// vigil is a standby's watch over one primary.
type vigil struct {
	device *driver.Device
	// configured are the ports with entries, as read at listedAt.
	configured []uint32
	listedAt   time.Time
	pulses     map[uint32]pulse
	// No pulse has changed after since; beating says that one has been seen to.
	beating                 bool
	began, since, lastHeard time.Time
}

type pulse struct {
	value  uint64
	beatAt time.Time
}

// standBy watches the primary until the election changes, and bids if that is a replica
// whose updates have stopped. A primary whose stream closes needs no watching: the switch
// says so at once.
func (w *worker) standBy(session *driver.Session, standing driver.Standing) error {
	now := time.Now()
	v := vigil{began: now, since: now, lastHeard: now, pulses: map[uint32]pulse{}}
	for session.Standing() == standing {
		p := w.plan.Load()
		if p.Session != nil {
			w.stand(nil) // The host's election is the host's business.
		} else if takeOver, err := w.watch(session, standing, &v); err != nil {
			return err
		} else if takeOver != "" && session.Standing() == standing {
			w.log.Warn("taking over from "+takeOver, "for", time.Since(v.since).Round(time.Millisecond))
			return session.Bid()
		}
		select {
		case <-time.After(min(p.takeoverAfter/10, time.Second)):
		case <-session.Changed():
		case <-session.Context().Done():
			return nil
		}
	}
	return nil
}

// stand enters the state of standby, which err makes not ready.
func (w *worker) stand(err error) {
	if !w.record.standBy(err) {
		return
	}
	if err != nil {
		w.log.Warn("standing by, and not ready", "cause", faultOf(err).cause.name, "error", err)
	} else {
		w.log.Info("standing by")
	}
}

// watch looks at the primary once, and says what it is if it should be replaced.
func (w *worker) watch(session *driver.Session, standing driver.Standing, v *vigil) (takeOver string, err error) {
	p := w.plan.Load()
	if err := session.Settle(); err != nil {
		return "", err
	}
	err = w.takePulse(session, v)
	if err != nil && time.Since(v.lastHeard) > callTimeout && !p.mayBeMended(err) {
		return "", err
	}
	silent := err == nil && time.Since(v.since) > w.patience(v)
	foreign := standing.Holder == driver.Foreign || standing.Holder == driver.Unmarked && silent && v.untouched()
	switch {
	case foreign && p.Displace && time.Since(v.began) > p.takeoverAfter<<w.doublings():
		return "a controller that is not pi2, as --displace allows", nil
	case foreign:
		// The first release holds an id like a stranger's for a moment as it joins.
		if time.Since(v.began) > 40*time.Millisecond {
			w.stand(foreignError(standing))
		}
		return "", nil
	// A replica that serves a routing controller is of use even with no AQM to update.
	case silent && (p.Serve == "" || len(v.configured) > 0):
		return "a primary that makes no updates", nil
	}
	w.stand(nil)
	theirs, neglected := v.compare(p)
	if len(neglected) > 0 && len(without(theirs, p.portNumbers())) == 0 && w.doublings() == 0 {
		return "a primary that has only some of the ports", nil
	}
	var found []Problem
	if len(neglected) > 0 {
		found = append(found, otherPorts.ofSwitch("the primary is a pi2 with other ports (%.200s), and nobody updates port %.200s: "+
			"give one controller all the ports, or each a --role of its own", listPorts(theirs), listPorts(neglected)))
	}
	w.diagnose(found, otherPorts)
	return "", nil
}

func (w *worker) takePulse(session *driver.Session, v *vigil) error {
	p := w.plan.Load()
	if v.device == nil {
		found, err := w.inspect(session)
		if err == nil && found.info != nil {
			v.device, err = w.bind(session, found.info)
		}
		if err != nil {
			return err
		}
		if v.device == nil {
			v.lastHeard = time.Now()
			return nil
		}
	}
	// A lost reply must not keep the standby from hearing of an election for long.
	ctx, cancel := context.WithTimeout(session.Context(), min(p.takeoverAfter/2, callTimeout))
	defer cancel()
	if err := v.read(ctx); err != nil {
		v.device = nil // The primary may have replaced the pipeline.
		return err
	}
	return nil
}

// read takes the pulse of every port that has entries, since the primary's may not be ours.
func (v *vigil) read(ctx context.Context) error {
	if time.Since(v.listedAt) > time.Second || !v.beating {
		configured, err := v.device.Configured(ctx)
		if err != nil {
			return err
		}
		if !slices.Equal(configured, v.configured) {
			v.began = time.Now()
		}
		v.configured, v.listedAt = configured, time.Now()
	}
	values, err := v.device.Pulses(ctx, v.configured)
	if err != nil {
		return err
	}
	v.lastHeard = time.Now()
	for i, port := range v.configured {
		last, known := v.pulses[port]
		if !known {
			v.pulses[port], v.since = pulse{value: values[i]}, v.lastHeard
		} else if last.value != values[i] {
			// A pulse goes back to 0 with a new pipeline, which the primary has to set up anew.
			v.pulses[port], v.since, v.beating = pulse{values[i], v.lastHeard}, v.lastHeard, values[i] != 0
		}
	}
	return nil
}

// untouched reports whether no port shows a trace of an update.
func (v *vigil) untouched() bool {
	return !v.beating && !slices.ContainsFunc(v.configured, func(port uint32) bool { return v.pulses[port].value != 0 })
}

// compare returns the ports that a working primary updates, and those of the plan that
// it does not. It returns neither before it can tell.
func (v *vigil) compare(p *plan) (theirs, neglected []uint32) {
	window := 1500 * time.Millisecond
	for i := range p.Ports {
		window = max(window, 4*loop.Period(&p.Ports[i].AQM))
	}
	if !v.beating || time.Since(v.began) < window || time.Since(v.since) > window/4 {
		return nil, nil
	}
	theirs = slices.DeleteFunc(slices.Clone(v.configured), func(port uint32) bool { return v.since.Sub(v.pulses[port].beatAt) > window })
	return theirs, without(p.portNumbers(), theirs)
}

func without(ports, others []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(ports), func(port uint32) bool { return slices.Contains(others, port) })
}

// patience returns how long the pulse may stand still.
func (w *worker) patience(v *vigil) time.Duration {
	if v.device == nil {
		return setupTimeout
	}
	p := w.plan.Load()
	fastest := loop.Period(&p.Ports[0].AQM)
	for i := range p.Ports {
		fastest = min(fastest, loop.Period(&p.Ports[i].AQM))
	}
	wait := max(p.takeoverAfter, 4*fastest)
	if !v.beating || len(without(v.configured, p.portNumbers())) == len(v.configured) {
		// The tick of ports that are not ours is unknown.
		wait = max(wait, firstPulseWait)
	}
	return wait << w.doublings()
}

// doublings is 0 after one short term, which is no duel yet.
func (w *worker) doublings() int { return min(max(w.shortTerms-1, 0), maxDoublings) }
