package loop

import (
	"reflect"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

// Port is the control loop of one port. It outlives the groups that tick it.
type Port struct {
	Number uint32
	// Config is changed by Configure alone.
	Config aqm.Config

	pipeline *binding.Pipeline
	tracker  binding.Tracker
	law      aqm.Law
	custom   bool
	// prob and word are what was last written, at the time updatedAt.
	prob      float64
	word      uint64
	updatedAt time.Duration
	// resumed is set once the law has been initialised from the p' in the switch.
	resumed bool
	watch   *fallbackWatch
	// grantDelay is read along with the probability, and so not at every tick.
	grantDelay time.Duration
}

// fallbackWatch holds a reading of the fallback's packet counter, which resume compares with the next.
type fallbackWatch struct {
	count uint64
	since time.Duration
}

// NewPort returns the loop of one port. Call Configure before using it.
func NewPort(pipeline *binding.Pipeline, number uint32) *Port {
	return &Port{Number: number, pipeline: pipeline, tracker: pipeline.NewTracker()}
}

// Configure sets the parameters and the law, which is the built-in one if newLaw
// is nil. The probability is kept unless it belongs to another type of AQM.
func (p *Port) Configure(config aqm.Config, newLaw aqm.LawMaker) {
	config = p.pipeline.Adapt(config)
	custom := newLaw != nil && config.Type.Controlled()
	if !custom && !p.custom && reflect.DeepEqual(config, p.Config) {
		return
	}
	if config.Type != p.Config.Type {
		p.prob = 0
	}
	if !custom {
		newLaw = aqm.NewLaw
	}
	p.Config, p.law, p.custom = config, newLaw(config), custom
	if p.resumed {
		p.law.Resume(p.prob, max(p.Delay(binding.C), p.Delay(binding.L)))
	}
}

// Delay returns the delay of queue binding.C or binding.L at the last sample.
func (p *Port) Delay(queue int) time.Duration { return p.tracker.Delay(queue) }

// Stalled reports whether a queue claims to hold packets but sends none. The law
// then takes no notice of it.
func (p *Port) Stalled(queue int) bool { return p.tracker.Stalled(queue) }

// MeasuresGaps reports whether the data plane has been seen to measure gaps in the link's service.
func (p *Port) MeasuresGaps() bool { return p.grantDelay > 0 && p.Config.MaxGap > 0 }

// Prob returns the p' that packets now see, as far as the controller can tell.
func (p *Port) Prob() float64 {
	if p.Config.Type == aqm.CurvyRED {
		return binding.FallbackProb(&p.Config, max(p.Delay(binding.C), p.Delay(binding.L)))
	}
	return p.prob
}

// inStep reports whether the data plane is still using our last p': the loop has resumed, and the watchdog has
// not expired since the last write.
func (p *Port) inStep(now time.Duration) bool {
	watchdog := time.Duration(p.Config.WatchdogUpdates) * Period(&p.Config)
	return p.resumed && (watchdog == 0 || now-p.updatedAt <= watchdog)
}

// step takes a reading, and reports whether there is a new word to write.
func (p *Port) step(device Switch, reading *binding.Reading, hasProb bool, now time.Duration) bool {
	sample := p.tracker.Measure(reading, now)
	if hasProb {
		p.grantDelay = time.Duration(reading.LeastWait) * p.pipeline.Tick()
	}
	sample.GrantDelay = p.grantDelay
	var prob float64
	// Write probes are not acknowledged, so a lost one shows only in the next reading.
	if hasProb && (!p.inStep(now) || reading.Prob != p.word) {
		p.word = reading.Prob
		prob, p.resumed = p.resume(device, sample.Delay, now)
		if !p.resumed {
			return false
		}
		prob = min(prob, p.Config.MaxProb())
		p.law.Resume(prob, sample.Delay)
	} else {
		prob = p.law.Update(sample)
	}
	if !(prob > 0) { // A user's law may return NaN.
		prob = 0
	}
	p.prob = min(prob, 1)
	p.word, p.updatedAt = p.pipeline.ProbWord(p.word, p.prob), now
	return true
}

// resume returns the p' to continue from. If ready is false, it needs one more tick to decide.
//
// Normally that is the p' stored in the switch, so nothing jumps. But the stored value may date from an
// overload that has ended, with the fallback running since, and would then drop most packets for seconds. So
// if it is far above the fallback's value, resume watches the fallback's counter for one tick. If that moves,
// the loop starts from the fallback's value.
func (p *Port) resume(device Switch, delay, now time.Duration) (prob float64, ready bool) {
	prob = binding.Prob(p.word)
	c := &p.Config
	switch {
	case !c.Type.Controlled():
		prob = 0
	case c.WatchdogUpdates != 0 && prob > binding.FallbackProb(c, delay+c.Target):
		events, err := device.Events(p.Number)
		if err != nil {
			break
		}
		count := events.L.Fallback + events.C.Fallback
		if p.watch == nil {
			p.watch = &fallbackWatch{count: count, since: now}
		}
		if count != p.watch.count {
			prob = binding.FallbackProb(c, delay)
		} else if now-p.watch.since < c.Tupdate/2 {
			return 0, false
		}
	}
	p.watch = nil
	return prob, true
}
