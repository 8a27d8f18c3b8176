package tune

import (
	"errors"
	"math"
	"time"
)

// Margins says how far a loop is from oscillating.
type Margins struct {
	// GainDB is by how much the gains could rise together.
	GainDB float64
	// PhaseDeg is how much more phase lag the loop could take.
	PhaseDeg float64
}

// Stable reports whether both margins are above zero.
func (m Margins) Stable() bool { return m.GainDB > 0 && m.PhaseDeg > 0 }

// Analysis describes a loop at one operating point, or at its worst over many.
type Analysis struct {
	Margins
	// Probability is the controller's output at which the gain margin holds.
	Probability float64
	// MaxControlDelay is the largest control delay, in all, at which the loop
	// is stable. It is zero for a loop that is unstable without any.
	MaxControlDelay time.Duration
}

// At analyses the loop when the controller's output has settled at p.
func (l Loop) At(p float64) (Analysis, error) {
	if err := errors.Join(l.Validate(), checkProbability(p)); err != nil {
		return Analysis{}, err
	}
	return l.analyse(p), nil
}

// Worst returns the least of each margin over [Loop.Probabilities].
func (l Loop) Worst() (Analysis, error) {
	if err := l.Validate(); err != nil {
		return Analysis{}, err
	}
	worst := l.analyse(1)
	for _, p := range l.Probabilities() {
		here := l.analyse(p)
		if here.GainDB < worst.GainDB {
			worst.GainDB, worst.Probability = here.GainDB, p
		}
		worst.PhaseDeg = min(worst.PhaseDeg, here.PhaseDeg)
		worst.MaxControlDelay = min(worst.MaxControlDelay, here.MaxControlDelay)
	}
	return worst, nil
}

// MaxRTT returns the RTT up to which the loop is stable at every probability,
// to a tenth of a percent, or zero if there is none.
func (l Loop) MaxRTT() (time.Duration, error) {
	if err := l.Validate(); err != nil {
		return 0, err
	}
	stable, unstable := time.Nanosecond, longestTime
	l.RTT = stable
	if !l.stableThroughout() {
		return 0, nil
	}
	for unstable-stable > max(stable/1000, time.Nanosecond) {
		l.RTT = max(stable+1, time.Duration(math.Sqrt(float64(stable)*float64(unstable))))
		if l.stableThroughout() {
			stable = l.RTT
		} else {
			unstable = l.RTT
		}
	}
	return stable, nil
}

func (l Loop) stableThroughout() bool {
	for _, p := range l.Probabilities() {
		linear := l.linearise(p)
		if crossoverOf(linear).phaseMargin(linear.delay) <= 0 {
			return false
		}
	}
	return true
}

func (l Loop) analyse(p float64) Analysis {
	linear := l.linearise(p)
	crossing := crossoverOf(linear)
	return Analysis{
		Margins: Margins{
			GainDB:   gainMarginDB(linear, linear.rtt),
			PhaseDeg: degrees(crossing.phaseMargin(linear.delay)),
		},
		Probability:     p,
		MaxControlDelay: duration(max(0, crossing.maxDelay())),
	}
}

// crossover is the point where a loop's gain is one. A control delay does not
// move it; it only takes omega radians of phase margin per second of delay.
type crossover struct {
	omega float64
	// slack is the phase margin in radians with no control delay.
	slack float64
}

func crossoverOf(linear linearLoop) crossover {
	linear.delay = 0
	omega := gainCrossover(linear, linear.rtt)
	if omega == 0 {
		// With no integral term the gain can stay under one, and no lag matters.
		return crossover{slack: math.Pi}
	}
	return crossover{omega: omega, slack: math.Pi + linear.phase(omega)}
}

func (c crossover) phaseMargin(delay float64) float64 { return c.slack - c.omega*delay }
func (c crossover) maxDelay() float64                 { return c.slack / c.omega }
