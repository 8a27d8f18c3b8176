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
	// DropsUseLink says that a packet dropped at egress still takes its turn on the link, as
	// on bmv2. The guard then judges at enqueue. Placeholders implies it.
	DropsUseLink bool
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
		if !port.DropsUseLink && !port.Placeholders {
			s["guard_at_head"] = 1
		}
	}
	// With a target of fewer packets than this, the queue is under min_backlog for much of the time.
	const slowPackets = 5
	if c.SlowLink && c.Type.Controlled() && squared(c) && c.ECN && units.Rate(port.Rate).Time(slowPackets*c.MTU) > c.Target {
		s["slow_link"] = 1
	}
	twoPackets := units.Rate(port.Rate).Time(2 * c.MTU)
	if c.Type.Dual() && c.ECN {
		p.addStep(s, c, twoPackets)
	}
	if s["protect"] == 1 {
		p.addProtection(s, c, port.Rate, twoPackets)
	}
	if c.Type == aqm.DualPI2 && c.ECN && c.MaxGap > 0 && s["step_in_packets"] == 0 {
		p.addGaps(s, c, port.Rate)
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
	case c.Type == aqm.CurvyRED && c.DropOnOverload:
		return min(1, 1/Coupling(c))
	case squared(c) && c.DropOnOverload:
		return min(c.ECNMaxProb, 1/c.CouplingFactor)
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
	// These are for the test at enqueue. A shorter sample of a queue's service may be only a pause
	// between two of the link's bursts, and would cost web transfers on a slow link up to 40% more time.
	// With no rate the sample is all that there is, so it is trusted sooner.
	const samplePackets, soonerWithoutRate = 32, 4
	s["guard_sample_bytes"], s["guard_sample_time"] = uint64(samplePackets*c.MTU), p.ticks(c.Target)
	if rate == 0 {
		s["guard_sample_time"] = p.ticks(c.Target / soonerWithoutRate)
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

// addGaps follows addStep and addProtection, which set the step.
func (p *Pipeline) addGaps(s settings, c *aqm.Config, rate float64) {
	// The time between two departures is a gap if it is over that of a full packet, with a
	// quarter to spare for a link's own overhead. A shorter gap than shortest is lost in the step.
	const shortest = 100 * time.Microsecond
	s["gap_max"] = min(p.ticks(c.MaxGap), mask(16))
	s["gap_min"] = min(p.ticks(max(units.Rate(rate).Time(c.MTU*5/4), shortest)), mask(16))
	s["gap_margin"] = min(max(s["step_thresh"]/2, 1), mask(16))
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
	_, marks := s["step_thresh"]
	if marks && s["step_in_packets"] == 0 && s["step_thresh"] >= p.ticks(floor) {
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
