package aqm

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// repeat runs n updates on one sample.
func repeat(c *Config, state State, n int, sample Sample) (State, float64) {
	var prob float64
	for range n {
		state, prob = c.Update(state, sample)
	}
	return state, prob
}

func TestDualPI2FollowsTheEquationOfRFC9332(t *testing.T) {
	c := Default(DualPI2)
	_, prob := c.Update(c.Resume(0.1, 20*ms), Sample{Delay: 25 * ms})
	assert.InDelta(t, 0.1+0.16*0.010+3.2*0.005, prob, 1e-12)
}

func TestALateTickIntegratesTheTimeThatPassed(t *testing.T) {
	for _, c := range []Config{Default(DualPI2), Default(PIE)} {
		start := c.Resume(0.3, 40*ms)
		_, punctual := repeat(&c, start, 3, Sample{Delay: 40 * ms, Elapsed: c.Tupdate})
		state, _ := c.Update(start, Sample{Delay: 40 * ms, Elapsed: c.Tupdate * 5 / 2})
		_, late := c.Update(state, Sample{Delay: 40 * ms, Elapsed: c.Tupdate / 2})
		assert.Greater(t, punctual, 0.3)
		assert.InDelta(t, punctual, late, 1e-12, c.Type)
	}
}

func TestALongSilenceDoesNotWindTheIntegralUp(t *testing.T) {
	c := Default(DualPI2)
	_, prob := c.Update(c.Resume(0.1, 40*ms), Sample{Delay: 40 * ms, Elapsed: time.Hour})
	assert.InDelta(t, 0.1+8*0.16*0.025, prob, 1e-12)
}

func TestResumingAtTheTargetChangesNothing(t *testing.T) {
	for _, c := range []Config{Default(DualPI2), Default(PI2), Default(PIE)} {
		_, prob := c.Update(c.Resume(0.07, c.Target), Sample{Delay: c.Target})
		assert.Equal(t, 0.07, prob, c.Type)
	}
}

func TestOverflowStopsAtOneOverK(t *testing.T) {
	c := Default(DualPI2)
	_, prob := repeat(&c, c.Start(), 1000, Sample{Delay: 100 * ms})
	assert.Equal(t, 1.0, prob)
	c.DropOnOverload = false
	_, prob = repeat(&c, c.Start(), 1000, Sample{Delay: 100 * ms})
	assert.Equal(t, 0.5, prob)
}

func TestEveryLawGivesAProbabilityForAnySamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	anySize := func() int64 { return random.Int64N(1<<42) >> random.IntN(44) }
	for _, c := range []Config{Default(DualPI2), Default(PI2), Default(PIE), DefaultPIE(Paper), Default(RED)} {
		state := c.Start()
		for range 5000 {
			var prob float64
			state, prob = c.Update(state, Sample{time.Duration(anySize()), time.Duration(anySize()), anySize(), anySize()})
			require.True(t, prob >= 0 && prob <= 1 && state.Prob >= 0 && state.Prob <= 1, "%s: %v", c.Type, state)
		}
	}
}

func TestPIEScalesItsGainsByTheBandsOfItsVariant(t *testing.T) {
	rfc, paper := Default(PIE), DefaultPIE(Paper)
	for prob, divisors := range map[float64][2]float64{
		0: {2048, 8}, 5e-6: {512, 8}, 5e-5: {128, 8}, 5e-4: {32, 8}, 0.005: {8, 8}, 0.01: {2, 2}, 0.1: {1, 1},
	} {
		assert.Equal(t, divisors, [2]float64{1 / rfc.GainScale(prob), 1 / paper.GainScale(prob)}, prob)
	}
}

func TestEachPIEHeuristicCanBeSwitched(t *testing.T) {
	const alpha, beta = 0.125, 1.25
	for name, h := range map[string]struct {
		set          func(c *Config, on bool)
		prob         float64
		before, now  time.Duration
		off, whileOn float64
	}{
		"auto_tune":        {func(c *Config, on bool) { c.AutoTune = on }, 0.05, 35 * ms, 35 * ms, 0.05 + alpha*0.02, 0.05 + alpha*0.02/2},
		"cap_increase":     {func(c *Config, on bool) { c.CapIncrease = on }, 0.2, 15 * ms, 115 * ms, 0.2 + (alpha+beta)*0.1, 0.22},
		"idle_decay":       {func(c *Config, on bool) { c.IdleDecay = on }, 0.5, 0, 0, 0.5 - alpha*0.015, (0.5 - alpha*0.015) * 0.98},
		"low_delay_bypass": {func(c *Config, on bool) { c.LowDelayBypass = on }, 0.1, 5 * ms, 5 * ms, 0.1 - alpha*0.01, 0},
		"high_delay_boost": {func(c *Config, on bool) { c.HighDelayBoost = on }, 0.2, 315 * ms, 315 * ms, 0.2 + alpha*0.3, 0.22 + alpha*0.3},
	} {
		bare := parse(t, "{type: pie, auto_tune: off, cap_increase: off, idle_decay: off, low_delay_bypass: off, max_burst: 0}")
		for on, want := range map[bool]float64{false: h.off, true: h.whileOn} {
			h.set(&bare, on)
			_, prob := bare.Update(bare.Resume(h.prob, h.before), Sample{Delay: h.now})
			assert.InDelta(t, want, prob, 1e-12, "%s %v", name, on)
		}
	}
}

func TestPIELetsABurstPassOnlyAfterACalmPeriod(t *testing.T) {
	c := Default(PIE)
	busy := Sample{Delay: 100 * ms}
	state, prob := repeat(&c, c.Start(), 9, busy)
	assert.Zero(t, prob, "135 ms into an allowance of 150 ms")
	assert.Positive(t, state.Prob)
	state, prob = c.Update(state, busy)
	assert.Positive(t, prob)

	state, _ = repeat(&c, state, 1000, Sample{})
	_, prob = repeat(&c, state, 9, busy)
	assert.Zero(t, prob, "the allowance is back")
}

func TestTheRateEstimateFollowsAFastLinkWithinOneUpdate(t *testing.T) {
	c := parse(t, "{type: pi2, dq_rate_estimator: true}")
	state, _ := repeat(&c, c.Start(), 3, Sample{Backlog: 250000, Departed: 800000})
	assert.InDelta(t, 0.010, state.Delay.Seconds(), 1e-5)
	state, _ = c.Update(state, Sample{Backlog: 250000, Departed: 400000})
	assert.InDelta(t, 0.020, state.Delay.Seconds(), 1e-5)
}

func TestPIEEstimatesDelayFromTheDepartureRate(t *testing.T) {
	c := DefaultPIE(Paper)
	// 10 Mb/s sends 18,750 bytes in 15 ms, and 50,000 bytes take 40 ms.
	state, _ := repeat(&c, c.Start(), 3, Sample{Delay: ms, Backlog: 50000, Departed: 18750})
	assert.InDelta(t, 0.040, state.Delay.Seconds(), 1e-6)

	state, _ = c.Update(state, Sample{Departed: 6000})
	state, _ = c.Update(state, Sample{Backlog: 50000, Departed: 6000})
	assert.InDelta(t, 0.040, state.Delay.Seconds(), 1e-6, "intervals with idle time are not measured")

	state, _ = repeat(&c, state, 60, Sample{Backlog: 50000, Departed: 1875})
	assert.InDelta(t, 0.400, state.Delay.Seconds(), 0.02, "a rate under one threshold a tick is still measured")
}
