package binding

import (
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

// ramp is a law that the data plane runs alone: p' is 0 up to floor, rises in a
// straight line to top at ceiling, is 1 from there on, and never exceeds limit.
type ramp struct {
	// inPackets says that floor and ceiling are a backlog, not a delay in seconds.
	inPackets      bool
	floor, ceiling float64
	top, limit     float64
	// weight is the gain of the moving average, per packet.
	weight float64
}

// The fallback starts at half the target. Squared, it reaches 1 four targets
// later, which holds even a flood at twice the link's rate to under 4 targets.
// PIE's is not squared, so it needs a gentler slope for the same light drop.
const (
	fallbackSpan    = 4
	fallbackSpanPIE = 20
	fallbackWeight  = 1.0 / 32
)

// rampOf returns the law of RED or Curvy RED, or a controlled AQM's fallback.
func rampOf(c *aqm.Config) ramp {
	r := ramp{top: 1, limit: 1, weight: fallbackWeight}
	target := c.Target.Seconds()
	switch c.Type {
	case aqm.RED:
		r.inPackets, r.floor, r.ceiling = true, float64(c.MinTh), float64(c.MaxTh)
		r.top, r.weight = c.MaxP, c.Weight
	case aqm.CurvyRED:
		r.ceiling, r.weight = math.Exp2(-c.ClassicSlope), math.Ldexp(1, -c.Smoothing)
	case aqm.PIE:
		r.floor, r.ceiling = target/2, target/2+fallbackSpanPIE*target
	default:
		r.floor, r.ceiling = target/2, target/2+fallbackSpan*target
	}
	if squared(c) && !c.DropOnOverload {
		r.limit = min(1, 1/Coupling(c))
	}
	return r
}

// FallbackProb returns the p' that a data plane without its controller applies
// at a steady queue delay.
func FallbackProb(c *aqm.Config, delay time.Duration) float64 {
	r := rampOf(c)
	return min(max((delay.Seconds()-r.floor)/(r.ceiling-r.floor), 0), r.limit)
}

const slopeBits = 40

func (p *Pipeline) addRamp(s settings, r ramp) {
	unit := p.tick.Seconds()
	if r.inPackets {
		unit = 1
	}
	s["ramp_in_packets"] = flag(r.inPackets)
	s["ramp_floor"], s["ramp_ceiling"] = fixed(r.floor/unit, 0), fixed(r.ceiling/unit, 0)
	s["ramp_slope"] = min(fixed(r.top*unit/(r.ceiling-r.floor), slopeBits), mask(slopeBits))
	s["ramp_weight"] = fixed(r.weight, probFraction)
	s["ramp_max"] = fixed(r.limit, probFraction)
}
