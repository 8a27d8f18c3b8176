package aqm

import (
	"cmp"
	"time"
)

// The guard's levels, in targets.
const (
	// guardTargets is above what ordinary traffic queues: a video's key frame, the end of a slow
	// start, a pause of 100 ms. By default it is just under the least at which Linux peaks in a flood.
	guardTargets = 9
	// overloadTargets trims the spread of the delay that random drops leave on a slow link.
	overloadTargets = 1.5
	// cappedTargets replaces that if p' is capped. The guard then holds a flood for as long as it lasts.
	cappedTargets = 1.05
	// fallbackTargets is where the fallback's ramp is still short of 1. At a higher level the ramp
	// would drop everything, drain the queue and oscillate.
	fallbackTargets = 3
)

// The probabilities from which the guard takes a port to be flooded.
const (
	// overloadProb is the p' of a flood of 1.7 times the link's rate. Web traffic on a slow link reaches 0.6.
	overloadProb = 0.65
	// overloadOfCap is the share of its cap that a capped p' must reach.
	overloadOfCap = 0.9
	// overloadProbPIE is the drop probability at which DualPI2 leaves ECN behind.
	overloadProbPIE = 0.25
)

// GuardLevels are the longest waits that the data plane's guard allows a packet.
type GuardLevels struct {
	// Usual holds while p' is under OverloadProb, Overload from there on, and
	// Fallback while there is no controller.
	Usual, Overload, Fallback time.Duration
	OverloadProb              float64
}

// GuardLevels returns the levels that apply if c.Guard is set.
func (c *Config) GuardLevels() GuardLevels {
	usual := cmp.Or(c.GuardDelay, guardTargets*c.Target)
	level := func(targets float64) time.Duration { return min(usual, time.Duration(targets*float64(c.Target))) }
	levels := GuardLevels{Usual: usual, Overload: level(overloadTargets), Fallback: level(fallbackTargets), OverloadProb: overloadProb}
	switch {
	case c.Type == PIE:
		// PIE limits its rises but not its falls, so a lower level would only make its probability collapse.
		levels.OverloadProb, levels.Overload = overloadProbPIE, usual
	case c.MaxProb() < 1:
		levels.OverloadProb, levels.Overload = overloadOfCap*c.MaxProb(), level(cappedTargets)
	}
	return levels
}
