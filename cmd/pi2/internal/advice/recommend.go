package advice

import (
	"fmt"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

const (
	// leastTarget also bounds tupdate, which a P4Runtime round trip must fit into. Under
	// it, the first overshoot of p' sets Prague back for minutes at gigabit rates.
	leastTarget = time.Millisecond
	// shortPath is the RTT under load below which the usual coupling leaves Prague
	// less than about 0.6 of a Classic flow's rate.
	shortPath = 15 * time.Millisecond
	// L's delay rises to a few times its step, and must stay under the target. A target of
	// fewer than leastStepsPerTarget steps gets a step of one in stepsPerTarget.
	leastStepsPerTarget, stepsPerTarget = 5, 10
)

// recommend returns what to paste and why it is not what was judged, or nil if nothing
// near the question is stable.
func (q GainsQuestion) recommend(config aqm.Config) (recommended *aqm.Config, reasons []string) {
	derived := q.Alpha == nil && q.Beta == nil && q.Tupdate == nil
	if config.Target < leastTarget && derived {
		longest := max(config.MaxRTT+leastTarget, 6*leastTarget)
		q.TypicalRTT, q.MaxRTT = new(leastTarget), &longest
		typical := config.TypicalRTT
		config = q.resolve()
		config.TypicalRTT, reasons = typical, []string{leastTargetReason}
	}
	if q.is(tune.Reno) && q.Coupling == nil && config.TypicalRTT > 0 {
		reasons = append(reasons, share(&config, config.TypicalRTT)...)
	}
	if config.Type.Dual() && config.StepThresh.Time > config.Target/leastStepsPerTarget {
		config.StepThresh.Time = (config.Target / stepsPerTarget).Round(time.Microsecond)
		reasons = append(reasons, "L's step is lowered with the target. Otherwise L alone would raise p', and starve C.")
	}
	// The block's own RTTs would only repeat what its gains say.
	config.TypicalRTT = 0
	if q.holds(config) {
		return &config, reasons
	}
	if q.ControlDelay > config.Tupdate {
		config.Tupdate = q.ControlDelay
		reasons = append(reasons, "The controller makes one update at a time, so tupdate must cover the control delay.")
	}
	// Sampling adds half an update to the loop's delay.
	longer := config.MaxRTT + q.ControlDelay + config.Tupdate/2
	for ; longer < time.Hour; longer += longer / 4 {
		usual := GainsQuestion{Model: q.Model, MaxRTT: &longer, Tupdate: &config.Tupdate}.resolve()
		config.Alpha, config.Beta = significant(usual.Alpha, 4), significant(usual.Beta, 4)
		if q.holds(config) && config.Validate() == nil {
			return &config, append(reasons, fmt.Sprintf("For a stable loop, try --alpha %s --beta %s --tupdate %s",
				decimal(config.Alpha), decimal(config.Beta), rounded(config.Tupdate, 4)))
		}
	}
	return nil, []string{"No gains that pi2 can run make this loop stable. The type curvy-red needs no controller."}
}

// holds reports whether the controller can keep up, and every loop is stable at every load.
func (q GainsQuestion) holds(config aqm.Config) bool {
	return q.ControlDelay <= config.Tupdate && !slices.ContainsFunc(tune.Loops(config), func(loop tune.Loop) bool {
		loop.ControlDelay = q.ControlDelay
		worst, err := loop.Worst()
		return err != nil || !worst.Stable()
	})
}

const leastTargetReason = "The block is for a target of 1ms: under that, Prague starves and a controller cannot keep up."

// share keeps Prague and Classic flows level on a short path. Prague acts as if its RTT
// were at least 25 ms, so it needs a weaker coupling there. DCTCP does not, and is then
// held by the scheduler. The square was found by simulation: on fast links Prague also
// takes long to win back what one mark costs.
func share(config *aqm.Config, typicalRTT time.Duration) (reasons []string) {
	const evenAt, leastCoupling = 20 * time.Millisecond, 0.004
	loaded := typicalRTT + config.Target
	if loaded >= shortPath {
		return nil
	}
	part := loaded.Seconds() / evenAt.Seconds()
	config.CouplingFactor, config.ClassicProtection = max(significant(2*part*part, 2), leastCoupling), 50
	return []string{"On so short a path the usual coupling starves Prague. The block weakens it, and gives each queue half of the link."}
}

// sharingKeys lists, for a block, what recommend may have changed beside the gains.
func sharingKeys(config aqm.Config) (pairs []string) {
	usual := aqm.Default(config.Type)
	if config.CouplingFactor != usual.CouplingFactor {
		pairs = append(pairs, "coupling_factor", decimal(config.CouplingFactor))
	}
	if config.ClassicProtection != usual.ClassicProtection {
		pairs = append(pairs, "classic_protection", decimal(float64(config.ClassicProtection)))
	}
	if config.StepThresh != usual.StepThresh {
		pairs = append(pairs, "step_thresh", config.StepThresh.String())
	}
	return pairs
}
