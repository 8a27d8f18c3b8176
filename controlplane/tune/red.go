package tune

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Scalable TCP adds a packets per ACK, and gives up the share b at a loss.
const (
	scalableA = 0.01
	scalableB = 0.125
)

// RED describes a bottleneck of Scalable TCP flows, for which to design RED.
type RED struct {
	// PacketRate is the link's capacity in packets per second.
	PacketRate float64
	// MaxRTT includes the queuing delay.
	MaxRTT   time.Duration
	MinFlows int
	// MinTh and MaxTh are RED's thresholds in packets.
	MinTh, MaxTh float64
	// K is the bandwidth of the averaging filter in rad/s. Zero picks the
	// least that (39) allows; more gives wider margins and a noisier average.
	K float64
}

// REDDesign is a RED that is stable for at least MinFlows flows up to MaxRTT.
type REDDesign struct {
	// LRed is the ramp's slope, in probability per packet of average queue.
	LRed float64
	// K is the bandwidth of the averaging filter in rad/s.
	K float64
	// MaxP is the probability at MaxTh.
	MaxP float64
	// Wq is the weight of each arrival in the average.
	Wq float64
	// Margins hold at MinFlows and MaxRTT.
	Margins
	// MeanQueue is where the average settles with MinFlows flows at MaxRTT, in
	// packets. Above MaxTh the ramp is too short to hold the flows.
	MeanQueue float64

	loop redLoop
}

// Design returns RED's parameters, or names each field that is impossible.
func (r RED) Design() (REDDesign, error) {
	if err := r.validate(); err != nil {
		return REDDesign{}, err
	}
	rtt, flows := r.MaxRTT.Seconds(), float64(r.MinFlows)
	window := rtt * r.PacketRate
	backOff := scalableA*flows + scalableB

	design := REDDesign{
		LRed: flows * (1 + scalableA) * math.Sqrt(2*scalableA) / (backOff * window * window), // (38)
		K:    max(r.K, r.leastK()),
	}
	design.MaxP = design.LRed * (r.MaxTh - r.MinTh) // (30)
	design.Wq = -math.Expm1(-design.K / r.PacketRate)
	if design.MaxP > 1 {
		return REDDesign{}, fmt.Errorf("max_p would be %.3g: with %.3g packets in flight, max_th may lie at most %.3g packets above min_th",
			design.MaxP, window, 1/design.LRed)
	}
	// Each flow wins back one decrease between two marks. The paper's (14) leaves
	// out a round of growth per mark, and so falls short of its own simulation.
	settledP := flows / window * math.Log1p(scalableA) / -math.Log1p(-scalableB)
	design.MeanQueue = r.MinTh + settledP/design.LRed

	design.loop = redLoop{
		dcGain: design.LRed * backOff * window * window / (scalableA * flows),
		filter: design.K,
		rtt:    rtt,
	}
	design.Margins = Margins{
		GainDB:   gainMarginDB(design.loop, rtt),
		PhaseDeg: degrees(math.Pi + design.loop.phase(gainCrossover(design.loop, rtt))),
	}
	return design, nil
}

// Bode returns the designed loop's response around its crossovers.
func (d REDDesign) Bode() []BodePoint { return bode(d.loop, d.loop.rtt) }

// leastK is (39).
func (r RED) leastK() float64 { return math.Sqrt(scalableA) / r.MaxRTT.Seconds() }

func (r RED) validate() error {
	const most = 1e12
	err := errors.Join(
		checkRange("packet rate", r.PacketRate, 1e-3, most),
		checkTime("max RTT", r.MaxRTT),
		checkRange("min flows", float64(r.MinFlows), 1, most),
		checkRange("min_th", r.MinTh, 0, most),
		checkRange("max_th", r.MaxTh, 0, most),
		checkRange("K", r.K, 0, most),
	)
	const rounding = 1e-9
	switch {
	case err != nil:
		return err
	case r.MaxTh <= r.MinTh:
		return fmt.Errorf("max_th (%g) must be above min_th (%g)", r.MaxTh, r.MinTh)
	case r.K != 0 && r.K < r.leastK()*(1-rounding):
		return fmt.Errorf("the bandwidth K must be at least %.4g rad/s for a max RTT of %v, but is %g", r.leastK(), r.MaxRTT, r.K)
	}
	return nil
}

// redLoop is (41): three poles and the round trip's delay.
type redLoop struct {
	dcGain, filter, rtt float64
}

func (l redLoop) gain(omega float64) float64 {
	return l.dcGain / (math.Hypot(1, omega/l.filter) * math.Hypot(1, omega*l.rtt/scalableA) * math.Hypot(1, omega*l.rtt))
}

func (l redLoop) phase(omega float64) float64 {
	return -math.Atan(omega/l.filter) - math.Atan(omega*l.rtt/scalableA) - math.Atan(omega*l.rtt) - omega*l.rtt
}
