package aqm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const (
	maxLimit = 1_000_000
	// maxDelay keeps every time, in microseconds, well within 32 bits.
	maxDelay = 10 * time.Second
	// longestMaxGap fits the 16 bits of microseconds in which the data plane keeps a gap.
	longestMaxGap = 60 * time.Millisecond
	minMTU        = 68
	maxGain       = 1e6
	// The data plane holds k in Q8.8 and the gain of an average in Q1.24.
	minCoupling, maxCoupling = 1.0 / 256, 255
	maxSmoothing             = 24
)

// Validate returns an error that names the first key with an impossible value.
func (c Config) Validate() error {
	if !slices.Contains(typeNames, string(c.Type)) {
		return yamlfile.Invalid("type", "%q is not known%s", c.Type, yamlfile.Hint(string(c.Type), typeNames))
	}
	active := c.Keys()
	for _, check := range c.checks() {
		if check.err != nil && slices.Contains(active, check.key) {
			return yamlfile.Within(check.key, check.err)
		}
	}
	return nil
}

type check struct {
	key string
	err error
}

// checks judges every key, whether or not it applies to c's type. The RTTs come
// first because other values are derived from them.
func (c Config) checks() []check {
	return []check{
		{"variant", demand(c.Variant == RFC8033 || c.Variant == Paper, "must be rfc8033 or paper")},
		{"typical_rtt", timeBetween(c.TypicalRTT, 0, maxDelay)},
		{"max_rtt", timeBetween(c.MaxRTT, 0, rttSpread*maxDelay)},
		{"max_rtt", demand(c.MaxRTT == 0 || c.MaxRTT >= c.TypicalRTT, "must not be less than typical_rtt")},
		{"target", timeBetween(c.Target, time.Microsecond, maxDelay)},
		{"tupdate", timeBetween(c.Tupdate, 10*time.Microsecond, maxDelay)},
		{"guard_delay", timeBetween(c.GuardDelay, 0, guardTargets*maxDelay)},
		{"guard_delay", demand(c.GuardDelay == 0 || c.GuardDelay > c.Target, "must be above the target of %s", units.FormatDuration(c.Target))},
		{"max_gap", timeBetween(c.MaxGap, 0, longestMaxGap)},
		{"alpha", between(c.Alpha, 0, maxGain)},
		{"beta", between(c.Beta, 0, maxGain)},
		{"alpha", demand(c.Alpha > 0 || c.Beta > 0, "alpha and beta cannot both be 0")},
		{"coupling_factor", between(c.CouplingFactor, minCoupling, maxCoupling)},
		{"s_c", between(c.ClassicSlope, -3, 16)},
		{"s_l", demand(math.Abs(c.ScalableSlope-c.ClassicSlope) <= 7, "must be within 7 of s_c")},
		{"f", between(c.Smoothing, 0, maxSmoothing)},
		{"min_th", between(c.MinTh, 0, maxLimit)},
		{"max_th", between(c.MaxTh, 1, maxLimit)},
		{"max_th", demand(c.MaxTh > c.MinTh, "must be greater than min_th, which is %d", c.MinTh)},
		{"max_p", between(c.MaxP, 1e-6, 1)},
		{"w_q", between(c.Weight, 1e-7, 1)},
		{"step_thresh", c.StepThresh.validate()},
		{"step_range", c.StepRange.validate()},
		{"step_range", demand(sameUnit(c.StepThresh, c.StepRange), "must be in the same unit as step_thresh, time or packets")},
		{"min_qlen_step", between(c.MinQlenStep, 0, maxLimit)},
		{"classic_protection", between(c.ClassicProtection, 0, 100)},
		{"limit", between(c.Limit, 1, maxLimit)},
		{"mtu", between(c.MTU, minMTU, 65535)},
		{"min_backlog", between(c.MinBacklog, 0, 1<<30)},
		{"any_ect", demand(c.L4S || !c.AnyECT, "cannot be set while l4s is false")},
		{"dscp_to_l", validateDSCPs(c.DSCPToL, nil)},
		{"dscp_to_c", validateDSCPs(c.DSCPToC, c.DSCPToL)},
		{"protect_delay", timeBetween(c.ProtectDelay, 10*time.Microsecond, time.Second)},
		{"protect_score", timeBetween(c.ProtectScore, 10*time.Microsecond, time.Second)},
		{"protect_aging", demand(c.ProtectAging >= 1e5 && c.ProtectAging <= 1e9, "must be from 100kbit to 1gbit")},
		{"watchdog_updates", demand(c.WatchdogUpdates == 0 || c.WatchdogUpdates >= 2 && c.WatchdogUpdates <= 100,
			"must be from 2 to 100, or 0 for no fallback")},
		{"max_burst", timeBetween(c.MaxBurst, 0, maxDelay)},
		{"ecn_max_prob", between(c.ECNMaxProb, 0, 1)},
		{"dq_threshold", between(c.RateThreshold, 1, 1<<30)},
		{"interval", timeBetween(c.Interval, time.Microsecond, maxDelay)},
		{"flows", between(c.Flows, 1, 65536)},
		{"quantum", between(c.Quantum, 64, 1<<20)},
	}
}

func demand(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// between also refuses NaN, for which neither comparison holds.
func between[T int | float64](value, low, high T) error {
	return demand(value >= low && value <= high, "must be from %v to %v, not %v", low, high, value)
}

func timeBetween(value, low, high time.Duration) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("must be from %s to %s, not %s",
		units.FormatDuration(low), units.FormatDuration(high), units.FormatDuration(value))
}

func (t Threshold) validate() error {
	return cmp.Or(
		demand(t.Time == 0 || t.Packets == 0, "is either a time or a number of packets, not both"),
		timeBetween(t.Time, 0, maxDelay),
		between(t.Packets, 0, maxLimit),
	)
}

func sameUnit(a, b Threshold) bool {
	return a.Time == 0 && b.Time == 0 || a.Packets == 0 && b.Packets == 0
}

func validateDSCPs(list, taken []DSCP) error {
	for i, dscp := range list {
		if dscp > maxDSCP {
			return fmt.Errorf("%d is not a DSCP, which ends at %d", dscp, maxDSCP)
		}
		if slices.Contains(list[:i], dscp) || slices.Contains(taken, dscp) {
			return fmt.Errorf("DSCP %d is steered twice", dscp)
		}
	}
	return nil
}
