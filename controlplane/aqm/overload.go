package aqm

import "time"

// This file holds what pi2 adds to the RFCs' laws, so that a queue that drops at
// enqueue stays steady under traffic that does not respond.

const (
	// serviceMemory is the part of a queue's measured service that an update keeps. It evens
	// out the jitter of a sample's time, and whole packets on a slow link.
	serviceMemory = 0.75
	// longestSteerTargets caps the delay that is derived from a backlog. Behind a longer queue,
	// any change in its rate would swing the delay by seconds and swamp the integral.
	longestSteerTargets = 20

	// maxLoopGain is the share of an error that one update may correct. The loop
	// is unstable from 2, and from about 1 with a tupdate of control delay.
	maxLoopGain = 0.35
	// minPassed keeps the gains above 0 at a probability of 1.
	minPassed = 1.0 / 64

	// outageTargets is how long a link must send nothing, while packets wait, to count as down.
	// The target is above any gap between two bursts, and above a packet's time if the rate is known.
	outageTargets = 2

	// decayAbove is the p' of a flood of 1.01 times the link's rate. From there the
	// integral alone takes 0.7 s.
	decayAbove = 0.1
	// decayBelowTargets is the delay up to which a queue counts as empty.
	decayBelowTargets = 0.125
	// decayWait is in units of 1/beta: 250 ms by default, which outlasts a sender's time-out.
	decayWait = 0.8
	// decayRate is in units of beta: by default 10% in 16 ms. No update takes more than maxDecay.
	decayRate, maxDecay = 2, 0.25
)

// service is a fading sum of the bytes that a queue sent, and of the time that they took.
type service struct{ bytes, seconds float64 }

// wait estimates how long a packet that arrives now would wait.
func (s *service) wait(queue QueueSample, elapsed time.Duration, mtu float64) time.Duration {
	s.bytes, s.seconds = serviceMemory*s.bytes, serviceMemory*s.seconds
	// With a shorter wait the queue may have been idle for part of the time, which would understate its rate.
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

// steer returns the delay to steer by. A drop at enqueue shows in the head's wait one whole queue
// later, so under a flood of 2.6 times the link's rate a loop steered by that wait oscillates. The
// backlog shows a drop at once. PIE keeps the RFC's signal until it is in overload.
func (c *Config) steer(state *State, sample Measurement) time.Duration {
	mtu := float64(c.MTU)
	delay := max(state.c.wait(sample.C, sample.Elapsed, mtu), state.l.wait(sample.L, sample.Elapsed, mtu))
	if c.Type == PIE && state.Prob < overloadProbPIE {
		delay = sample.Delay
	}
	switch {
	case sample.Backlog == 0:
		return delay
	case c.HighDelayBoost:
		return min(delay, max(longestSteerTargets*c.Target, 2*boostFromDelay))
	}
	return min(delay, longestSteerTargets*c.Target)
}

// move returns prob after a step of the law, kept in range, and the part of the step that was
// clipped at MaxProb.
//
// To hold a flood of N times the link's rate only 1/N of it may pass, so a change in
// the drop probability moves the queue N times as fast as at a full link, and the loop
// is unstable from about N = 10. OverloadScaling takes that factor out of the step. It
// does so in small strides, so that a large step down undoes a large step up.
func (c *Config) move(prob, step float64) (moved, clipped float64) {
	const stride, longestStep = 0.01, 2
	top := c.MaxProb()
	if !c.OverloadScaling || c.overloadScale(min(prob+max(step, 0), top)) == 1 {
		return min(max(prob+step, 0), top), max(prob+step-top, 0)
	}
	for step = min(max(step, -longestStep), longestStep); step < 0 || step > 0 && prob < top; {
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

// decay returns what FastDecay takes off a high p' whose queue has gone. The integral
// alone would take 6 s to come down from a flood.
func (c *Config) decay(state *State, sample Sample) float64 {
	state.calm += sample.Elapsed
	if sample.Delay.Seconds() > decayBelowTargets*c.Target.Seconds() {
		state.calm = 0
	}
	if !c.FastDecay || state.Prob <= decayAbove || c.Beta*state.calm.Seconds() <= decayWait {
		return 0
	}
	return state.Prob * min(decayRate*c.Beta*sample.Elapsed.Seconds(), maxDecay)
}

// heldByGuard reports whether the guard has kept a flood's delay at its low level since the last update.
// The delay then understates the error, so the integral counts twice, and p' takes the flood over in
// about 4 s, not 8.
func (c *Config) heldByGuard(levels GuardLevels, state State, sample Sample) bool {
	const nearLevel = 0.95
	return c.Guard && c.MaxProb() == 1 && state.Prob >= levels.OverloadProb &&
		min(state.Delay, sample.Delay).Seconds() > nearLevel*levels.Overload.Seconds()
}

// updateSquared is dualpi2_update of RFC 9332 appendix A.1, with the additions that are switched on.
func (c *Config) updateSquared(state State, sample Sample) State {
	levels := c.GuardLevels()
	if c.Guard {
		// Anti-windup: no probability can end an outage, and the guard clears what it leaves behind.
		state.silent += sample.Elapsed
		if sample.Backlog == 0 || sample.Departed > 0 {
			state.silent = 0
		}
		if state.silent > outageTargets*c.Target {
			return state
		}
		sample.Delay = min(sample.Delay, levels.Usual)
	}
	step := c.piStep(state, sample) + state.clipped - c.decay(&state, sample)
	if c.heldByGuard(levels, state, sample) {
		step += c.integral(sample)
	}
	prob, clipped := c.move(state.Prob, step)
	state.Prob, state.Delay, state.clipped = prob, sample.Delay, 0
	if c.Guard && c.MaxProb() < 1 {
		// A capped p' must stay at its cap while the guard lowers the delay. So the part of
		// a rise that was clipped is carried over, to cancel the fall.
		state.clipped = min(clipped, c.Beta*max(sample.Delay-c.Target, 0).Seconds())
	}
	return state
}
