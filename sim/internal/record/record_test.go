package record

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/scenario"
)

const ms = time.Millisecond

func newRecorder(t *testing.T, sets ...string) *Recorder {
	t.Helper()
	file, err := scenario.Parse("test", []byte(`
link: {rate: 12mbit, rtt: 10ms}
flows: [{cc: prague, count: 2}, {cc: cubic}, {cc: web}]
duration: 4s
warmup: 1s
windows: [{name: early, from: 500ms, to: 2s}]`), sets...)
	require.NoError(t, err)
	return New(file.Runs[0])
}

func TestPercentilesAreWithinOnePercentOfTheExactOnes(t *testing.T) {
	r, random := newRecorder(t), rand.New(rand.NewPCG(1, 1))
	var delays []float64
	sum := 0.0
	for range 100_000 {
		delay := time.Duration(math.Exp(12 + 2*random.NormFloat64()))
		r.Depart(&Departure{Start: 2 * time.Second, Sojourn: delay, Queue: L, Flow: -1})
		delays, sum = append(delays, float64(delay)/1e6), sum+float64(delay)/1e6
	}
	slices.Sort(delays)
	queue := r.Result("sim").Queues.L
	for rank, got := range map[int]float64{1000: queue.Delay.P1, 50_000: queue.Delay.P50, 99_000: queue.Delay.P99, 99_900: queue.Delay.P999} {
		assert.InEpsilon(t, delays[rank-1], got, 0.01)
	}
	assert.InEpsilon(t, sum/1e5, queue.Delay.Mean, 1e-5)
	assert.InEpsilon(t, delays[99_999], queue.Delay.Max, 1e-5)

	tail, last := queue.Tail, len(queue.Tail.Delay)-1
	assert.True(t, slices.IsSorted(tail.Delay))
	assert.Equal(t, []float64{1, 1e-5, queue.Delay.Max}, []float64{tail.Above[0], tail.Above[last], tail.Delay[last]})
}

func TestEachSummaryCoversItsOwnStretch(t *testing.T) {
	r := newRecorder(t)
	// A full link, with packets that straddle every cut, fed out of order.
	for i := 4000; i >= 0; i-- {
		start := time.Duration(i)*ms - ms/3
		r.Arrive(start, C)
		r.Depart(&Departure{Start: start, End: start + ms, Sojourn: start / 1000, Bytes: 1500, Flow: 2, Marked: i%10 == 0})
	}
	r.Drop(700*ms, C)
	r.Drop(4*time.Second, C)
	out := r.Result("sim")

	assert.EqualValues(t, 4000, out.Packets)
	assert.EqualValues(t, 3000, out.Queues.C.Forwarded)
	assert.InDelta(t, 1, out.Utilization, 0)
	assert.InDelta(t, 2.5, out.Queues.C.Delay.Mean, 1e-3)
	assert.InDelta(t, 2.5, out.Queues.C.Backlog, 1e-3)
	assert.InDelta(t, 0.1, out.Queues.C.MarkRate, 0)
	assert.Zero(t, out.Queues.C.Dropped)
	assert.Equal(t, out.Queues.C.Delay, *out.Groups[1].Delay)

	early := out.Windows["early"]
	assert.InDelta(t, 1, early.Utilization, 0)
	assert.InDelta(t, 1.25, early.Queues.C.Delay.Mean, 1e-3)
	assert.EqualValues(t, 1, early.Queues.C.Dropped)

	assert.Equal(t, slices.Repeat([]float64{12}, 40), out.Series.C.Throughput)
	assert.InDelta(t, 3.95, out.Series.C.MeanDelay[39], 1e-2)
	assert.Empty(t, out.Series.L.Throughput)
}

func TestBinnedDelaysKeepTheirExactMean(t *testing.T) {
	r := newRecorder(t)
	r.Add(2*time.Second, C, Counts{Arrived: 1010, Forwarded: 1000, Dropped: 10, Bytes: 1_500_000})
	r.AddDelays(2*time.Second, C, []Bin{{8 * ms, 10 * ms, 900}, {10 * ms, 12 * ms, 0}, {12 * ms, 14 * ms, 100}}, 8765*ms)
	out := r.Result("bmv2")
	delay := out.Queues.C.Delay
	assert.InDelta(t, 8.765, delay.Mean, 0)
	assert.InEpsilon(t, 8+2*500/900.0, delay.P50, 0.01)
	assert.InEpsilon(t, 13.8, delay.P99, 0.01)
	assert.InDelta(t, 8.765, out.Series.C.MeanDelay[20], 0)
	assert.InDelta(t, 4, out.Throughput, 0)
	assert.Nil(t, out.Groups[0].Delay)
}

func TestTheRateRatioComparesFlowsOverTheTimeThatTheyRan(t *testing.T) {
	r := newRecorder(t, "flows.1.start=3s")
	for flow, bytes := range []int64{750_000, 2_250_000, 250_000, 1e6} {
		r.AddFlow(3500*ms, flow, FlowCounts{Delivered: 9, Lost: 1, Bytes: bytes})
	}
	out := r.Result("sim")
	assert.InDelta(t, 2, *out.RateRatio, 0)
	group := out.Groups[0]
	assert.Equal(t, []float64{8, 4, 2, 6, 0.8, 0.1}, []float64{group.Throughput, group.PerFlow, group.Min, group.Max, group.Fairness, group.LossRate})
	assert.Nil(t, out.Windows["early"].RateRatio)
}

func TestManyCompletionsAreSampledEvenlyButAllCounted(t *testing.T) {
	r := newRecorder(t)
	for i := range time.Duration(40_000) {
		began := i * ms / 10
		r.Begin(began, 3)
		r.Complete(began, 2*began, 3, 1000)
	}
	out := r.Result("sim")
	assert.EqualValues(t, 30_000, out.Groups[2].Started)
	assert.EqualValues(t, 30_000, out.Groups[2].Completed)
	require.Len(t, out.Completions, maxCompletions)
	mean := 0.0
	for _, c := range out.Completions {
		mean += c.Time / maxCompletions
	}
	assert.InEpsilon(t, out.Groups[2].Completion.Mean, mean, 0.02)
}
