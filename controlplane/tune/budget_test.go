package tune_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

func budgetFor(t testing.TB, config aqm.Config) *tune.Budget {
	t.Helper()
	budget, err := tune.ForAQM(config)
	require.NoError(t, err)
	return budget
}

func TestBudgetAgreesWithTheFullAnalysis(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 200 {
		loop := randomLoop(random)
		budget, err := tune.NewBudget(loop)
		require.NoError(t, err)
		loop.ControlDelay = time.Duration(random.Float64() * float64(loop.RTT))
		want, got := worst(t, loop), budget.Margins(loop.ControlDelay)
		require.Equal(t, want.Stable(), got.Stable(), "%+v", loop)
		require.Equal(t, want.MaxControlDelay, budget.MaxControlDelay(), "%+v", loop)
		require.InDelta(t, want.PhaseDeg, got.PhaseDeg, 1e-9, "%+v", loop)
		if want.Stable() {
			require.InDelta(t, want.GainDB, got.GainDB, 0.5, "%+v", loop)
		}
	}
}

func TestAskingABudgetAllocatesNothing(t *testing.T) {
	budget := budgetFor(t, aqm.Default(aqm.DualPI2))
	assert.Zero(t, testing.AllocsPerRun(10, func() { budget.Margins(ms) }))
}

func TestWarningTellsBadGainsFromASlowController(t *testing.T) {
	config := aqm.Default(aqm.DualPI2)
	assert.Empty(t, budgetFor(t, config).Warning(ms))
	assert.Contains(t, budgetFor(t, config).Warning(20*ms), "a control delay of 20 ms makes the loop unstable")

	config.MaxRTT = 300 * ms
	assert.Contains(t, budgetFor(t, config).Warning(0), "`pi2 tune --max-rtt 300ms`")
}

func TestALargeCouplingFactorIsUnstableOnlyWithL4S(t *testing.T) {
	config := aqm.Default(aqm.DualPI2)
	config.CouplingFactor = 8
	assert.False(t, budgetFor(t, config).Margins(0).Stable())
	config.L4S = false
	assert.True(t, budgetFor(t, config).Margins(0).Stable())
}

func TestAnAQMWithNoControllerHasNoBudget(t *testing.T) {
	assert.Nil(t, budgetFor(t, aqm.Default(aqm.CurvyRED)))
}

func BenchmarkForAQM(b *testing.B) {
	for b.Loop() {
		budgetFor(b, aqm.Default(aqm.DualPI2))
	}
}

func BenchmarkBudgetMargins(b *testing.B) {
	budget := budgetFor(b, aqm.Default(aqm.DualPI2))
	for b.Loop() {
		budget.Margins(ms)
	}
}

func ExampleForAQM() {
	budget, err := tune.ForAQM(aqm.Default(aqm.DualPI2))
	if err != nil {
		panic(err)
	}
	fmt.Printf("gain margin with a 1 ms control loop: %.1f dB\n", budget.Margins(time.Millisecond).GainDB)
	fmt.Println("stable up to", budget.MaxControlDelay().Round(time.Millisecond))
	// Output:
	// gain margin with a 1 ms control loop: 1.7 dB
	// stable up to 14ms
}
