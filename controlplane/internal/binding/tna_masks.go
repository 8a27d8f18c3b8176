package binding

import (
	"fmt"
	"math"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

// A pipeline with no multiplier or divider, such as Tofino's, scales its random
// numbers instead of its probabilities, and can do that only by masking them.

// longestFallback bounds the fallback's delays in ticks. The chip compares 32-bit times by the sign of their
// difference.
const longestFallback = 1 << 31

// addMasks adds the parameters that stand in for coupling and the ramp.
func (p *Pipeline) addMasks(s settings, c *aqm.Config) error {
	if !p.takes("coupling_mask") {
		return nil
	}
	k := Coupling(c)
	shift := max(math.Round(math.Log2(k)), 0)
	nearest := math.Exp2(shift)
	if k != nearest {
		return fmt.Errorf("this pipeline cannot multiply, so coupling_factor must be a power of two from 1 up: the nearest to %g is %g", k, nearest)
	}
	s["coupled"] = flag(c.ECN)
	s["coupling_mask"] = mask(probFraction) >> int(shift)
	if s["watchdog"] == 0 {
		return nil
	}

	// The ramp keeps its floor. Its span is rounded to a power of two, which changes it by a factor of sqrt(2)
	// at most.
	r := rampOf(c)
	floor := fixed(r.floor/p.tick.Seconds(), 0)
	span := math.Exp2(math.Round(math.Log2((r.ceiling - r.floor) / p.tick.Seconds())))
	if float64(floor)+span >= longestFallback {
		return fmt.Errorf("target %v is too long for this pipeline's fallback: shorten it, or set watchdog_updates to 0", c.Target)
	}
	// A packet dropped at egress has used its time on the link, so the drop shortens no queue. A ramp that
	// went up to 1 would drop all of a flood, so it stops at a drop probability of 1/4.
	top := 0.25
	if squared(c) {
		top = 0.5
	}
	s["fallback_floor"] = floor
	s["fallback_ceiling"] = floor + fixed(min(r.limit, top)*span, 0)
	s["fallback_ecn_max"] = fixed(ecnMax(c)*span, 0)
	s["fallback_mask"] = uint64(span) - 1
	s["fallback_second_mask"] = s["fallback_mask"] * flag(squared(c))
	s["fallback_coupling_mask"] = s["fallback_mask"] >> int(shift)
	s["fallback_coupled"] = s["coupled"]
	return nil
}
