package controlplane

import (
	"context"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
)

// portLoop is the control loop of one port. Only its ticker touches it.
type portLoop struct {
	number  uint32
	config  aqm.Config
	tracker binding.Tracker
	state   aqm.State
	// prob and word are what was last written, at the time updatedAt.
	prob      float64
	word      uint64
	updatedAt time.Duration
	// resumed says that state carries on from what the switch holds.
	resumed bool
	watch   *fallbackWatch
}

// fallbackWatch holds the fallback's packet count while resume waits to see it move.
type fallbackWatch struct {
	count uint64
	since time.Duration
}

// reconfigure keeps the state unless it belongs to another law.
func (l *portLoop) reconfigure(config aqm.Config) {
	if config.Type != l.config.Type {
		l.state = config.Start()
	}
	l.config = config
}

// inStep reports whether the data plane can be taken to be using the last word written.
func (l *portLoop) inStep(now time.Duration) bool {
	watchdog := time.Duration(l.config.WatchdogUpdates) * tickPeriod(&l.config)
	return l.resumed && (watchdog == 0 || now-l.updatedAt <= watchdog)
}

// step takes a reading, and reports whether there is a new word to write.
func (l *portLoop) step(ctx context.Context, device *driver.Device, reading *binding.Reading, hasProb bool, now time.Duration) bool {
	sample := l.tracker.Sample(reading, now)
	// Write probes are not acknowledged, so a lost one shows only in the next reading.
	if hasProb && (!l.inStep(now) || reading.Prob != l.word) {
		l.word = reading.Prob
		if l.resumed = l.resume(ctx, device, sample.Delay, now); !l.resumed {
			return false
		}
		l.prob = l.state.Prob
	} else {
		l.state, l.prob = l.config.Update(l.state, sample)
	}
	l.word, l.updatedAt = device.Pipeline.ProbWord(l.word, l.prob), now
	return true
}

// resume sets the state from the switch's word, or reports false to wait a tick.
//
// The word is normally what packets see, and taking it up makes no jump. But
// the fallback may have had the port since an overload that is long over, and
// then the word would drop most packets for seconds. So where it is far above
// what the fallback would apply, the fallback's counter is watched for one
// tick, and if it moves the loop starts from the fallback's value.
func (l *portLoop) resume(ctx context.Context, device *driver.Device, delay, now time.Duration) bool {
	prob := binding.Prob(l.word)
	switch c := &l.config; {
	case !c.Type.Controlled():
		prob = 0
	case c.WatchdogUpdates != 0 && prob > binding.FallbackProb(c, delay+c.Target):
		events, err := device.Events(ctx, l.number)
		if err != nil {
			break
		}
		count := events.L.Fallback + events.C.Fallback
		if l.watch == nil {
			l.watch = &fallbackWatch{count: count, since: now}
		}
		if count != l.watch.count {
			prob = binding.FallbackProb(c, delay)
		} else if now-l.watch.since < c.Tupdate/2 {
			return false
		}
	}
	l.state, l.watch = l.config.Resume(prob, delay), nil
	return true
}

// applied returns the p' that packets now see, as far as the controller can tell.
func (l *portLoop) applied() float64 {
	if l.config.Type == aqm.CurvyRED {
		return binding.FallbackProb(&l.config, max(l.tracker.Delay(binding.C), l.tracker.Delay(binding.L)))
	}
	return l.prob
}
