package tune

import "math"

// response is an open loop's frequency response. Both functions take an
// angular frequency in rad/s. It is used as a constraint, to avoid allocation.
type response interface {
	// gain is |L(jω)|. It tends to zero as ω grows.
	gain(omega float64) float64
	// phase is arg L(jω) in radians, unwrapped, so that it falls without bound.
	phase(omega float64) float64
}

// BodePoint is an open loop's response at one frequency.
type BodePoint struct {
	Omega    float64 // rad/s
	GainDB   float64
	PhaseDeg float64 // unwrapped; the loop oscillates at -180
}

const (
	// scanStep is the ratio between the frequencies tried while looking for a
	// crossover. None of our loops has a resonance narrow enough to hide in it.
	scanStep = 1.25
	// bisections narrow one scanStep to a relative error of about 1e-8.
	bisections = 24
	// lowestOmega ends a downward scan of a loop whose gain stays under one.
	lowestOmega = 1e-30
)

// gainCrossover returns the highest frequency at which the gain is one, which
// is where the phase lags most. It is 0 if the gain never gets there. Every
// pole and zero of the plant must lie at or below 1/rtt.
func gainCrossover[R response](r R, rtt float64) float64 {
	high := 4 / rtt
	for r.gain(high) >= 1 {
		high *= 2
	}
	for r.gain(high/scanStep) < 1 {
		high /= scanStep
		if high < lowestOmega {
			return 0
		}
	}
	return bisect(high/scanStep, high, func(omega float64) bool { return r.gain(omega) >= 1 })
}

// phaseCrossover returns the frequency at which the phase falls through -180
// degrees for good. The round trip's delay alone has got it there by 2π/rtt.
func phaseCrossover[R response](r R, rtt float64) float64 {
	high := 2 * math.Pi / rtt
	for r.phase(high/scanStep) <= -math.Pi && high > lowestOmega {
		high /= scanStep
	}
	return bisect(high/scanStep, high, func(omega float64) bool { return r.phase(omega) > -math.Pi })
}

// bisect returns the point between low and high at which below stops being true.
func bisect(low, high float64, below func(float64) bool) float64 {
	for range bisections {
		middle := (low + high) / 2
		if below(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

func gainMarginDB[R response](r R, rtt float64) float64 {
	return -decibels(r.gain(phaseCrossover(r, rtt)))
}

// bode samples r from 0.001 to 10 radians per round trip, which holds the
// crossovers of any usable loop.
func bode[R response](r R, rtt float64) []BodePoint {
	const perDecade = 40
	var points []BodePoint
	for i := -3 * perDecade; i <= perDecade; i++ {
		omega := math.Pow(10, float64(i)/perDecade) / rtt
		points = append(points, BodePoint{omega, decibels(r.gain(omega)), degrees(r.phase(omega))})
	}
	return points
}

// decibels is finite even for a gain that has underflowed.
func decibels(gain float64) float64 { return 20 * math.Log10(max(gain, 1e-300)) }

func degrees(radians float64) float64 { return radians * 180 / math.Pi }
