package aqm

import (
	"math"
	"time"
)

// PIE's fixed thresholds, from RFC 8033 sections 4.1, 4.2 and 5.5.
const (
	bypassBelowProb = 0.2
	idleDecay       = 0.98
	capFromProb     = 0.1
	maxIncrease     = 0.02
	boostFromDelay  = 250 * time.Millisecond
)

// band divides PIE's gains while the probability is below a bound.
type band struct{ below, divisor float64 }

var (
	rfcBands   = []band{{1e-6, 2048}, {1e-5, 512}, {1e-4, 128}, {1e-3, 32}, {0.01, 8}, {0.1, 2}}
	paperBands = []band{{0.01, 8}, {0.1, 2}}
)

// GainScale returns the factor by which PIE's auto-tuning multiplies both gains
// at a probability. It is 1 for the other types.
func (c *Config) GainScale(prob float64) float64 {
	if c.Type != PIE || !c.AutoTune {
		return 1
	}
	bands := rfcBands
	if c.Variant == Paper {
		bands = paperBands
	}
	for _, b := range bands {
		if prob < b.below {
			return 1 / b.divisor
		}
	}
	return 1
}

func (c *Config) updatePIE(state State, sample Sample) (State, float64) {
	state.Prob = c.nextPIEProb(state, sample)

	lowDelay := sample.Delay < c.Target/2
	if state.Prob == 0 && lowDelay && state.Delay < c.Target/2 {
		state.burst = c.MaxBurst
	} else {
		state.burst = max(0, state.burst-sample.Elapsed)
	}
	state.Delay = sample.Delay

	// The RFC makes these two tests for each packet, but from values that
	// change only at an update. Writing 0 until the next one is the same.
	if state.burst > 0 || c.LowDelayBypass && lowDelay && state.Prob < bypassBelowProb {
		return state, 0
	}
	return state, state.Prob
}

func (c *Config) nextPIEProb(state State, sample Sample) float64 {
	intervals := c.intervals(sample)
	step := c.piStep(state, sample) * c.GainScale(state.Prob)
	if c.CapIncrease && state.Prob >= capFromProb {
		step = min(step, maxIncrease*intervals)
	}
	if c.HighDelayBoost && sample.Delay > boostFromDelay {
		step += maxIncrease * intervals
	}
	prob, _ := c.move(state.Prob, step)
	if c.IdleDecay && sample.Delay == 0 && state.Delay == 0 {
		prob *= math.Pow(idleDecay, intervals)
	}
	return prob
}
