package sim

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/result"
)

// runTNA also checks that no packet is lost unseen. The chip's clock wraps at 9.5 s.
func runTNA(t *testing.T, text string, sets ...string) *result.Result {
	t.Helper()
	r, err := Run(t.Context(), parse(t, text, sets...)[0], Options{TNA: true})
	require.NoError(t, err)
	require.Equal(t, "tna", r.On)
	require.Zero(t, r.UnexplainedLoss)
	return r
}

const tofinoMix = `
link: {rate: 40mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 20s
warmup: 5s`

func TestTofinoProgramIsWithin15PercentOfV1Model(t *testing.T) {
	testenv.Slow(t)
	for _, kind := range []string{"dualpi2", "pi2", "pie"} {
		for _, link := range []string{"{rate: 12mbit, rtt: 20ms}", "{rate: 40mbit, rtt: 5ms}"} {
			sets := []string{"aqm=" + kind, "link=" + link, "seeds=4"}
			want, got := run(t, tofinoMix, sets...), runTNA(t, tofinoMix, sets...)
			assert.InEpsilon(t, want.Utilization, got.Utilization, 0.02, sets)
			assert.InEpsilon(t, want.Queues.C.Delay.Mean, got.Queues.C.Delay.Mean, 0.15, sets)
			assert.InEpsilon(t, want.Queues.C.Delay.P99, got.Queues.C.Delay.P99, 0.15, sets)
			if kind == "dualpi2" {
				assert.InEpsilon(t, want.Queues.L.Delay.Mean, got.Queues.L.Delay.Mean, 0.15, sets)
				assert.InEpsilon(t, want.Queues.L.Delay.P99, got.Queues.L.Delay.P99, 0.15, sets)
			}
		}
	}
}

const tofinoFlood = `
link: {rate: 40mbit, rtt: 10ms}
flows: [{cc: cbr, rate: 80mbit}]
duration: 15s
warmup: 8s`

func TestFloodsSettleOnTofino(t *testing.T) {
	testenv.Slow(t)
	for _, sets := range [][]string{
		{"flows.0.rate=42mbit"},
		{"flows.0.rate=120mbit", "flows.0.ecn=ect1"},
		{"flows.0.rate=400mbit", "flows.0.ecn=ect0", "controller.delay=8ms"},
		{"flows.0.rate=800mbit", "flows.0.ecn=ce"},
		{"flows.0.rate=120mbit", "aqm=pi2"},
		{"flows.0.rate=120mbit", "aqm=pi2", "flows.0.ecn=ect1"},
		{"link.rate=4mbit", "flows.0.rate=12mbit", "flows.0.packet_size=150"},
	} {
		r := runTNA(t, tofinoFlood, sets...)
		target := r.Scenario.AQM.Target.Seconds() * 1000
		assert.InDelta(t, target, r.Groups[0].Delay.Mean, 2, sets)
		assert.Less(t, r.Groups[0].Delay.P99, target+10, sets)
		assert.Greater(t, r.Utilization, 0.99, sets)
	}
	assert.InDelta(t, 15, runTNA(t, tofinoFlood, "flows.0.rate=200mbit", "aqm=pie").Groups[0].Delay.Mean, 2)
	assert.Greater(t, runTNA(t, tofinoFlood, "flows.0.rate=400mbit", "aqm={steer_by_backlog: false, guard: false}").Groups[0].Delay.Mean, 200.0)
	assert.Greater(t, runTNA(t, tofinoFlood, "aqm={type: pi2, guard: false}").Groups[0].Delay.Mean, 200.0, "its p' stays capped")
}

func TestFloodIntoBothOfTofinosQueuesLeavesLShort(t *testing.T) {
	r := runTNA(t, tofinoFlood, "flows=[{cc: cbr, rate: 80mbit, ecn: ect1}, {cc: cbr, rate: 20mbit}]")
	assert.Less(t, r.Queues.L.Delay.Mean, 2.0)
	assert.Less(t, r.Queues.C.Delay.Mean, 20.0)
	assert.Greater(t, r.Utilization, 0.99)
}

func TestTofinosFallbackHoldsResponsiveFlowsUntilTheControllerIsBack(t *testing.T) {
	r := runTNA(t, tofinoMix, "controller={stop: 6s, restart: 14s}",
		"windows=[{name: outage, from: 6.16s, to: 14s}, {name: resumed, from: 14.1s, to: 20s}]")
	outage, resumed := r.Windows["outage"], r.Windows["resumed"]
	assert.Equal(t, outage.Queues.C.Arrived, outage.Queues.C.Fallback)
	assert.Less(t, outage.Queues.C.Delay.Mean, 30.0)
	assert.Less(t, outage.Queues.L.Delay.Mean, 2.0)
	assert.Greater(t, outage.Utilization, 0.9)
	assert.Zero(t, resumed.Queues.C.Fallback)
	assert.InDelta(t, 15, resumed.Queues.C.Delay.Mean, 3)
}

// Its drops use their slots, so the queue fills, and what they take is lost to the link.
func TestTofinosFallbackLeavesAFloodThreeQuartersOfTheLink(t *testing.T) {
	for _, kind := range []string{"dualpi2", "pie"} {
		r := runTNA(t, tofinoFlood, "controller.stop=1s", "aqm={type: "+kind+", limit: 1000, guard: false}")
		assert.InDelta(t, 0.75, r.Utilization, 0.02, kind)
		assert.InEpsilon(t, 1000*1500*8/40e3, r.Queues.C.Delay.Mean, 0.02, kind)
		assert.Positive(t, r.Queues.C.DroppedAtLimit, kind)
	}
}

func TestTofinosQueueDepthHoldsAFloodsOnsetAndAFloodWithNoController(t *testing.T) {
	for _, sets := range [][]string{
		{"flows.0.rate=800mbit"},
		{"flows.0.rate=120mbit", "flows.0.ecn=ect1"},
		{"flows.0.rate=400mbit", "controller.stop=1s"},
		{"flows.0.rate=40mbit", "link.rate=4mbit", "controller.stop=1s", "flows.0.ecn=ect1"},
		{"flows.0.rate=12mbit", "link.rate=4mbit", "controller.stop=1s", "flows.0.packet_size=137"},
		{"flows.0.rate=800mbit", "link.rate=400mbit", "controller.stop=0.1s"},
	} {
		r := runTNA(t, tofinoFlood, append(sets, "warmup=0s", "duration=2s")...)
		assert.Less(t, r.Groups[0].Delay.Max, 140.0, sets)
		assert.Positive(t, r.Queues.C.DroppedAtLimit+r.Queues.L.DroppedAtLimit, sets)
	}
}

func TestTofinoQueueThatAFloodHasLeftIdleDropsNothing(t *testing.T) {
	r := runTNA(t, tofinoFlood, "flows=[{cc: cbr, rate: 120mbit, stop: 3s}, {cc: cbr, rate: 10mbit, start: 8s}]")
	assert.Zero(t, *r.Probability)
	assert.Positive(t, r.Queues.C.Forwarded)
	assert.Zero(t, r.Queues.C.Dropped)
}

func TestWhatTheTofinoModelCannotRunIsRefused(t *testing.T) {
	program := p4.V1Model()
	assert.ErrorContains(t, Check(parse(t, mixed)[0], Options{TNA: true, Program: &program}), "built-in program")
	for set, want := range map[string]string{"aqm=codel": "codel", "aqm=red": "type red", "aqm.coupling_factor=3": "power of two"} {
		assert.ErrorContains(t, Check(parse(t, mixed, set)[0], Options{TNA: true}), want)
	}
}
