package tune

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Traffic names the Classic congestion control that a target is chosen for.
type Traffic string

// The congestion controls of section 5 of PI2 Parameters.
const (
	// TrafficMix is the Internet's mix: 70% TrafficCReno and 30% TrafficCubic.
	TrafficMix  Traffic = "mix"
	TrafficReno Traffic = "reno"
	// TrafficCReno is Cubic in its Reno-friendly mode.
	TrafficCReno Traffic = "creno"
	TrafficCubic Traffic = "cubic"
)

// DefaultSafety is the paper's factor between the typical RTT and the longest
// one at which a lone flow should still fill the link.
const DefaultSafety = 2

const (
	// A flow keeps this share of its window at a loss.
	renoDecrease  = 0.5
	cubicDecrease = 0.7
	// cubicC is Cubic's aggressiveness in packets/s³ (RFC 9438).
	cubicC = 0.4
	// cRenoIncrease, in packets per round, makes Cubic as fast as Reno.
	cRenoIncrease = 3 * (1 - cubicDecrease) / (1 + cubicDecrease)
	// meanQueueShare is a lone Cubic flow's mean queuing delay as a share of
	// the target, halfway between that of its two modes (section 3.4).
	meanQueueShare = 0.64
)

// Geometry returns λ(1-b)/b: the target, as a share of the base RTT, at which
// the bottom of a lone flow's sawtooth just empties the queue.
func (t Traffic) Geometry() (float64, error) {
	// λ is the share of the sawtooth's amplitude that settles under the target.
	factor := func(lambda, b float64) float64 { return lambda * (1 - b) / b }
	cReno, cubic := factor(0.9, cubicDecrease), factor(0.85, cubicDecrease)
	switch t {
	case TrafficReno:
		return factor(0.9, renoDecrease), nil
	case TrafficCReno:
		return cReno, nil
	case TrafficCubic:
		return cubic, nil
	case TrafficMix:
		return 0.7*cReno + 0.3*cubic, nil
	}
	return 0, fmt.Errorf("cc must be %s, %s, %s or %s, not %q", TrafficMix, TrafficReno, TrafficCReno, TrafficCubic, t)
}

// Target returns the least delay target at which a lone flow fills the link at
// base RTTs up to safety times typicalRTT (7).
func Target(typicalRTT time.Duration, safety float64, traffic Traffic) (time.Duration, error) {
	geometry, err := traffic.Geometry()
	if err := errors.Join(checkTime("typical RTT", typicalRTT), checkRange("safety", safety, 0.01, 100), err); err != nil {
		return 0, err
	}
	return duration(geometry * safety * typicalRTT.Seconds()), nil
}

// Sawtooth describes a lone Classic flow under a PI2 or PIE AQM.
type Sawtooth struct {
	// meanRTT is in seconds and includes the queue.
	meanRTT float64
}

// NewSawtooth returns the sawtooth of a flow with this base RTT under this target.
func NewSawtooth(baseRTT, target time.Duration) (Sawtooth, error) {
	if err := errors.Join(checkTime("base RTT", baseRTT), checkDelay("target", target)); err != nil {
		return Sawtooth{}, err
	}
	return Sawtooth{meanRTT: baseRTT.Seconds() + meanQueueShare*target.Seconds()}, nil
}

// MeanRTT returns the flow's RTT under load.
func (s Sawtooth) MeanRTT() time.Duration { return duration(s.meanRTT) }

// switchOver is R⁵r² where Cubic's two modes give the same rate (5).
const switchOver = 27 * (1 - cubicDecrease) / (2 * cubicC * (3 + cubicDecrease))

// SwitchOverRate returns the packets per second above which Cubic leaves its
// Reno-friendly mode.
func (s Sawtooth) SwitchOverRate() float64 {
	return math.Sqrt(switchOver / math.Pow(s.meanRTT, 5))
}

// SwitchOverRTT returns the RTT under load above which a Cubic flow of this many
// packets per second leaves its Reno-friendly mode (6).
func SwitchOverRTT(packetRate float64) time.Duration {
	return duration(math.Pow(switchOver/(packetRate*packetRate), 0.2))
}

// Recovery returns how long a flow of this many packets per second takes to win
// back one decrease. For TrafficMix it is that of Cubic in whichever mode it is in.
func (s Sawtooth) Recovery(traffic Traffic, packetRate float64) time.Duration {
	switch {
	case traffic == TrafficReno:
		return s.additiveRecovery(1, renoDecrease, packetRate)
	case traffic == TrafficCReno, traffic == TrafficMix && packetRate <= s.SwitchOverRate():
		return s.additiveRecovery(cRenoIncrease, cubicDecrease, packetRate)
	default:
		// Cubic's K, with the peak RTT from (9).
		peakWindow := packetRate * s.meanRTT * 4 / (3 + cubicDecrease)
		return duration(math.Cbrt(peakWindow * (1 - cubicDecrease) / cubicC))
	}
}

// additiveRecovery is (13), for increase a and decrease factor b.
func (s Sawtooth) additiveRecovery(a, b, packetRate float64) time.Duration {
	// The mean RTT of a cycle is this share of its peak, by (2) and (8).
	meanShare := 2 * (1 + b + b*b) / (3 * (1 + b))
	shape := (1 - b*b) / (2 * a * meanShare * meanShare)
	return duration(shape * packetRate * s.meanRTT * s.meanRTT)
}
