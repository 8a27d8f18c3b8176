package aqm

import "time"

// This file holds what pi2 adds to the RFCs' laws so that a queue that drops at
// enqueue stays steady under traffic that does not respond.

// service is a fading sum of the bytes that a queue sent, and of the time that they took.
type service struct{ bytes, seconds float64 }

// serviceMemory is what an update keeps of the sums. It evens out the jitter of a
// sample's time, and whole packets on a slow link.
const serviceMemory = 0.75

// wait returns what a packet that arrives now would wait. The sojourn of one that
// is leaving lags a drop at enqueue by the whole queue, and a loop steered by that
// oscillates under a flood of 2.6 times the link's rate.
func (s *service) wait(queue QueueSample, elapsed time.Duration) time.Duration {
	s.bytes, s.seconds = serviceMemory*s.bytes, serviceMemory*s.seconds
	// A shorter sojourn does not show that the queue was busy, and lags too little to matter.
	if queue.Delay < elapsed/2 {
		return queue.Delay
	}
	s.bytes, s.seconds = s.bytes+float64(queue.Departed), s.seconds+elapsed.Seconds()
	if queue.Departed == 0 {
		return queue.Delay
	}
	seconds := min(float64(queue.Backlog)*s.seconds/s.bytes, time.Hour.Seconds())
	return time.Duration(seconds * float64(time.Second))
}

// steer returns the delay to steer by. Short of overload it is the RFC's, unless
// DualPI2 or PI2 has no guard to meet the start of a flood.
func (c *Config) steer(state *State, sample Measurement) time.Duration {
	wait := max(state.c.wait(sample.C, sample.Elapsed), state.l.wait(sample.L, sample.Elapsed))
	switch {
	case state.Prob < c.GuardLevels().OverloadProb && (c.Guard || c.Type == PIE):
		return sample.Delay
	case c.Type.Dual() && sample.Departed > 0:
		// C's rate moves with what p' leaves of L. Behind a long C, that would swing the
		// estimate by seconds from one update to the next.
		return min(wait, 16*c.Target)
	}
	return wait
}

const (
	// maxLoopGain is the share of an error that one update may correct. The loop
	// is unstable from 2, and from about 1 with a tupdate of control delay.
	maxLoopGain = 0.35
	// minPassed keeps the gains above 0 at a probability of 1.
	minPassed = 1.0 / 64
)

// move returns prob after a step of the law, kept in range.
//
// To hold a flood of N times the link's rate only 1/N of it may pass, so a change in
// the drop probability moves the queue N times as fast as at a full link, and the loop
// is unstable from about N = 10. OverloadScaling takes that factor out of the step. It
// does so bit by bit, so that a large step down undoes a large step up.
func (c *Config) move(prob, step float64) float64 {
	const stride = 0.01
	top := c.MaxProb()
	if !c.OverloadScaling || c.overloadScale(min(prob+max(step, 0), top)) == 1 {
		return min(max(prob+step, 0), top)
	}
	for step = min(max(step, -2), 2); step != 0; {
		part := min(max(step, -stride), stride)
		prob, step = min(max(prob+part*c.overloadScale(prob), 0), top), step-part
	}
	return prob
}

func (c *Config) overloadScale(prob float64) float64 {
	slope, passed := 2*prob, 1-prob*prob
	if c.Type == PIE {
		slope, passed = 1, 1-prob
	}
	return min(1, maxLoopGain*max(passed, minPassed)/(c.Beta*c.Tupdate.Seconds()*slope))
}

// decayAbove is the p' of a flood of 1.01 times the link's rate. From there the
// integral alone takes 0.7 s.
const decayAbove = 0.1

// decay returns what FastDecay takes off a high p' whose queue has gone. The integral
// alone would take 6 s to come down from a flood. Its times go with the longest RTT
// that beta is made for: by default it waits 250 ms, which outlasts a sender's
// time-out, and then takes 10% in 16 ms.
func (c *Config) decay(state *State, sample Sample) float64 {
	if state.calm += sample.Elapsed; sample.Delay > c.Target/8 {
		state.calm = 0
	}
	if !c.FastDecay || state.Prob <= decayAbove || c.Beta*state.calm.Seconds() <= 0.8 {
		return 0
	}
	return state.Prob * min(2*c.Beta*sample.Elapsed.Seconds(), 0.25)
}

// GuardLevels are the longest waits that the data plane's guard admits a packet to.
type GuardLevels struct {
	// Usual holds while p' is under OverloadProb, Overload from there on, and
	// Fallback while there is no controller.
	Usual, Overload, Fallback time.Duration
	OverloadProb              float64
}

// GuardLevels returns the levels that apply if c.Guard is set.
func (c *Config) GuardLevels() GuardLevels {
	// The fallback's ramp is still short of 1 at its level, so that it never drains the queue.
	levels := GuardLevels{Usual: 5 * c.Target, Overload: 3 * c.Target / 2, Fallback: 3 * c.Target}
	switch top := c.MaxProb(); {
	case c.Type == PIE:
		levels.OverloadProb = 0.25
	case top < 1:
		// What a capped p' cannot drop is the guard's for as long as the flood lasts.
		levels.OverloadProb, levels.Overload = 0.9*top, 21*c.Target/20
	default:
		// A flood of 1.7 times the link's rate. Web traffic on a slow link reaches 0.6.
		levels.OverloadProb = 0.65
	}
	return levels
}

// pastCap lets the law run on beyond a cap, by as much as the proportional term loses
// when the guard takes the queue down to its low level. Otherwise that fall would
// take p' back under OverloadProb, and the queue would swing between the levels.
func (c *Config) pastCap(state *State, step float64) float64 {
	if !c.Guard || c.MaxProb() == 1 {
		return step
	}
	g := c.GuardLevels()
	step += state.surplus
	state.surplus = min(max(state.Prob+step-c.MaxProb(), 0), c.Beta*(g.Usual-g.Overload).Seconds())
	return step
}

// hidden returns what the integral adds to its error. While the guard holds the queue
// at its low level the delay does not show how far p' falls short, so it is taken
// to be what the usual level would have let it grow to.
func (c *Config) hidden(state State, delay time.Duration) time.Duration {
	g := c.GuardLevels()
	if !c.Guard || c.MaxProb() < 1 || state.Prob < g.OverloadProb || delay < g.Overload-c.Target/10 {
		return 0
	}
	return max(g.Usual-delay, 0)
}
