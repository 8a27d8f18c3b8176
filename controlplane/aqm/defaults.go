package aqm

import (
	"slices"
	"time"
)

const (
	defaultMTU   = 1500
	defaultLimit = 10000
	// rttSpread is tc-dualpi2's ratio of the maximum RTT to the typical one.
	rttSpread = 6
	// defaultMaxGap covers the grants of DOCSIS, Wi-Fi's aggregates and an LTE frame. With
	// more, L could wait longer than C's target.
	defaultMaxGap = 15 * time.Millisecond
	// defaultECNMaxProb is the p' at which Not-ECT packets lose 25%. It is 1/k for the
	// usual k. With a weaker coupling and no such cap, ECN traffic could starve the rest.
	defaultECNMaxProb = 0.5
)

// Default returns the usual parameters of a type: those of Linux for DualPI2
// and CoDel, of RFC 8033 for PIE, and of the papers for the others.
func Default(t Type) Config {
	c := Config{
		Type: t, Limit: defaultLimit, MTU: defaultMTU, MinBacklog: 2 * defaultMTU, ECN: true, L4S: true,
		AutoLimit: true, AutoMTU: true, ClassicProtection: 10, WatchdogUpdates: 8,
		// Low Latency DOCSIS: scores age by 2^19 bytes a second.
		ProtectDelay: time.Millisecond, ProtectScore: 4 * time.Millisecond, ProtectAging: 8 << 19,
	}
	c.SteerByBacklog, c.OverloadScaling = t.Controlled(), t.Controlled()
	// PIE has a decay of its own, and a burst allowance that the guard would cut short.
	squared := t == DualPI2 || t == PI2
	c.FastDecay, c.Guard, c.SlowLink, c.AutoTarget = squared, squared, squared, squared
	if squared {
		c.ECNMaxProb = defaultECNMaxProb
	}
	if t == DualPI2 {
		c.MaxGap = defaultMaxGap
	}
	switch t {
	case DualPI2, LinuxDualPI2:
		c.setLoop(15*time.Millisecond, 16*time.Millisecond, 0.16, 3.2)
		c.CouplingFactor, c.DropOnOverload = 2, true
		c.StepThresh = Threshold{Time: time.Millisecond}
	case PI2:
		c.setLoop(20*time.Millisecond, 32*time.Millisecond, 0.3125, 3.125)
		c.CouplingFactor, c.RateThreshold = 2, 10000
	case PIE:
		c.setPIE(RFC8033)
	case CurvyRED:
		c.ClassicSlope, c.ScalableSlope, c.Smoothing = 1, 4, 5
		c.StepThresh, c.DropOnOverload = Threshold{Packets: 5}, true
	case RED:
		c.MinTh, c.MaxTh, c.MaxP, c.Weight = 80, 240, 0.1, 0.002
	case TailDrop:
		c.Limit, c.AutoLimit, c.AutoMTU = 1000, false, false
	case CoDel, FQCoDel:
		c.Target, c.Interval = 5*time.Millisecond, 100*time.Millisecond
		c.Flows, c.Quantum, c.AutoLimit, c.AutoMTU = 1024, defaultMTU, false, false
	}
	return c
}

// Plain returns c without pi2's additions, so that its law is the RFC's or the paper's.
func (c Config) Plain() Config {
	c.Guard, c.SteerByBacklog, c.OverloadScaling, c.FastDecay, c.SlowLink = false, false, false, false, false
	c.AutoTarget, c.MaxGap = false, 0
	if c.Type == DualPI2 || c.Type == PI2 {
		c.ECNMaxProb = 1
	}
	return c
}

// DefaultPIE returns the usual parameters of a variant of PIE.
func DefaultPIE(variant Variant) Config {
	c := Default(PIE)
	c.setPIE(variant)
	return c
}

func (c *Config) setLoop(target, tupdate time.Duration, alpha, beta float64) {
	c.Target, c.Tupdate, c.Alpha, c.Beta = target, tupdate, alpha, beta
}

func (c *Config) setPIE(variant Variant) {
	rfc := variant != Paper
	c.Variant, c.AutoTune, c.RateEstimator = variant, true, !rfc
	c.CapIncrease, c.IdleDecay, c.LowDelayBypass = rfc, rfc, rfc
	if rfc {
		c.setLoop(15*time.Millisecond, 15*time.Millisecond, 0.125, 1.25)
		c.MaxBurst, c.ECNMaxProb, c.RateThreshold = 150*time.Millisecond, 0.1, 1<<14
	} else {
		c.setLoop(20*time.Millisecond, 15*time.Millisecond, 0.25, 2.5)
		c.MaxBurst, c.ECNMaxProb, c.RateThreshold = 50*time.Millisecond, 1, 5000
	}
}

// ForRTT returns c with the target, update interval and gains that tc-dualpi2
// derives from a typical and a maximum RTT. Either may be zero, and is then
// taken to be a factor of six from the other.
func (c Config) ForRTT(typical, maximum time.Duration) Config {
	switch {
	case typical == 0 && maximum == 0:
		return c
	case typical == 0:
		typical = maximum / rttSpread
	case maximum == 0:
		maximum = typical * rttSpread
	}
	c.TypicalRTT, c.MaxRTT = typical, maximum
	tupdate, longest := min(typical, maximum/3), maximum.Seconds()
	c.setLoop(typical, tupdate, 0.1*tupdate.Seconds()/(longest*longest), 0.3/longest)
	return c
}

var (
	loopKeys    = []string{"target", "tupdate", "alpha", "beta", "max_rtt", "watchdog_updates", "steer_by_backlog", "overload_scaling", "guard", "guard_delay"}
	markingKeys = []string{"ecn", "mtu", "min_backlog", "auto_limit", "auto_mtu"}
	squaredKeys = []string{"typical_rtt", "coupling_factor", "drop_on_overload", "ecn_max_prob", "fast_decay", "slow_link", "auto_target"}
	l4sKeys     = []string{"l4s", "any_ect"}
	dualKeys    = []string{
		"step_thresh", "step_range", "min_qlen_step", "classic_protection", "dscp_to_l", "dscp_to_c",
		"queue_protection", "protect_delay", "protect_score", "protect_aging",
	}
	pieKeys = []string{
		"variant", "max_burst", "ecn_max_prob",
		"auto_tune", "cap_increase", "idle_decay", "low_delay_bypass", "high_delay_boost",
	}
	rateKeys  = []string{"dq_rate_estimator", "dq_threshold"}
	codelKeys = []string{"target", "interval", "ecn", "mtu"}

	keysByType = map[Type][]string{
		DualPI2:  slices.Concat(loopKeys, markingKeys, squaredKeys, l4sKeys, dualKeys, []string{"max_gap"}),
		PI2:      slices.Concat(loopKeys, markingKeys, squaredKeys, l4sKeys, rateKeys),
		PIE:      slices.Concat(loopKeys, markingKeys, pieKeys, rateKeys),
		CurvyRED: slices.Concat(markingKeys, l4sKeys, dualKeys, []string{"s_c", "s_l", "f", "drop_on_overload"}),
		RED:      slices.Concat(markingKeys, []string{"min_th", "max_th", "max_p", "w_q"}),
		CoDel:    codelKeys,
		FQCoDel:  slices.Concat(codelKeys, []string{"flows", "quantum"}),
		LinuxDualPI2: {
			"target", "tupdate", "alpha", "beta", "typical_rtt", "max_rtt", "coupling_factor", "drop_on_overload",
			"step_thresh", "min_qlen_step", "classic_protection", "any_ect", "mtu", "auto_mtu", "min_backlog",
		},
	}
)

// Keys lists the YAML keys that have an effect with c's type.
func (c Config) Keys() []string {
	return append([]string{"type", "limit"}, keysByType[c.Type]...)
}
