package hw_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

func TestEveryFrameStartsWithinAClockOfItsByteAccurateTime(t *testing.T) {
	for _, c := range []struct {
		rate     float64
		overhead int
	}{{1e6, 0}, {24e6, 0}, {1e9, 38}, {25e9, 38}, {40e9, 0}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			b := newBench(t, rtlmodel.Standard)
			require.NoError(t, b.core.SetRate(c.rate, c.overhead))
			bytesPerClock := float64(b.get(reg.Rate)) / (1 << 25)
			assert.InEpsilon(t, c.rate, 8*bytesPerClock*rtlmodel.ClockHz, 3e-5)

			// Idle time first, which must not turn into a burst.
			b.wait(time.Second)
			random := rand.New(rand.NewPCG(6, 0))
			b.Send(notECT.Sized(1500).Bytes())
			for range 300 {
				b.Send(notECT.With(uint8(random.IntN(2))).Sized(46 + random.IntN(1455)).Bytes())
			}
			_, departures := b.drain()
			require.Len(t, departures, 301)
			paid := 0
			for _, d := range departures {
				require.InDelta(t, float64(paid)/bytesPerClock, float64(d.First-departures[0].First), 1)
				paid += d.Length - 14 + c.overhead
			}
		})
	}
}

func TestWithAnOverheadTheShaperCountsTagsAndPaddingAsAWireDoes(t *testing.T) {
	const frames, rate = 100, 1e9
	tags := []layers.EthernetType{layers.EthernetTypeQinQ, layers.EthernetTypeDot1Q}
	for _, frame := range [][]byte{
		notECT.Bytes()[:10], notECT.Bytes()[:42], notECT.Bytes()[:59], notECT.Sized(47).Bytes(),
		testframe.UDP{Tags: tags}.Bytes(), testframe.UDP{Tags: tags, PPPoE: true}.Sized(1000).Bytes(),
	} {
		b := newBench(t, rtltest.Medium)
		require.NoError(t, b.core.SetRate(rate, 38))
		b.SendCopies(frame, frames+1)
		_, departures := b.drain()
		const fcsPreambleAndGap = 4 + 8 + 12
		bits := 8 * frames * (max(len(frame), 60) + fcsPreambleAndGap)
		assert.InDelta(t, float64(bits)/rate*rtlmodel.ClockHz, float64(departures[frames].First-departures[0].First), 1, "%d bytes", len(frame))
	}
}

func TestCGetsItsShareOfTheBytesWhateverTheSizes(t *testing.T) {
	for _, c := range []struct{ share, cSize, lSize int }{{26, 1500, 1500}, {26, 46, 1500}, {26, 1500, 46}, {26, 46, 46}, {128, 300, 1000}, {3, 46, 46}, {250, 100, 100}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			b := newBench(t, rtlmodel.Standard)
			b.Configure(rtlmodel.Options{SnapLength: 1})
			b.set(reg.ClassicShare, uint64(c.share))
			b.hold()
			left := [2]int{min(600_000/c.cSize, 10_000), min(600_000/c.lSize, 10_000)}
			b.SendCopies(notECT.Sized(c.cSize).Bytes(), left[inC])
			b.SendCopies(ect1.Sized(c.lSize).Bytes(), left[inL])
			b.wait(0)
			b.release()
			_, departures := b.drain()
			assert.Equal(t, inL, departures[1].Queue, "L goes first")
			var sent [2]int
			for _, d := range departures[1:] {
				sent[d.Queue] += d.Length - 14
				if left[d.Queue]--; left[d.Queue] == 0 {
					break
				}
			}
			owed := float64(c.share) / 256 * float64(sent[inC]+sent[inL])
			assert.InDelta(t, owed, sent[inC], float64(3*max(c.cSize, c.lSize)))
		})
	}
}

func TestALongFrameBehindAShortOneGainsCNothing(t *testing.T) {
	b := newBench(t, rtlmodel.Standard)
	b.Configure(rtlmodel.Options{SnapLength: 1})
	b.hold()
	for range 100 {
		b.Send(notECT.Sized(46).Bytes())
		b.Send(notECT.Sized(1500).Bytes())
	}
	b.SendCopies(ect1.Sized(1500).Bytes(), 1000)
	b.wait(0)
	b.release()
	_, departures := b.drain()
	var sent [2]int
	for _, d := range departures[1:800] {
		sent[d.Queue] += d.Length - 14
	}
	assert.InDelta(t, 26.0/256*float64(sent[inC]+sent[inL]), sent[inC], 3*1500)
}

func TestWithNoShareLHasStrictPriority(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.set(reg.ClassicShare, 0)
	b.hold()
	b.SendCopies(notECT.Bytes(), 10)
	b.SendCopies(ect1.Sized(1500).Bytes(), 100)
	b.wait(0)
	b.release()
	_, departures := b.drain()
	for _, d := range departures[1:101] {
		require.Equal(t, inL, d.Queue)
	}
}

func TestRuntsInCCannotStarveL(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.hold()
	b.SendCopies(make([]byte, 10), 1000)
	b.SendCopies(ect1.Bytes(), 10)
	b.wait(0)
	b.release()
	_, departures := b.drain()
	for _, d := range departures[100:] {
		require.Equal(t, inC, d.Queue)
	}
}

// burst sends frames that each take 100 us of the link, and returns which left as CE.
func (b *bench) burst(shape testframe.UDP, frames int) []bool {
	b.shape(100 * 8 / 100e-6)
	b.SendCopies(shape.Sized(100).Bytes(), frames)
	_, departures := b.drain()
	b.wait(time.Millisecond)
	marks := make([]bool, len(departures))
	for i, d := range departures {
		marks[i] = isCE(d)
	}
	return marks
}

func TestTheStepMarksL4SPacketsInLBeyondItsThreshold(t *testing.T) {
	const no, ce = false, true
	b := newBench(t, rtltest.Medium)
	b.set(reg.StepThresh, 250)
	assert.Equal(t, []bool{no, no, no, no, no, no}, b.burst(ect1, 6), "switched off")
	b.set(reg.StepOn, 1)
	assert.Equal(t, []bool{no, no, no, ce, ce, ce}, b.burst(ect1, 6))

	b.set(reg.DSCPToL, 1<<45)
	b.set(reg.DSCPToC, 1<<8)
	assert.NotContains(t, b.burst(testframe.UDP{ECN: testframe.ECT0, DSCP: 45}, 6), ce, "Classic in L")
	assert.NotContains(t, b.burst(testframe.UDP{ECN: testframe.ECT1, DSCP: 8}, 6), ce, "L4S in C")

	b.set(reg.MinQlenStep, 2)
	assert.Equal(t, []bool{no, no, no, ce, no, no}, b.burst(ect1, 6), "two must be left behind")
	b.set(reg.MinQlenStep, 0)
	b.set(reg.StepInPackets, 1)
	b.set(reg.StepThresh, 2)
	assert.Equal(t, []bool{no, ce, ce, no, no, no}, b.burst(ect1, 6), "in packets")
}

func TestAStepWithARangeIsAStraightRamp(t *testing.T) {
	const bursts, frames, threshold, width = 400, 10, 1, 6
	b := newBench(t, rtlmodel.Standard)
	b.set(reg.StepThresh, threshold)
	b.set(reg.StepRange, width)
	b.set(reg.StepInPackets, 1)
	b.set(reg.StepOn, 1)
	var marks [frames]int
	for range bursts {
		for i, isMarked := range b.burst(ect1, frames) {
			if isMarked {
				marks[i]++
			}
		}
	}
	for i := 1; i < frames; i++ {
		behind := frames - 1 - i
		assertRate(t, fmt.Sprint("marks with ", behind, " behind"), marks[i], bursts, min(max(float64(behind-threshold)/width, 0), 1))
	}
}
