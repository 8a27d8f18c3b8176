package tune_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/tune"
)

func TestATypicalRTTOf25msGivesATargetOf19ms(t *testing.T) {
	target, err := tune.Target(25*ms, tune.DefaultSafety, tune.TrafficMix)
	require.NoError(t, err)
	assert.Equal(t, 19*ms, target.Round(ms/10))
}

func TestGeometryFactorsAreThePapers(t *testing.T) {
	for traffic, want := range map[tune.Traffic]float64{
		tune.TrafficReno: 0.90, tune.TrafficCReno: 0.39, tune.TrafficCubic: 0.36, tune.TrafficMix: 0.38,
	} {
		got, err := traffic.Geometry()
		require.NoError(t, err)
		assert.InDelta(t, want, got, 0.005, traffic)
	}
}

func TestImpossibleTargetInputsAreRefusedByName(t *testing.T) {
	_, err := tune.Target(0, -1, "bbr")
	require.ErrorContains(t, err, "typical RTT must be above zero")
	require.ErrorContains(t, err, "safety must be above zero")
	require.ErrorContains(t, err, `not "bbr"`)
}

func TestCubicSwitchesModeWhereEquation6Says(t *testing.T) {
	assert.InDelta(t, 1.22, tune.SwitchOverRTT(1).Seconds(), 0.005)

	sawtooth, err := tune.NewSawtooth(25*ms, 15*ms)
	require.NoError(t, err)
	assert.Equal(t, 34600*ms/1000, sawtooth.MeanRTT())
	assert.InEpsilon(t, sawtooth.MeanRTT(), tune.SwitchOverRTT(sawtooth.SwitchOverRate()), 1e-6)
}

func TestRecoveryTimesFollowAppendixC(t *testing.T) {
	sawtooth, err := tune.NewSawtooth(100*ms, 0)
	require.NoError(t, err)
	const rate, rateTimesRTTSquared = 1000, 10
	assert.InDelta(t, 0.62, sawtooth.Recovery(tune.TrafficReno, rate).Seconds()/rateTimesRTTSquared, 0.005)
	assert.InDelta(t, 0.65, sawtooth.Recovery(tune.TrafficCReno, rate).Seconds()/rateTimesRTTSquared, 0.005)
	// A peak window of 108 packets loses 32.4, and K³ = 32.4/0.4.
	assert.InDelta(t, 4.33, sawtooth.Recovery(tune.TrafficCubic, rate).Seconds(), 0.005)

	slow, fast := sawtooth.SwitchOverRate()/2, sawtooth.SwitchOverRate()*2
	assert.Equal(t, sawtooth.Recovery(tune.TrafficCReno, slow), sawtooth.Recovery(tune.TrafficMix, slow))
	assert.Equal(t, sawtooth.Recovery(tune.TrafficCubic, fast), sawtooth.Recovery(tune.TrafficMix, fast))
}
