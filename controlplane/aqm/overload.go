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
func (s *service) wait(queue QueueSample, elapsed time.Duration, mtu float64) time.Duration {
	s.bytes, s.seconds = serviceMemory*s.bytes, serviceMemory*s.seconds
	// A shorter sojourn does not show that the queue was busy, and lags too little to matter.
	if queue.Delay < elapsed/2 {
		return queue.Delay
	}
	s.bytes, s.seconds = s.bytes+float64(queue.Departed), s.seconds+elapsed.Seconds()
	if s.bytes < mtu/2 { // Too little has left of late, or the pipeline does not count it.
		return queue.Delay
	}
	seconds := min(float64(queue.Backlog)*s.seconds/s.bytes, time.Hour.Seconds())
	return time.Duration(seconds * float64(time.Second))
}

// steer returns the delay to steer by. Short of overload it is the RFC's, unless
// DualPI2 or PI2 has no guard to meet the start of a flood.
func (c *Config) steer(state *State, sample Measurement) time.Duration {
	mtu := float64(c.MTU)
	delay := max(state.c.wait(sample.C, sample.Elapsed, mtu), state.l.wait(sample.L, sample.Elapsed, mtu))
	if state.Prob < c.GuardLevels().OverloadProb && (c.Guard || c.Type == PIE) {
		delay = sample.Delay
	}
	// Behind a long queue, any change in its rate would swing the delay by seconds from
	// one update to the next, and that would swamp the integral.
	switch {
	case sample.Backlog == 0:
		return delay
	case c.HighDelayBoost:
		return min(delay, max(20*c.Target, 2*boostFromDelay))
	}
	return min(delay, 20*c.Target)
}

const (
	// maxLoopGain is the share of an error that one update may correct. The loop
	// is unstable from 2, and from about 1 with a tupdate of control delay.
	maxLoopGain = 0.35
	// minPassed keeps the gains above 0 at a probability of 1.
	minPassed = 1.0 / 64
)

// move returns prob after a step of the law, kept in range, and how much of the
// step was left at the top.
//
// To hold a flood of N times the link's rate only 1/N of it may pass, so a change in
// the drop probability moves the queue N times as fast as at a full link, and the loop
// is unstable from about N = 10. OverloadScaling takes that factor out of the step. It
// does so bit by bit, so that a large step down undoes a large step up.
func (c *Config) move(prob, step float64) (moved, left float64) {
	const stride = 0.01
	top := c.MaxProb()
	if !c.OverloadScaling || c.overloadScale(min(prob+max(step, 0), top)) == 1 {
		return min(max(prob+step, 0), top), max(prob+step-top, 0)
	}
	for step = min(max(step, -2), 2); step < 0 || step > 0 && prob < top; {
		part := min(max(step, -stride), stride)
		prob, step = min(max(prob+part*c.overloadScale(prob), 0), top), step-part
	}
	return prob, step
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
		// PIE limits its rises but not its falls, so it could never hold on to a lower level.
		levels.OverloadProb, levels.Overload = 0.25, levels.Usual
	case top < 1:
		// What a capped p' cannot drop is the guard's for as long as the flood lasts.
		levels.OverloadProb, levels.Overload = 0.9*top, 21*c.Target/20
	default:
		// A flood of 1.7 times the link's rate. Web traffic on a slow link reaches 0.6.
		levels.OverloadProb = 0.65
	}
	return levels
}

// updateSquared is dualpi2_update of RFC 9332 appendix A.1, with the additions that
// are switched on. sojourn is the RFC's delay, and sample.Delay the one to steer by.
func (c *Config) updateSquared(state State, sample Sample, sojourn time.Duration) State {
	excess := sample.Delay - c.Target + c.hidden(state, min(sample.Delay, sojourn))
	// At the top the integral stops. Under a cap it must go on, as the guard's low level
	// holds only as long as p' stays there.
	if state.surplus > 0 && c.MaxProb() == 1 {
		excess = min(excess, 0)
	}
	step := c.piStep(state, sample, excess) + state.surplus
	step -= c.decay(&state, sample)
	state.Prob, state.surplus = c.move(state.Prob, step)

	// What a rise in the delay could not add at the top, its fall must not take away.
	// Otherwise each spike would leave p' lower than it found it.
	state.surplus = min(state.surplus, c.Beta*max(sample.Delay-c.Target, 0).Seconds())
	if !c.Guard && !c.OverloadScaling {
		state.surplus = 0
	}
	state.Delay = sample.Delay
	return state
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
