package hw_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

const longestFrame = 16383

// offer is a frame to send, with what the core may make of it.
type offer struct {
	frame  []byte
	marked []byte // nil if it must never change
	queue  int
}

// mixedOffers has every shape and codepoint, runts, jumbos, and frames too long to take.
func mixedOffers(seed uint64, count int) []offer {
	random := rand.New(rand.NewPCG(seed, 0))
	tags := [][]layers.EthernetType{nil, nil, {layers.EthernetTypeDot1Q}, {layers.EthernetTypeQinQ, layers.EthernetTypeDot1Q}}
	offers := make([]offer, count)
	for i := range offers {
		shape := testframe.UDP{
			ECN: uint8(random.IntN(4)), IPv6: random.IntN(3) == 0, Tags: tags[random.IntN(len(tags))],
			ID: uint16(random.Uint32()), Port: uint16(i), Payload: 18 + random.IntN(100), PPPoE: random.IntN(4) == 0,
		}
		kind := random.IntN(100)
		switch {
		case kind < 10:
			shape.Payload = random.IntN(1500)
		case kind < 12:
			shape.Payload = 8000 + random.IntN(1000)
		case kind < 13:
			shape.Payload = longestFrame - 100 + random.IntN(100)
		case kind < 25:
			offers[i].frame = shape.Bytes()[:random.IntN(60)]
			continue
		}
		offers[i] = offer{frame: shape.Bytes(), queue: int(shape.ECN & 1)}
		if shape.ECN == testframe.ECT0 || shape.ECN == testframe.ECT1 {
			offers[i].marked = shape.With(testframe.CE).Bytes()
		}
		// Noise in the payload, so that no beat can stand in for another.
		for at := 80; at < len(offers[i].frame); at++ {
			offers[i].frame[at] = byte(random.Uint32())
			if offers[i].marked != nil {
				offers[i].marked[at] = offers[i].frame[at]
			}
		}
	}
	return offers
}

func (b *bench) offer(offers []offer) {
	for i, o := range offers {
		if i%5 == 0 {
			b.SendWithEmptyLastBeat(o.frame)
		} else {
			b.Send(o.frame)
		}
	}
}

// tally is packets and bytes, by queue and event.
type tally [2][8]struct{ packets, bytes int }

func (c *tally) add(queue, event int, frame []byte) {
	c[queue][event].packets++
	c[queue][event].bytes += min(len(frame), longestFrame)
}

// account drains the core. Every admitted frame must come out whole and in its queue's
// order, and the counters must tell the same story as the wire.
func (b *bench) account(offers []offer) tally {
	t := b.t
	arrivals, departures := b.drain()
	require.Len(t, arrivals, len(offers))
	var want tally
	var inside [2][]offer
	for i, o := range offers {
		queue, fate := arrivals[i].Queue, arrivals[i].Fate
		if len(o.frame) == 0 || len(o.frame) > longestFrame {
			require.Equal(t, rtlmodel.DroppedAtLimit, fate, "frame %d has %d bytes", i, len(o.frame))
		} else {
			require.Equal(t, o.queue, queue, "frame %d is in the wrong queue", i)
		}
		want.add(queue, int(fate), o.frame)
		if fate == rtlmodel.Admitted {
			inside[queue] = append(inside[queue], o)
		}
	}
	for _, d := range departures {
		require.NotEmpty(t, inside[d.Queue], "a frame came from nowhere")
		o := inside[d.Queue][0]
		inside[d.Queue] = inside[d.Queue][1:]
		want.add(d.Queue, forwarded, o.frame)
		if !bytes.Equal(d.Data, o.frame) {
			require.Equal(t, o.marked, d.Data, "sent %x", o.frame)
			want.add(d.Queue, marked, o.frame)
		}
	}
	require.Zero(t, len(inside[inC])+len(inside[inL]), "admitted frames never left")

	var got tally
	for queue := range got {
		for event := range got[queue] {
			got[queue][event].packets = b.packets(queue, event)
			got[queue][event].bytes = int(b.get(reg.EventBytes.At(8*queue + event)))
		}
		binned := 0
		for bin := range 64 {
			binned += int(b.get(reg.DelayBins.At(64*queue + bin)))
		}
		assert.Equal(t, want[queue][forwarded].packets, binned, "the histogram")
		assert.Zero(t, b.get(reg.BacklogFrames.At(queue))+b.get(reg.BacklogBytes.At(queue)))
	}
	assert.Equal(t, want, got)
	return want
}

func TestUnderAnyStallsEveryFrameLeavesWholeAndInOrderOrIsCounted(t *testing.T) {
	offers := mixedOffers(1, 1500)
	if testing.Short() {
		offers = offers[:300]
	}
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		for _, stalls := range []rtlmodel.Stalls{{}, {Input: 50}, {Output: 50}, {Input: 20, Output: 30, Bus: 50}, {Input: 80, Output: 75}} {
			t.Run(fmt.Sprintf("%+v", stalls), func(t *testing.T) {
				b := newBench(t, design)
				b.set(reg.Prob, q24(0.3))
				b.SetStalls(stalls)
				b.offer(offers)
				counts := b.account(offers)
				assert.Positive(t, counts[inC][marked].packets)
				assert.Positive(t, counts[inL][marked].packets)
				assert.Positive(t, counts[inC][rtlmodel.DroppedNotECT].packets)
			})
		}
	})
}

func TestAFullBufferDropsWholeFramesAndRecovers(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		if design.DataBits == 512 && testing.Short() {
			t.Skip("its buffers are large")
		}
		if design.CInMemory {
			t.Skip("memory_test.go fills its memory")
		}
		b := newBench(t, design)
		b.SetStalls(rtlmodel.Stalls{Output: 100})
		// C runs out of bytes and L out of descriptors.
		var offers []offer
		jumbo := offer{frame: notECT.Sized(9000).Bytes()}
		for range design.QueueBytes/9000 + 2 {
			offers = append(offers, jumbo)
		}
		for i := range design.QueueFrames + 10 {
			offers = append(offers, offer{frame: testframe.UDP{ECN: testframe.CE, Port: uint16(i)}.Bytes(), queue: inL})
		}
		b.offer(offers)
		b.wait(0)
		assert.EqualValues(t, design.QueueFrames, b.get(reg.BacklogFrames.At(inL)))
		assert.Equal(t, 10, b.packets(inL, int(rtlmodel.DroppedAtLimit)))
		assert.InDelta(t, design.QueueBytes, b.get(reg.BacklogBytes.At(inC))+9000, float64(9000+design.QueueBytes/100))

		// With the output slower than the input, room comes and goes in the middle of frames.
		more := mixedOffers(2, 3000)
		b.SetStalls(rtlmodel.Stalls{Input: 5, Output: 60})
		b.offer(more)
		counts := b.account(append(offers, more...))
		assert.Greater(t, counts[inC][rtlmodel.DroppedAtLimit].packets, 20)
		assert.Greater(t, counts[inL][rtlmodel.DroppedAtLimit].packets, 20)
	})
}

func TestTheLimitCountsBothQueuesEvenWithinOneClock(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		b := newBench(t, design)
		b.hold()
		b.set(reg.Limit, 7)
		for range 10 {
			b.Send(notECT.Bytes())
			b.Send(ect1.Bytes())
		}
		b.wait(0)
		assert.EqualValues(t, 4, b.get(reg.BacklogFrames.At(inC)))
		assert.EqualValues(t, 3, b.get(reg.BacklogFrames.At(inL)))
		assert.EqualValues(t, 3*46, b.get(reg.BacklogBytes.At(inL)))
	})
}

func TestOneBeatPassesEveryClockWithBackToBackFrames(t *testing.T) {
	const frames = 1000
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		if design.CInMemory {
			t.Skip("descriptors take clocks of the memory")
		}
		// Without their FCS the shortest frames have 60 bytes. 65 is the worst fit for 512 bits.
		for _, length := range []int{60, 64, 65, 1514} {
			b := newBench(t, design)
			// Marking is at work, but drops nothing.
			b.set(reg.Prob, q24(0.4))
			random := rand.New(rand.NewPCG(3, 0))
			for range frames {
				b.Send([]testframe.UDP{ect0, ect1}[random.IntN(2)].Sized(length - 14).Bytes())
			}
			arrivals, departures := b.drain()
			require.Len(t, departures, frames)
			beats := (8*length + design.DataBits - 1) / design.DataBits
			assert.EqualValues(t, (frames-1)*beats, arrivals[frames-1].Clock-arrivals[0].Clock, "clocks in, %d bytes", length)
			assert.EqualValues(t, frames*beats, departures[frames-1].Last-departures[0].First+1, "clocks out, %d bytes", length)
			assert.EqualValues(t, 3+5, departures[0].First-arrivals[0].Clock, "from the verdict: three clocks to the head, and five of egress")
		}
	})
}

func TestABacklogLeavesAtOneBeatAClockFromBothQueues(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		if design.CInMemory {
			t.Skip("descriptors take clocks of the memory")
		}
		b := newBench(t, design)
		b.hold()
		b.SendCopies(notECT.Bytes(), 500)
		b.SendCopies(ect1.Bytes(), 500)
		b.wait(0)
		b.release()
		_, departures := b.drain()
		beats := (8*60 + design.DataBits - 1) / design.DataBits
		assert.EqualValues(t, 1000*beats, departures[1000].Last-departures[0].Last)
	})
}

func TestAResetInMidFrameLeavesNothingBehind(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		b := newBench(t, design)
		b.set(reg.Prob, q24(0.3))
		b.SetStalls(rtlmodel.Stalls{Output: 90})
		b.SendCopies(ect1.Sized(9000).Bytes(), 100)
		for seen := false; !seen; {
			seen = b.packets(inL, marked) >= 2 // Frames enter while registers are read.
		}
		require.NoError(t, b.Reset())

		b.bare()
		b.release()
		offers := append([]offer{{frame: notECT.Bytes()}}, mixedOffers(4, 100)...)
		b.offer(offers)
		assert.Zero(t, b.account(offers)[inL][marked].packets)
	})
}

func TestTheRestOfAFrameThatAResetCutIsDropped(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		// A source that is mostly silent is likely to be so as the reset ends.
		for _, silence := range []int{0, 50, 95} {
			b := newBench(t, design)
			b.SetStalls(rtlmodel.Stalls{Input: silence})
			b.Send(notECT.Sized(9000).Bytes())
			b.Send(ect1.Bytes())
			for range 10 {
				b.get(reg.ID) // Part of the first frame enters meanwhile.
			}
			b.ResetCoreAlone()
			_, departures := b.drain()
			require.Len(t, departures, 1)
			assert.Equal(t, ect1.Bytes(), departures[0].Data)
			assert.EqualValues(t, 1, b.get(reg.BadFrames))
		}
	})
}

func TestAFrameWithTuserIsDroppedAndCountedApart(t *testing.T) {
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		b := newBench(t, design)
		var want [][]byte
		for size := 46; size < 246; size++ {
			b.SendBad(ect1.With(uint8(size / 2 % 2)).Sized(size).Bytes())
			want = append(want, ect1.Sized(size).Bytes())
			b.Send(want[len(want)-1])
		}
		_, departures := b.drain()
		require.Len(t, departures, len(want))
		for i, d := range departures {
			require.Equal(t, want[i], d.Data)
		}
		assert.EqualValues(t, len(want), b.get(reg.BadFrames))
		assert.Zero(t, b.packets(inC, int(rtlmodel.DroppedAtLimit))+b.packets(inL, int(rtlmodel.DroppedAtLimit)))
	})
}

func TestJumpingOverIdleClocksChangesNothing(t *testing.T) {
	run := func(design rtlmodel.Design, everyClock bool) (times []rtlmodel.Clock, frames [][]byte) {
		b := newBench(t, design)
		b.Configure(rtlmodel.Options{EveryClock: everyClock})
		b.shape(700e6)
		b.set(reg.Prob, q24(0.2))
		b.set(reg.StepThresh, 20)
		b.set(reg.StepRange, 100)
		b.set(reg.StepOn, 1)
		for i, o := range mixedOffers(5, 200) {
			b.Wait(rtlmodel.At(time.Duration(i+1) * 6 * time.Microsecond))
			b.Send(o.frame[:min(len(o.frame), 1600)])
		}
		_, departures := b.drain()
		for _, d := range departures {
			times, frames = append(times, d.First), append(frames, d.Data)
		}
		return times, frames
	}
	wantTimes, wantFrames := run(rtlmodel.Standard, true)
	times, frames := run(rtlmodel.Standard, false)
	require.Greater(t, len(wantTimes), 150)
	assert.Equal(t, wantFrames, frames)
	assert.Equal(t, wantTimes, times)
}
