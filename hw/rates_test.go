package hw_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

// hits sends minimum frames at one a clock, and returns how many the event counted.
func hits(t *testing.T, p float64, shape testframe.UDP, frames, event int) int {
	b := newBench(t, rtlmodel.Standard)
	b.Configure(rtlmodel.Options{Silent: true})
	b.set(reg.Prob, q24(p))
	b.SendCopies(shape.Bytes(), frames)
	b.drain()
	return b.packets(int(shape.ECN&1), event)
}

func TestRatesAreTheCouplingAndTheSquare(t *testing.T) {
	if testing.Short() {
		t.Skip("millions of frames")
	}
	const dropped = int(rtlmodel.DroppedNotECT)
	for _, c := range []struct {
		p             float64
		shape         testframe.UDP
		event, frames int
	}{
		{0.4, ect1, marked, 1e5}, {0.1, ect1, marked, 1e5}, {0.01, ect1, marked, 2e5}, {0.001, ect1, marked, 1e6},
		{0.4, notECT, dropped, 1e5}, {0.1, notECT, dropped, 2e5}, {0.01, notECT, dropped, 4e6}, {0.001, notECT, dropped, 2e8},
		{0.4, ect0, marked, 1e5}, {0.1, ect0, marked, 2e5}, {0.003, ect0, marked, 2e7},
	} {
		t.Run(fmt.Sprintf("p=%g,ECN=%d", c.p, c.shape.ECN), func(t *testing.T) {
			if c.frames > 1e7 {
				testenv.Long(t)
			}
			t.Parallel()
			want := c.p * c.p
			if c.shape.ECN == testframe.ECT1 {
				want = 2 * c.p
			}
			got := hits(t, c.p, c.shape, c.frames, c.event)
			t.Logf("%d of %d, expected %.0f", got, c.frames, want*float64(c.frames))
			assertRate(t, "hits", got, c.frames, want)
		})
	}
}

// fates returns, for each of a run of Not-ECT frames, whether it was dropped.
func (b *bench) fates(frames int) []bool {
	b.SendCopies(notECT.Bytes(), frames)
	arrivals, _ := b.drain()
	dropped := make([]bool, frames)
	for i, arrival := range arrivals {
		dropped[i] = arrival.Fate != rtlmodel.Admitted
	}
	return dropped
}

// Two taps of one shift register would give the right mean, but drops in clumps.
func TestOneDropSaysNothingOfTheNext(t *testing.T) {
	const p, frames = 0.25, 200_000
	for squared, want := range []float64{p, p * p} {
		b := newBench(t, rtlmodel.Standard)
		b.Configure(rtlmodel.Options{SnapLength: 1})
		b.set(reg.Squared, uint64(squared))
		b.set(reg.Prob, q24(p))
		dropped := b.fates(frames)
		for lag := 1; lag <= 8; lag++ {
			drops, pairs := 0, 0
			for i := range frames - lag {
				if dropped[i] {
					drops++
					if dropped[i+lag] {
						pairs++
					}
				}
			}
			assertRate(t, fmt.Sprint("drops ", lag, " after a drop"), pairs, drops, want)
		}
	}
}

func TestTheSeedAloneDecidesTheDraws(t *testing.T) {
	b := newBench(t, rtlmodel.Standard)
	b.set(reg.Prob, q24(0.5))
	run := func(seed uint64, stalls rtlmodel.Stalls) []bool {
		require.NoError(t, b.core.Seed(seed))
		b.SetStalls(stalls)
		return b.fates(200)
	}
	first := run(1, rtlmodel.Stalls{})
	assert.Equal(t, first, run(1, rtlmodel.Stalls{Input: 60, Output: 30}))
	assert.NotEqual(t, first, run(2, rtlmodel.Stalls{}))
}

// With k = 2, p' = 0.5 marks every packet and drops none, and p' = 1 drops every one.
// A packet that met the new k p' beside the old p' or overload flag would fare otherwise.
func TestNoPacketMeetsHalfAnUpdate(t *testing.T) {
	b := newBench(t, rtlmodel.Standard)
	b.set(reg.Prob, q24(0.5))
	const frames = 20_000
	b.SendCopies(ect1.Bytes(), frames)
	for len(b.Arrivals) < frames {
		for _, p := range []float64{1, 0.5} {
			b.set(reg.Prob, q24(p))
			for range 8 {
				b.get(reg.ID)
			}
		}
	}
	arrivals, departures := b.drain()
	for _, d := range departures {
		require.True(t, isCE(d))
	}
	// Half an update would drop at random, which breaks up the runs.
	runs, length := 0, 0
	for i := 1; i < frames-100; i++ {
		if length++; arrivals[i].Fate != arrivals[i-1].Fate {
			require.True(t, runs == 0 || length > 20, "a run of %d at frame %d", length, i)
			runs, length = runs+1, 0
		}
	}
	assert.Greater(t, runs, 100)
}
