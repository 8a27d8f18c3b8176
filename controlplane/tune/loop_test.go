package tune_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

const ms = time.Millisecond

// The loops of the PI2 paper's figure 7.
var (
	paperReno     = tune.Loop{Model: tune.Reno, Alpha: 0.3125, Beta: 3.125, Tupdate: 32 * ms, RTT: 100 * ms}
	paperScalable = tune.Loop{Model: tune.Scalable, Alpha: 0.625, Beta: 6.25, Tupdate: 32 * ms, RTT: 100 * ms}
	paperPI       = tune.Loop{Model: tune.PIE, Alpha: 0.125, Beta: 1.25, Tupdate: 32 * ms, RTT: 100 * ms}
)

func at(t *testing.T, loop tune.Loop, p float64) tune.Analysis {
	t.Helper()
	analysis, err := loop.At(p)
	require.NoError(t, err)
	return analysis
}

func worst(t *testing.T, loop tune.Loop) tune.Analysis {
	t.Helper()
	analysis, err := loop.Worst()
	require.NoError(t, err)
	return analysis
}

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// randomLoop has gains within a factor of ten of the usual ones for its RTT.
func randomLoop(random *rand.Rand) tune.Loop {
	rtt := logUniform(random, 1e-4, 1)
	tupdate := rtt * logUniform(random, 0.05, 0.5)
	return tune.Loop{
		Model:   []tune.Model{tune.Reno, tune.Scalable, tune.PIE}[random.IntN(3)],
		Alpha:   0.1 * tupdate / (rtt * rtt) * logUniform(random, 0.1, 10),
		Beta:    0.3 / rtt * logUniform(random, 0.1, 10),
		Tupdate: time.Duration(tupdate * 1e9),
		RTT:     time.Duration(rtt * 1e9),
	}
}

func TestRenoOnPI2HasThePapersMargins(t *testing.T) {
	assert.InDelta(t, 4.7, at(t, paperReno, 0.1).GainDB, 0.05)
	assert.InDelta(t, 20, at(t, paperReno, 0.1).PhaseDeg, 0.1)
	assert.InDelta(t, 9.7, at(t, paperReno, 0.6).GainDB, 0.05)
	assert.True(t, worst(t, paperReno).Stable())
}

func TestScalableFlowsTakeTwiceTheGainsWithMarginToSpare(t *testing.T) {
	assert.Greater(t, worst(t, paperScalable).GainDB, worst(t, paperReno).GainDB)
}

func TestPlainPIIsUnstableAtLowProbabilityAndAutoTuningMendsIt(t *testing.T) {
	assert.True(t, at(t, paperPI, 0.1).Stable())
	assert.False(t, at(t, paperPI, 1e-3).Stable())

	config := aqm.Default(aqm.PIE)
	config.Tupdate = paperPI.Tupdate
	assert.True(t, worst(t, tune.Loops(config)[0]).Stable())
}

func TestHoldingTheWriteForOneTickUndoesTheDefaultGains(t *testing.T) {
	loop := tune.Loops(aqm.Default(aqm.DualPI2))[0]
	assert.InDelta(t, 1.8, at(t, loop, 0.001).GainDB, 0.05)
	loop.ControlDelay = loop.Tupdate
	assert.InDelta(t, -0.2, at(t, loop, 0.001).GainDB, 0.05)
	assert.False(t, worst(t, loop).Stable())
}

// loopFunction is (35) to (37) as printed, in complex arithmetic.
func loopFunction(l tune.Loop, p, omega float64) complex128 {
	r, tupdate := l.RTT.Seconds(), l.Tupdate.Seconds()
	s := complex(0, omega)
	number := func(x float64) complex128 { return complex(x, 0) }
	kappaA, zeroA, poleA := number(l.Alpha*r/tupdate), number(l.Alpha/(tupdate*(l.Beta+l.Alpha/2))), number(1/r)
	roundTrip := cmplx.Exp(-s * number(r))
	rest := kappaA * (s/zeroA + 1) * roundTrip * cmplx.Exp(-s*number(l.ControlDelay.Seconds())) / ((s/poleA + 1) * s)
	switch l.Model {
	case tune.PIE:
		return number(1/(2*p)) * rest / (s/number(math.Sqrt(2*p)/r) + (1+roundTrip)/2)
	case tune.Reno:
		return number(1/p) * rest / (s/number(math.Sqrt2*p/r) + (1+roundTrip)/2)
	default:
		return number(1/p) * rest / (s/number(p/(2*r)) + roundTrip)
	}
}

func TestBodeDiagramIsThePapersLoopFunction(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		loop, p := randomLoop(random), logUniform(random, 1e-3, 1)
		loop.ControlDelay = loop.RTT / 10
		points, err := loop.Bode(p)
		require.NoError(t, err)
		for _, point := range points {
			got := cmplx.Rect(math.Pow(10, point.GainDB/20), point.PhaseDeg*math.Pi/180)
			require.InDelta(t, 0, cmplx.Abs(got/loopFunction(loop, p, point.Omega)-1), 1e-9, "%+v at %g", loop, p)
		}
	}
}

// nyquistStable counts turns instead of looking for crossovers. The open loop
// has one pole at zero and no unstable one, so the closed loop is stable when
// the phase of 1+L, which starts at -90 degrees, ends at zero.
func nyquistStable(loop tune.Loop, p float64) bool {
	rtt := loop.RTT.Seconds()
	previous := 1 + loopFunction(loop, p, 1e-7/rtt)
	phase := cmplx.Phase(previous)
	for omega := 1e-7 / rtt; omega < 1e3/rtt; omega *= 1.005 {
		next := 1 + loopFunction(loop, p, omega)
		phase += cmplx.Phase(next / previous)
		previous = next
	}
	return math.Abs(phase) < math.Pi
}

func TestMarginsAgreeWithTheNyquistCriterion(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	verdicts := map[bool]int{}
	for range 200 {
		loop, p := randomLoop(random), logUniform(random, 1e-3, 1)
		loop.ControlDelay = time.Duration(random.Float64() * float64(loop.RTT))
		stable := at(t, loop, p).Stable()
		require.Equal(t, nyquistStable(loop, p), stable, "%+v at %g", loop, p)
		verdicts[stable]++
	}
	assert.Greater(t, min(verdicts[true], verdicts[false]), 40)
}

func TestLargestControlDelayAndRTTAreWhereStabilityEnds(t *testing.T) {
	for _, loop := range []tune.Loop{paperReno, paperScalable} {
		maxDelay := worst(t, loop).MaxControlDelay
		maxRTT, err := loop.MaxRTT()
		require.NoError(t, err)
		for factor, stable := range map[float64]bool{0.99: true, 1.01: false} {
			delayed, longer := loop, loop
			delayed.ControlDelay = time.Duration(factor * float64(maxDelay))
			longer.RTT = time.Duration(factor * float64(maxRTT))
			assert.Equal(t, stable, worst(t, delayed).Stable(), "%s, delay %v", loop.Model, delayed.ControlDelay)
			assert.Equal(t, stable, worst(t, longer).Stable(), "%s, RTT %v", loop.Model, longer.RTT)
		}
	}
}

func TestDerivedGainsAreStableFromDataCentreToSatellite(t *testing.T) {
	for rtt := 100 * time.Microsecond; rtt < 10*time.Second; rtt *= 3 {
		for _, spread := range []time.Duration{1, 3, 6, 50} {
			for _, loop := range tune.Loops(aqm.Default(aqm.DualPI2).ForRTT(rtt/spread, rtt)) {
				assert.Greater(t, worst(t, loop).GainDB, 1.4, "%+v", loop)
			}
		}
	}
}

func TestExtremeLoopsHaveFiniteMargins(t *testing.T) {
	gains := []float64{0, 1e-300, 1, 1e12}
	times := []time.Duration{1, time.Hour}
	for _, model := range []tune.Model{tune.Reno, tune.Scalable, tune.PIE} {
		for i := range 4 * 4 * 2 * 2 * 2 {
			loop := tune.Loop{
				Model: model, Alpha: gains[i%4], Beta: gains[i/4%4],
				Tupdate: times[i/16%2], RTT: times[i/32%2], ControlDelay: times[i/64%2],
			}
			if loop.Alpha == 0 && loop.Beta == 0 {
				continue
			}
			for _, p := range []float64{1e-12, 1} {
				analysis := at(t, loop, p)
				require.Less(t, math.Abs(analysis.GainDB)+math.Abs(analysis.PhaseDeg), math.MaxFloat64, "%+v", loop)
				require.GreaterOrEqual(t, analysis.MaxControlDelay, time.Duration(0), "%+v", loop)
			}
		}
	}
}

func TestImpossibleLoopsAreRefusedByName(t *testing.T) {
	for message, spoil := range map[string]func(*tune.Loop){
		"RTT must be above zero":             func(l *tune.Loop) { l.RTT = 0 },
		"tupdate must be above zero":         func(l *tune.Loop) { l.Tupdate = -ms },
		"alpha must not be negative":         func(l *tune.Loop) { l.Alpha = -1 },
		"beta must be between":               func(l *tune.Loop) { l.Beta = math.NaN() },
		"alpha and beta cannot both be zero": func(l *tune.Loop) { l.Alpha, l.Beta = 0, 0 },
		"control delay must not be negative": func(l *tune.Loop) { l.ControlDelay = -ms },
		"model must be":                      func(l *tune.Loop) { l.Model = "bbr" },
	} {
		loop := paperReno
		spoil(&loop)
		_, err := loop.Worst()
		assert.ErrorContains(t, err, message)
	}
	for _, p := range []float64{0, -0.1, 1.1, math.NaN()} {
		_, err := paperReno.At(p)
		assert.ErrorContains(t, err, "probability must")
	}
}
