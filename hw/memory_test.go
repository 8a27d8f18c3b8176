package hw_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
)

// bytesInMemory is what a frame takes there: whole beats, and a descriptor of 20 bytes in whole beats.
func (b *bench) bytesInMemory(length int) int {
	beat := b.design.DataBits / 8
	return beat * ((length+beat-1)/beat + (20+beat-1)/beat)
}

func TestNoLatencyOrStallOfTheMemoryHarmsAFrameOrLeavesAGapInOne(t *testing.T) {
	offers := mixedOffers(8, 1500)
	for _, memory := range []struct{ latency, stalls int }{{0, 0}, {1, 50}, {30, 90}, {1000, 20}} {
		t.Run(fmt.Sprintf("%+v", memory), func(t *testing.T) {
			b := newBench(t, rtltest.Far)
			b.SetMemory(memory.latency, memory.stalls)
			b.SetStalls(rtlmodel.Stalls{Input: 70})
			b.set(reg.Prob, q24(0.1))
			b.offer(offers)
			require.NoError(t, b.Drain())
			for _, d := range b.Departures {
				require.EqualValues(t, (d.Length-1)/8, d.Last-d.First)
			}
			assert.Greater(t, b.account(offers)[inC][forwarded].packets, 200)
		})
	}
}

func TestTheMemoryFillsToTheBrimWithFramesOfAnySizeAndWraps(t *testing.T) {
	for _, size := range []int{46, 1500} {
		b := newBench(t, rtltest.Far)
		b.SetStalls(rtlmodel.Stalls{Input: 50, Output: 100})
		room := b.design.QueueBytes / b.bytesInMemory(size+14)
		offers := make([]offer, 2*room)
		for i := range offers {
			shape := notECT.Sized(size)
			shape.Port = uint16(i)
			offers[i].frame = shape.Bytes()
		}
		b.offer(offers[:3*room/2])
		b.wait(time.Millisecond)
		held := int(b.get(reg.BacklogFrames.At(inC)))
		assert.True(t, held >= room && held < room*11/10, "%d frames in room for %d", held, room)
		assert.EqualValues(t, held*size, b.get(reg.BacklogBytes.At(inC)))
		assert.Greater(t, b.waitOf(inC), time.Millisecond)

		b.SetStalls(rtlmodel.Stalls{Input: 70})
		b.offer(offers[3*room/2:])
		assert.Greater(t, b.account(offers)[inC][forwarded].packets, room*14/10)
	}
}
