package binding

import (
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/units"
)

// Port is everything that a data plane is told about one egress port.
type Port struct {
	Number uint32
	AQM    aqm.Config
	// Rate is the link's rate in bits per second, or 0 if it is not known. It
	// keeps thresholds from falling under the time of two full packets.
	Rate float64
	// Placeholders makes C share the link with L on bmv2, whose queues do not.
	Placeholders bool
}

// Values of the parameter "source".
const (
	sourceNone = iota
	sourceController
	sourceRamp
)

// settings holds the values of action parameters by name. The values of a
// feature that is off are absent, and then its table gets no entry.
type settings map[string]uint64

func (p *Pipeline) settings(port Port) settings {
	config := port.AQM.ForLink(port.Rate, 0)
	c := &config
	s := settings{
		"dual":          flag(c.Type.Dual()),
		"l4s":           flag(c.L4S),
		"any_ect":       flag(c.AnyECT),
		"source":        sourceNone,
		"squared":       flag(squared(c)),
		"coupling":      fixed(Coupling(c), 8),
		"ecn_max":       fixed(ecnMax(c), probFraction),
		"limit":         uint64(c.Limit),
		"min_backlog":   uint64(c.MinBacklog),
		"watchdog":      0,
		"protect":       flag(c.Type.Dual() && c.QueueProtection),
		"classic_share": uint64(c.ClassicProtection),
		"placeholder":   0,
		"rate":          uint64(port.Rate),
		"mtu":           uint64(c.MTU),
	}
	if !c.ECN {
		s["coupling"] = 0
	}
	if port.Placeholders && c.Type.Dual() {
		s["placeholder"] = uint64(placeholderSession(port.Number))
	}
	switch {
	case c.Type.Controlled():
		s["source"] = sourceController
		s["watchdog"] = p.ticks(time.Duration(c.WatchdogUpdates) * c.Tupdate)
	case c.Type != aqm.TailDrop:
		s["source"] = sourceRamp
	}
	if s["source"] == sourceRamp || s["watchdog"] != 0 {
		p.addRamp(s, rampOf(c))
	}
	if c.Type.Controlled() && c.Guard {
		p.addGuard(s, c, port.Rate)
	}
	// Under five packets, a queue at its target is empty too often for min_backlog.
	if c.SlowLink && c.Type.Controlled() && squared(c) && c.ECN && units.Rate(port.Rate).Time(5*c.MTU) > c.Target {
		s["slow_link"] = 1
	}
	twoPackets := units.Rate(port.Rate).Time(2 * c.MTU)
	if c.Type.Dual() && c.ECN {
		p.addStep(s, c, twoPackets)
	}
	if s["protect"] == 1 {
		p.addProtection(s, c, port.Rate, twoPackets)
	}
	return s
}

func squared(c *aqm.Config) bool { return c.Type.Dual() || c.Type == aqm.PI2 }

// Coupling returns k, the factor from p' to the Scalable marking probability.
func Coupling(c *aqm.Config) float64 {
	switch c.Type {
	case aqm.DualPI2, aqm.PI2:
		return c.CouplingFactor
	case aqm.CurvyRED:
		return math.Exp2(c.ScalableSlope - c.ClassicSlope)
	}
	return 1
}

// Probabilities returns what Classic and Scalable packets see when the data
// plane holds prob.
func Probabilities(c *aqm.Config, prob float64) (classic, scalable float64) {
	if squared(c) {
		return prob * prob, min(1, Coupling(c)*prob)
	}
	return prob, prob
}

// ecnMax returns the p' above which ECN-capable packets are dropped too.
func ecnMax(c *aqm.Config) float64 {
	switch {
	case !c.ECN:
		return 0
	case c.Type == aqm.PIE:
		return c.ECNMaxProb
	case squared(c) && c.DropOnOverload:
		return min(1, 1/Coupling(c))
	}
	return 1
}

// Adapt returns settings as this pipeline carries them out. One that cannot guard its queues is
// driven without, as the guard is on by default. On a chip that counts cells, and so can never have
// one, the law takes over the part of a flood that a capped p' leaves to the guard.
func (p *Pipeline) Adapt(c aqm.Config) aqm.Config {
	if c.Guard && !p.takes("guard_delay") {
		c.Guard = false
		c.DropOnOverload = c.DropOnOverload || p.cellBytes != 0 && squared(&c)
	}
	return c
}

func (p *Pipeline) addGuard(s settings, c *aqm.Config, rate float64) {
	levels := c.GuardLevels()
	s["guard_delay"], s["guard_fallback_delay"] = p.ticks(levels.Usual), p.ticks(levels.Fallback)
	s["guard_overload"], s["guard_overload_delay"] = fixed(levels.OverloadProb, probFraction), p.ticks(levels.Overload)
	s["guard_rate"] = min(fixed(rate/8*p.tick.Seconds(), 16), mask(32))
	// A short sample of a queue's service may be no more than a pause between two of the
	// link's bursts, or C waiting for one of L's. Taken at its word, it would cost web
	// transfers on a slow link up to 40% more time.
	s["guard_sample_bytes"], s["guard_sample_time"] = uint64(32*c.MTU), p.ticks(c.Target)
	if rate == 0 {
		s["guard_sample_time"] = p.ticks(c.Target / 4)
	}
}

func (p *Pipeline) addStep(s settings, c *aqm.Config, twoPackets time.Duration) {
	inPackets := c.StepThresh.Packets > 0 || c.StepRange.Packets > 0
	s["step_in_packets"] = flag(inPackets)
	s["min_qlen_step"] = uint64(c.MinQlenStep)
	if inPackets {
		s["step_thresh"], s["step_range"] = uint64(c.StepThresh.Packets), uint64(c.StepRange.Packets)
	} else {
		s["step_thresh"], s["step_range"] = p.ticks(max(c.StepThresh.Time, twoPackets)), p.ticks(c.StepRange.Time)
	}
}

// addProtection follows Low Latency DOCSIS, whose ramp covers the last 52.5% of the
// critical delay and moves up whole on a slow link. Marking starts where scoring does,
// so that a flow that responds is slowed before it can be blamed.
func (p *Pipeline) addProtection(s settings, c *aqm.Config, rate float64, twoPackets time.Duration) {
	width := c.ProtectDelay * 21 / 40
	floor := max(c.ProtectDelay-width, twoPackets)
	// A lone Prague flow overshoots its first mark by up to seven packets. The slower
	// the link, the more of that the ramp has to span.
	width = max(width, 7*twoPackets/2-c.ProtectDelay)
	if _, marks := s["step_thresh"]; marks && s["step_in_packets"] == 0 && s["step_thresh"] >= p.ticks(floor) {
		s["step_thresh"], s["step_range"] = p.ticks(floor), p.ticks(2*width/3)
	}
	secondsPerByte := 8 / c.ProtectAging
	s["protect_floor"], s["protect_range"] = p.ticks(floor), p.ticks(width)
	s["protect_delay"], s["protect_score"] = p.ticks(floor+width), p.ticks(c.ProtectScore)
	s["protect_cost"] = fixed(secondsPerByte/p.tick.Seconds(), 8)
	if rate > 0 {
		s["protect_byte_time"] = fixed(8/rate/p.tick.Seconds(), 16)
	}
}

// ticks converts a time to the nearest count of the switch's clock.
func (p *Pipeline) ticks(d time.Duration) uint64 { return uint64((d + p.tick/2) / p.tick) }

// fixed converts to fixed point with the given number of fraction bits.
func fixed(value float64, fractionBits int) uint64 {
	return uint64(math.Round(math.Ldexp(value, fractionBits)))
}

func flag(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
