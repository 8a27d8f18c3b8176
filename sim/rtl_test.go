package sim

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/result"
)

const pragueAndCubic = `
link: {rate: 24mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 30s
warmup: 10s`

func runRTL(t testing.TB, text string, sets ...string) *result.Result {
	t.Helper()
	return runRTLWith(t, Options{}, text, sets...)
}

func runRTLWith(t testing.TB, options Options, text string, sets ...string) *result.Result {
	t.Helper()
	rtltest.Need(t)
	options.RTL = true
	r, err := Run(t.Context(), parse(t, text, sets...)[0], options)
	require.NoError(t, err)
	return r
}

func TestInClosedLoopTheRTLIsWithin15PercentOfTheP4(t *testing.T) {
	if testing.Short() {
		t.Skip("minutes of virtual time")
	}
	for _, c := range []struct {
		name string
		sets []string
		long bool
	}{
		{"dualpi2", nil, false},
		{"controller killed", []string{"controller.stop=2s", "duration=15s", "warmup=5s"}, false},
		{"flood", []string{"flows=[{cc: cbr, rate: 48mbit, ecn: ect1}, {cc: cbr, rate: 12mbit}]", "duration=8s", "warmup=4s"}, true},
		{"rate step", []string{"link.steps=[{at: 15s, rate: 6mbit}]"}, true},
		{"many flows", []string{"flows.*.count=10", "link.rate=100mbit", "link.rtt=20ms"}, true},
		{"pi2", []string{"aqm=pi2"}, true},
		{"pie", []string{"aqm={type: pie, dq_rate_estimator: true}"}, true},
		{"curvy-red", []string{"aqm=curvy-red"}, true},
		{"red", []string{"aqm=red"}, true},
		{"taildrop", []string{"aqm={type: taildrop, limit: 100}"}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long {
				testenv.Long(t)
			}
			t.Parallel()
			rtl, p4 := runRTL(t, pragueAndCubic, c.sets...), run(t, pragueAndCubic, c.sets...)
			t.Logf("RTL, P4: L %.3f, %.3f ms; C %.2f, %.2f ms; utilisation %.4f, %.4f", rtl.Queues.L.Delay.Mean, p4.Queues.L.Delay.Mean,
				rtl.Queues.C.Delay.Mean, p4.Queues.C.Delay.Mean, rtl.Utilization, p4.Utilization)
			assert.Equal(t, "rtl", rtl.On)
			assert.Zero(t, rtl.UnexplainedLoss)
			assert.InEpsilon(t, p4.Utilization, rtl.Utilization, 0.15)
			assert.InDelta(t, p4.Queues.C.Delay.Mean, rtl.Queues.C.Delay.Mean, 0.15*p4.Queues.C.Delay.Mean)
			assert.InDelta(t, p4.Queues.L.Delay.Mean, rtl.Queues.L.Delay.Mean, 0.15*p4.Queues.L.Delay.Mean)
		})
	}
}

func pragueToCubic(r *result.Result) float64 { return r.Groups[0].Throughput / r.Groups[1].Throughput }

func assertHeldAt(t *testing.T, r *result.Result, target float64) {
	t.Helper()
	t.Logf("L %.3f ms, C %.2f ms, utilisation %.4f, Prague to Cubic %.2f", r.Queues.L.Delay.Mean, r.Queues.C.Delay.Mean, r.Utilization, pragueToCubic(r))
	assert.InEpsilon(t, target, r.Queues.C.Delay.Mean, 0.1)
	assert.Less(t, r.Queues.L.Delay.Mean, 1.0)
	assert.Greater(t, r.Utilization, 0.99)
	assert.Zero(t, r.UnexplainedLoss)
}

// The controller stops, so that neither it nor the fallback can pass for the on-chip PI.
func TestInClosedLoopTheRTLsOwnPIHoldsItsTarget(t *testing.T) {
	if testing.Short() {
		t.Skip("a minute of virtual time")
	}
	for _, target := range []float64{15, 40} {
		t.Run(fmt.Sprint(target, "ms"), func(t *testing.T) {
			if target != 15 {
				testenv.Long(t)
			}
			t.Parallel()
			text := fmt.Sprintf("%s\naqm: {type: dualpi2, target: %gms}", pragueAndCubic, target)
			r := runRTLWith(t, Options{OnChipPI: true}, text, "flows.*.count=2", "controller.stop=1s")
			assertHeldAt(t, r, target)
			// A higher target lengthens Cubic's round trip, and so lowers its share on any platform.
			assert.InEpsilon(t, pragueToCubic(run(t, text, "flows.*.count=2")), pragueToCubic(r), 0.25)
		})
	}
}

func TestInClosedLoopTheRTLWith4MiBOfMemoryHoldsTheTargetAtAGigabit(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	r := runRTLWith(t, Options{AXIMemory: true}, pragueAndCubic, "link.rate=1gbit", "flows.*.count=10", "duration=10s", "warmup=5s")
	assertHeldAt(t, r, 15)
	assert.InDelta(t, 0, math.Log2(pragueToCubic(r)), 1, "within 2 to 1")
	assert.Zero(t, r.Queues.C.DroppedAtLimit)
}

func TestOnTheRTLTheSameSeedGivesTheSameResultAndAnotherDoesNot(t *testing.T) {
	first := runRTL(t, mixed, "duration=1s")
	assert.Equal(t, first, runRTL(t, mixed, "duration=1s"))
	assert.NotEqual(t, first.Flows, runRTL(t, mixed, "duration=1s", "seed=2").Flows)
}

func TestOnTheRTLAFadeHoldsPacketsOnlyWhileItLasts(t *testing.T) {
	rtltest.Need(t)
	assertHolds(t, fade, Options{RTL: true})
}

func TestWhatTheCoreLacksIsRefusedByKey(t *testing.T) {
	for set, key := range map[string]string{
		"aqm=fq_codel": "aqm.type", "aqm.queue_protection=true": "aqm.queue_protection",
		"link.rate=40gbit": "link.rate", "link.steps=[{at: 1s, rate: 40gbit}]": "link.rate",
	} {
		assert.ErrorContains(t, Check(parse(t, pragueAndCubic, set)[0], Options{RTL: true}), key)
	}
	assert.ErrorContains(t, Check(parse(t, pragueAndCubic, "aqm=pie")[0], Options{RTL: true, OnChipPI: true}), "aqm.type")
	assert.ErrorContains(t, Check(parse(t, pragueAndCubic)[0], Options{AXIMemory: true}), "only the FPGA core")
}

func TestTheRTLsWavesShowTheStreamsAndChangeNothing(t *testing.T) {
	testenv.Long(t) // tracing takes a build of its own
	rtltest.Need(t)
	path := filepath.Join(t.TempDir(), "core.vcd")
	sets := []string{"duration=1100ms", "warmup=1s"}
	traced, err := Run(t.Context(), parse(t, pragueAndCubic, sets...)[0], Options{RTL: true, Waves: path})
	require.NoError(t, err)
	assert.Equal(t, runRTL(t, pragueAndCubic, sets...), traced)
	waves, err := os.ReadFile(path)
	require.NoError(t, err)
	declarations, changes, _ := strings.Cut(string(waves), "$enddefinitions")
	assert.Contains(t, declarations, "m_axis_tvalid")
	assert.Greater(t, strings.Count(changes, "\n#10"), 10_000, "edges after the first second, in picoseconds")
}

// BenchmarkRTL runs 30 s at 24 Mb/s.
func BenchmarkRTL(b *testing.B) {
	runRTL(b, pragueAndCubic, "duration=20ms", "warmup=0") // builds the model
	for b.Loop() {
		runRTL(b, pragueAndCubic)
	}
	b.ReportMetric(30*float64(b.N)/b.Elapsed().Seconds(), "x-real-time")
}
