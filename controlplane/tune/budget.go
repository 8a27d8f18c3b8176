package tune

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
)

// Budget tells how much margin some loops have left at a measured control
// delay. Making one takes about a millisecond and asking it about ten microseconds,
// so a controller keeps one per configuration. It is safe for concurrent use.
type Budget struct {
	crossovers []crossover
	// critical holds each loop at two operating points: where its gain margin is least with no delay, and
	// where it first becomes unstable as the delay grows.
	critical []linearLoop
	maxDelay time.Duration
	rtt      time.Duration
}

// NewBudget analyses the loops, leaving out their own ControlDelay.
func NewBudget(loops ...Loop) (*Budget, error) {
	if len(loops) == 0 {
		return nil, errors.New("a budget needs at least one loop")
	}
	budget := &Budget{maxDelay: math.MaxInt64}
	for _, loop := range loops {
		loop.ControlDelay = 0
		worst, err := loop.Worst()
		if err != nil {
			return nil, err
		}
		budget.maxDelay = min(budget.maxDelay, worst.MaxControlDelay)
		budget.rtt = max(budget.rtt, loop.RTT)

		tightest, leastDelay := loop.linearise(1), math.Inf(1)
		for _, p := range loop.Probabilities() {
			linear := loop.linearise(p)
			crossing := crossoverOf(linear)
			budget.crossovers = append(budget.crossovers, crossing)
			if crossing.maxDelay() < leastDelay {
				tightest, leastDelay = linear, crossing.maxDelay()
			}
		}
		budget.critical = append(budget.critical, loop.linearise(worst.Probability), tightest)
	}
	return budget, nil
}

// MaxControlDelay returns the largest control delay at which every loop is
// stable. It is zero if one is unstable without any.
func (b *Budget) MaxControlDelay() time.Duration { return b.maxDelay }

// Margins returns the least margins at a control delay. The phase margin is
// that of [Loop.Worst]; the gain margin is exact with no delay and where it
// changes sign, and an estimate elsewhere.
func (b *Budget) Margins(controlDelay time.Duration) Margins {
	delay := max(0, controlDelay.Seconds())
	least := Margins{GainDB: math.Inf(1), PhaseDeg: math.Inf(1)}
	for _, crossing := range b.crossovers {
		least.PhaseDeg = min(least.PhaseDeg, degrees(crossing.phaseMargin(delay)))
	}
	for _, linear := range b.critical {
		linear.delay = delay
		least.GainDB = min(least.GainDB, gainMarginDB(linear, linear.rtt))
	}
	return least
}

// Warning is empty if the loops are stable at a control delay. Otherwise it
// tells an operator what is wrong and what to do.
func (b *Budget) Warning(controlDelay time.Duration) string {
	margins := b.Margins(controlDelay)
	if margins.Stable() {
		return ""
	}
	rtt := units.FormatDuration(b.rtt)
	if b.maxDelay == 0 {
		return fmt.Sprintf("alpha and beta are unstable at an RTT of %s (gain margin %.1f dB); `pi2 tune --max-rtt %s` gives stable ones",
			rtt, margins.GainDB, rtt)
	}
	return fmt.Sprintf("a control delay of %.3g ms makes the loop unstable at an RTT of %s (gain margin %.1f dB); keep it under %.3g ms or lower alpha and beta",
		units.Milliseconds(controlDelay), rtt, margins.GainDB, units.Milliseconds(b.maxDelay))
}
