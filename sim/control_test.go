package sim

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/result"
)

const pair = `
link: {rate: 40mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 12s
warmup: 4s`

func TestTheControllerTicksEveryTupdateUntilItStops(t *testing.T) {
	assert.EqualValues(t, 125, run(t, pair, "duration=2s", "warmup=0").Controller.Ticks)
	assert.EqualValues(t, 63+32, run(t, pair, "duration=2s", "warmup=0", "controller={stop: 1s, restart: 1.5s}").Controller.Ticks)
	assert.Zero(t, run(t, pair, "duration=2s", "warmup=0", "aqm=curvy-red").Controller.Ticks)
}

func TestTheQueuesSeeKTimesPAndItsSquare(t *testing.T) {
	// A step out of reach leaves L with the coupled marks alone.
	r := run(t, pair, "flows.*.count=10", "aqm.step_thresh=1s")
	p := *r.Probability
	assert.InEpsilon(t, 2*p, r.Queues.L.MarkRate, 0.05)
	assert.InEpsilon(t, p*p, r.Queues.C.DropRate, 0.1)
}

func TestManyRenoFlowsMeetTheLossThatTheirEquationPredicts(t *testing.T) {
	r := run(t, "{link: {rate: 50mbit, rtt: 40ms}, aqm: pi2, flows: {cc: reno, count: 10}, duration: 30s, warmup: 5s}")
	rtt := (40 + r.Queues.C.Delay.Mean) / 1e3
	window := r.Groups[0].PerFlow * 1e6 / 12e3 * rtt
	assert.InEpsilon(t, 1.22/math.Sqrt(r.Queues.C.DropRate), window, 0.1)
}

func TestALateControllerMissesTicksAsTheDaemonDoes(t *testing.T) {
	late := func(delay string) *result.Result { return run(t, pair, "controller.delay="+delay) }
	const periods = 12000 / 16

	inTime := late("16ms")
	assert.Equal(t, result.Controller{Ticks: periods, Latency: result.Latency{P50: 16, P99: 16}}, inTime.Controller)

	// One tick at a time: each takes two periods, and loses one.
	slow := late("32ms")
	assert.EqualValues(t, periods/2, slow.Controller.Ticks)
	assert.InDelta(t, periods/2, slow.Controller.Missed, 1)
	assert.Zero(t, slow.Queues.C.Fallback)

	for _, delay := range []string{"49ms", "300ms", "3s"} {
		r := late(delay)
		assert.Zero(t, r.Controller.Ticks, delay)
		assert.InDelta(t, periods, r.Controller.Missed, 2, delay)
		assert.Equal(t, r.Queues.C.Arrived, r.Queues.C.Fallback, delay)
		assert.Contains(t, r.Notes[0], "controller.delay is "+delay)
	}
}

// constant is a law that ignores the queue.
type constant float64

func (constant) Resume(float64, time.Duration) {}

func (c constant) Update(aqm.Measurement) float64 { return float64(c) }

func TestAUsersLawSetsTheProbabilityWithinItsRange(t *testing.T) {
	s := parse(t, pair, "flows={cc: cbr, rate: 60mbit}")[0]
	for _, given := range []constant{0.8, 7} {
		r, err := Run(t.Context(), s, Options{Law: func(aqm.Config) aqm.Law { return given }})
		require.NoError(t, err)
		assert.InDelta(t, min(float64(given), 1), *r.Probability, 1e-9)
		assert.InDelta(t, 1.0/3, r.Queues.C.DropRate, 0.01, "min_backlog keeps the link busy")
	}
	r, err := Run(t.Context(), s, Options{Law: func(aqm.Config) aqm.Law { return constant(math.NaN()) }})
	require.NoError(t, err)
	assert.Zero(t, *r.Probability)

	err = Check(parse(t, pair, "aqm=red")[0], Options{Law: aqm.NewLaw})
	assert.ErrorContains(t, err, "red has no control law")
}

func TestTheDataPlaneRecoversByItselfHoweverHighTheProbabilityStood(t *testing.T) {
	// The controller stops in a flood, with p' above 0.6, and then the flood ends.
	stranded := []string{
		"flows=[{cc: prague}, {cc: cubic}, {cc: cbr, rate: 80mbit, stop: 3s}]", "controller.stop=3s", "duration=30s", "warmup=15s",
		"windows=[{name: flood, from: 2s, to: 3s}, {name: grace, from: 3s, to: 3.1s}, {name: after, from: 3.16s, to: 30s}]",
	}
	r := run(t, pair, stranded...)
	require.Greater(t, *r.Windows["flood"].Probability, 0.6)
	assert.Zero(t, r.Windows["grace"].Queues.C.Fallback)
	after := r.Windows["after"].Queues.C
	assert.Equal(t, after.Arrived, after.Fallback, "within 10 Tupdate")
	assert.Less(t, r.Queues.C.Delay.Mean, 60.0)
	assert.Less(t, r.Queues.L.Delay.Mean, 2.0)
	assert.Greater(t, r.Windows["after"].Utilization, 0.9)
}

func TestWithoutTheWatchdogAndTheGuardAStoppedControllerLeavesAFloodUnchecked(t *testing.T) {
	flooded := []string{"flows=[{cc: cbr, rate: 80mbit, ecn: ect1, start: 2s}]", "controller.stop=1s", "duration=6s"}
	assert.Less(t, run(t, pair, flooded...).Queues.L.Delay.Mean, 60.0)
	assert.Greater(t, run(t, pair, append(flooded, "aqm={watchdog_updates: 0, guard: false}")...).Queues.L.Delay.Mean, 1000.0)
}

func TestARestartedControllerResumesWithoutAJump(t *testing.T) {
	r := run(t, pair, "flows.*.count=5", "controller={stop: 8s, restart: 8.064s}", "interval=16ms")
	around := r.Series.Probability[499:506]
	assert.Less(t, slices.Max(around)-slices.Min(around), 0.2*around[0])
}

func TestARestartedControllerDoesNotReviveTheProbabilityOfAnOldFlood(t *testing.T) {
	r := run(t, pair, "flows=[{cc: prague}, {cc: cubic}, {cc: cbr, rate: 80mbit, stop: 2s}]",
		"controller={stop: 2s, restart: 8s}", "warmup=8s", "duration=9s")
	assert.Less(t, *r.Probability, 0.1)
	assert.Greater(t, r.Utilization, 0.97)
}

func TestQueueProtectionLeavesWellBehavedFlowsAlone(t *testing.T) {
	r := run(t, pair, "flows.0.count=4", "aqm.queue_protection=true")
	assert.Less(t, float64(r.Queues.L.Redirected), 0.001*float64(r.Queues.L.Arrived))
}

func TestPacketsThatAProgramDropsAtEgressCountAsDropped(t *testing.T) {
	// The edit takes every packet of L for a placeholder, which egress discards.
	program := edited(t, `"instance_type"]},"op":"==","right":{"type":"hexstr","value":"0x00000001"}`,
		`"priority"]},"op":"==","right":{"type":"hexstr","value":"0x00000001"}`)
	r, err := Run(t.Context(), parse(t, pair, "warmup=0")[0], Options{Program: &program})
	require.NoError(t, err)
	assert.Positive(t, r.Queues.L.Dropped)
	assert.Equal(t, r.Queues.L.Arrived, r.Queues.L.Dropped)
	assert.Equal(t, r.Queues.C.Forwarded, r.Packets)
	assert.Zero(t, r.UnexplainedLoss)
}

// edited returns the built-in program with a change to its compact JSON.
func edited(t *testing.T, old, replacement string) p4.Program {
	t.Helper()
	program := p4.V1Model()
	var config map[string]any
	require.NoError(t, json.Unmarshal(program.Config, &config))
	compact, err := json.Marshal(config)
	require.NoError(t, err)
	require.True(t, bytes.Contains(compact, []byte(old)), "the program has no %s", old)
	program.Config = bytes.ReplaceAll(compact, []byte(old), []byte(replacement))
	return program
}

// The edit stands for a user's change to the P4: every random number becomes 0.
func TestAnEditToTheProgramChangesTheRun(t *testing.T) {
	program := edited(t, `"value":"0x00ffffff"}]`, `"value":"0x0"}]`)
	s := parse(t, pair)[0]
	require.NoError(t, Check(s, Options{Program: &program}))
	changed, err := Run(t.Context(), s, Options{Program: &program})
	require.NoError(t, err)
	usual := run(t, pair)
	assert.Greater(t, changed.Queues.C.DropRate, 2*usual.Queues.C.DropRate)
	assert.NotEqual(t, usual.Environment.Program, changed.Environment.Program)
}
