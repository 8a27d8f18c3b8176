package controlplane

import (
	"context"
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

// vigil is a standby's watch over one primary.
type vigil struct {
	device *driver.Device
	// pulse was first read at since; beating says that it has been seen to change.
	pulse            uint64
	known, beating   bool
	since, lastHeard time.Time
}

// standBy watches the primary until the election changes, and bids if the
// primary's updates stop. A primary whose stream closes needs no watching: the
// switch says so at once.
func (w *worker) standBy(session *driver.Session, standing driver.Standing) error {
	if w.record.connected(StateStandby, "") {
		w.log.Info("standing by")
	}
	v := vigil{since: time.Now(), lastHeard: time.Now()}
	for session.Standing() == standing {
		err := w.takePulse(session, &v)
		switch {
		case err != nil && time.Since(v.lastHeard) > callTimeout:
			return err
		case err == nil && time.Since(v.since) > w.patience(&v) && session.Standing() == standing:
			w.log.Warn("taking over from a primary that makes no updates", "for", time.Since(v.since).Round(time.Millisecond))
			return session.Bid()
		}
		select {
		case <-time.After(w.plan.Load().takeoverAfter / 10):
		case <-session.Changed():
		case <-session.Context().Done():
			return nil
		}
	}
	return nil
}

func (w *worker) takePulse(session *driver.Session, v *vigil) error {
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
	ctx, cancel := context.WithTimeout(session.Context(), w.plan.Load().takeoverAfter/2)
	defer cancel()
	pulse, err := v.device.Pulse(ctx, w.plan.Load().portNumbers())
	if err != nil {
		v.device = nil // The primary may have replaced the pipeline.
		return err
	}
	v.lastHeard = time.Now()
	if !v.known || pulse != v.pulse {
		v.pulse, v.since, v.beating, v.known = pulse, v.lastHeard, v.known, true
	}
	return nil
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
	if !v.beating {
		wait = max(wait, firstPulseWait)
	}
	// One short term is no duel yet.
	return wait << min(max(w.shortTerms-1, 0), maxDoublings)
}
