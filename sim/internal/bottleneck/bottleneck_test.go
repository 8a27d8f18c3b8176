package bottleneck

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	ms = time.Millisecond
	// packetPerMs is the rate at which a full packet takes a millisecond.
	packetPerMs = 12e6
	ect0        = 2
)

// bench feeds a baseline, with the flow's number as each packet's tag.
type bench struct {
	Bottleneck
	departures   []Departure
	marks, drops []time.Duration
	droppedFlows []uint64
}

func newBench(config aqm.Config, settings scenario.Link) *bench {
	b := &bench{}
	b.Bottleneck = NewBaseline(config, settings, 1, b)
	b.SetRate(0, settings.Rate)
	return b
}

func (b *bench) Departed(d *Departure) {
	b.departures = append(b.departures, *d)
	if wire.ECN(d.Header) == wire.CE {
		b.marks = append(b.marks, d.Start)
	}
}

func (b *bench) Dropped(now time.Duration, tag uint64, _ int) {
	b.drops, b.droppedFlows = append(b.drops, now), append(b.droppedFlows, tag)
}

func (b *bench) runTo(end time.Duration) {
	for b.Next() < end {
		b.Advance(b.Next())
	}
}

func (b *bench) offer(now time.Duration, flow uint32, ecn uint8, count int) (admitted int) {
	b.runTo(now)
	header := wire.NewHeader(flow, false, 0, ecn, 1500)
	for range count {
		if _, ok := b.Arrive(now, Frame{header[:], 1514, uint64(flow)}); ok {
			admitted++
		}
	}
	return admitted
}

// passive never drops.
func passive(kind aqm.Type) aqm.Config {
	config := aqm.Default(kind)
	config.Target = 10 * time.Second
	return config
}

func TestCoDelSignalsAtTheIntervalOverTheRootOfItsCount(t *testing.T) {
	for _, ecn := range []uint8{wire.NotECT, ect0} {
		b := newBench(aqm.Default(aqm.CoDel), scenario.Link{Rate: packetPerMs})
		b.offer(0, 0, ecn, 1000)
		b.runTo(900 * ms)
		signals, others := b.drops, b.marks
		if ecn == ect0 {
			signals, others = others, signals
		}
		assert.Empty(t, others)
		require.Greater(t, len(signals), 15)
		due := 105.0
		for i, at := range signals {
			assert.InDelta(t, due+0.5, float64(at/ms), 0.5)
			due += 100 / math.Sqrt(float64(i+1))
		}
	}
}

func TestCoDelLetsABurstPassThatDrainsWithinTheInterval(t *testing.T) {
	b := newBench(aqm.Default(aqm.CoDel), scenario.Link{Rate: packetPerMs})
	for burst := range time.Duration(10) {
		b.offer(burst*110*ms, 0, wire.NotECT, 100)
	}
	b.runTo(Never)
	assert.Len(t, b.departures, 1000)
}

func TestFQCoDelSharesEvenlyAndServesASparseFlowFirst(t *testing.T) {
	b := newBench(passive(aqm.FQCoDel), scenario.Link{Rate: packetPerMs})
	b.offer(0, 0, wire.NotECT, 500)
	b.offer(0, 1, wire.NotECT, 100)
	b.offer(50*ms+ms/2, 2, wire.NotECT, 1)
	b.runTo(101 * ms)
	sent := map[uint64]int{}
	for _, d := range b.departures {
		sent[d.Tag]++
	}
	assert.Equal(t, map[uint64]int{0: 50, 1: 50, 2: 1}, sent)
	assert.EqualValues(t, 2, b.departures[51].Tag)
}

func TestAFullBufferCostsTheFattestFlowUnderFQAndTheNewcomerOtherwise(t *testing.T) {
	for kind, wantAdmitted := range map[aqm.Type]int{aqm.FQCoDel: 3, aqm.CoDel: 1} {
		config := passive(kind)
		config.Limit = 10
		b := newBench(config, scenario.Link{Rate: packetPerMs})
		b.offer(0, 7, wire.NotECT, 9)
		assert.Equal(t, wantAdmitted, b.offer(0, 8, wire.NotECT, 3))
		assert.NotContains(t, b.droppedFlows, uint64(8))
		assert.Equal(t, 10, b.Backlog())
		assert.EqualValues(t, 2, b.Counters(0).C.DroppedAtLimit)
	}
}

func TestATokenBucketRunsAtItsPeakUntilTheBurstIsSpent(t *testing.T) {
	b := newBench(passive(aqm.CoDel), scenario.Link{Rate: packetPerMs, PeakRate: 4 * packetPerMs, Burst: 300 * 1500})
	for _, start := range []time.Duration{0, 2 * time.Second} {
		b.offer(start, 0, wire.NotECT, 1000)
		b.departures = nil
		// Four packets a millisecond, less the one that is earned, spend 300 in 100 ms.
		b.runTo(start + 100*ms)
		assert.Len(t, b.departures, 400)
		b.runTo(start + 600*ms)
		assert.InDelta(t, 900, len(b.departures), 1)
	}
}

func TestAPacketWaitsForTheGrantOfTheNextRequest(t *testing.T) {
	b := newBench(passive(aqm.CoDel), scenario.Link{Rate: packetPerMs, GrantDelay: 4 * ms, MapInterval: 2 * ms})
	b.offer(ms/2, 0, wire.NotECT, 1)
	b.offer(5*ms, 0, wire.NotECT, 2)
	b.runTo(Never)
	require.Len(t, b.departures, 3)
	for i, want := range []time.Duration{6 * ms, 10 * ms, 11 * ms} {
		assert.Equal(t, want, b.departures[i].Start)
	}
}
