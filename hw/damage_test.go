package hw_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/portloss"
)

func withCInMemory(t *testing.T, test func(*testing.T, *bench)) {
	for _, design := range []rtlmodel.Design{rtltest.Far, shell} {
		t.Run(rtltest.Name(design), func(t *testing.T) {
			t.Parallel()
			test(t, newBench(t, design))
		})
	}
}

// sendNoise sends Not-ECT frames of 60 to `longest` bytes, slowly enough for the memory.
func (b *bench) sendNoise(random *rand.Rand, count, longest int) (frames [][]byte) {
	for range count {
		frame := notECT.Sized(46 + random.IntN(longest-59)).Bytes()
		for i := 42; i < len(frame); i++ {
			frame[i] = byte(random.Uint32())
		}
		frames = append(frames, frame)
		b.Send(frame)
	}
	return frames
}

// lost drains the core, and returns the indices of the admitted frames that it discarded. All the
// others must leave intact and in order, and the counters and backlogs must agree.
func (b *bench) lost(frames [][]byte) (lost []int) {
	t := b.t
	t.Helper()
	arrivals, departures := b.drain()
	require.Len(t, arrivals, len(frames))
	for i, a := range arrivals {
		if a.Fate != rtlmodel.Admitted {
			continue
		}
		require.NotEmpty(t, departures, "frame %d never left", i)
		if departures[0].Discarded {
			lost = append(lost, i)
		} else {
			require.Equal(t, frames[i], departures[0].Data, "frame %d", i)
		}
		departures = departures[1:]
	}
	require.Empty(t, departures)
	require.Zero(t, b.get(reg.BacklogFrames.At(inC))+b.get(reg.BacklogBytes.At(inC))+uint64(b.waitOf(inC)))
	require.Equal(t, b.get(reg.Discards.At(inC)), b.get(reg.DamagedFrames))
	return lost
}

// storeBehindFillers stops the link and sends frames. So many others go first that the core has not
// read these back yet. It returns all of them, and the bit of the ring at which each of the later ones starts.
func (b *bench) storeBehindFillers(random *rand.Rand, count, longest int, bytesSoFar *int) (frames [][]byte, starts []int) {
	b.SetStalls(rtlmodel.Stalls{Input: 80, Output: 100})
	const fillers = 28 // more than the exit and the read-ahead hold
	for range fillers {
		frames = append(frames, notECT.Sized(1500).Bytes())
		b.Send(frames[len(frames)-1])
	}
	frames = append(frames, b.sendNoise(random, count, longest)...)
	for _, frame := range frames {
		starts = append(starts, 8**bytesSoFar)
		*bytesSoFar += b.bytesInMemory(len(frame))
	}
	b.wait(10 * time.Microsecond)
	return frames, append(starts[fillers:], 8**bytesSoFar)
}

func (b *bench) flip(bit int) { rtlmodel.FlipBit(b.Model, bit%(8*b.design.QueueBytes)) }

func TestEveryBitOfADescriptorCostsItsFrameAndNoOther(t *testing.T) {
	withCInMemory(t, func(t *testing.T, b *bench) {
		const usedBits = 151 // by the smaller design
		var stored int
		frames, starts := b.storeBehindFillers(rand.New(rand.NewPCG(1, 0)), 2*usedBits, 200, &stored)
		var want []int
		for bit := range usedBits {
			b.flip(starts[2*bit+1] + bit) // The last of these has no frame behind it.
			want = append(want, len(frames)-2*usedBits+2*bit+1)
		}
		b.release()
		assert.Equal(t, want, b.lost(frames))
		assert.EqualValues(t, usedBits, b.get(reg.DamagedFrames))

		reports, _ := portloss.Decode(read(t, newAgent(t, b), portloss.Query()))
		assert.Equal(t, []portloss.Port{{
			Number: port, Sent: uint64(len(frames) - usedBits), Lost: map[string]uint64{portloss.MemoryDamage: usedBits},
		}}, reports)
	})
}

func TestTheControllersStatusShowsDamagedFrames(t *testing.T) {
	b := newBench(t, rtltest.Far)
	rtlmodel.FailBursts(b.Model, 1, 0)
	b.Send(notECT.Bytes())
	b.drain()
	address, _ := serve(t, newAgent(t, rtlmodel.NewLive(b.Model)), "127.0.0.1:0")
	controller := control(t, address)
	require.Eventually(t, func() bool {
		return controller.Status().Switches[0].Lost[port][portloss.MemoryDamage] == 1
	}, patience, 10*time.Millisecond)
}

func TestFlipsAnywhereCostOnlyTheFramesThatTheyHit(t *testing.T) {
	withCInMemory(t, func(t *testing.T, b *bench) {
		var stored, damaged int
		for seed := range uint64(12) { // which goes round the smaller ring twice
			random := rand.New(rand.NewPCG(seed, 1))
			frames, starts := b.storeBehindFillers(random, 150, []int{64, 300, 1514}[seed%3], &stored)
			first := len(frames) - 150
			hit, mustGo := map[int]bool{}, map[int]bool{}
			flipped := map[int]bool{}
			for range []int{1, 10, 100, 1000}[seed%4] {
				i := random.IntN(150)
				bit := random.IntN(starts[i+1] - starts[i])
				if !flipped[starts[i]+bit] {
					b.flip(starts[i] + bit)
					flipped[starts[i]+bit], hit[first+i] = true, true
					// Only the padding of a descriptor does not matter.
					mustGo[first+i] = mustGo[first+i] || bit < 151 || bit >= 8*b.bytesInMemory(0)
				}
			}
			b.release()
			for _, i := range b.lost(frames) {
				require.True(t, hit[i], "seed %d: frame %d was not hit", seed, i)
				delete(mustGo, i)
				damaged++
			}
			for i, must := range mustGo {
				assert.False(t, must, "seed %d: frame %d was hit", seed, i)
			}
		}
		assert.EqualValues(t, damaged, b.get(reg.DamagedFrames))
		assert.Greater(t, damaged, 500)
	})
}

func TestErrorResponsesUnderTrafficCostOnlyTheFramesInTheirBursts(t *testing.T) {
	withCInMemory(t, func(t *testing.T, b *bench) {
		random := rand.New(rand.NewPCG(2, 0))
		b.SetStalls(rtlmodel.Stalls{Input: 85, Output: 30})
		// A burst has at most 32 beats. It can touch as many whole frames as fit in it, and two in part.
		perBurst := 4*b.design.DataBits/b.bytesInMemory(60) + 2
		for _, c := range []struct{ reads, writes int }{{1, 0}, {0, 1}, {5, 0}, {0, 5}, {300, 300}, {0, 0}} {
			before := b.get(reg.MemoryErrors)
			frames := b.sendNoise(random, 20, 600)
			b.wait(0)
			rtlmodel.FailBursts(b.Model, c.reads, c.writes)
			frames = append(frames, b.sendNoise(random, 600, 600)...)
			lost := b.lost(frames)
			why := fmt.Sprintf("%+v", c)
			assert.LessOrEqual(t, len(lost), (c.reads+c.writes)*perBurst, why)
			assert.Equal(t, c.reads+c.writes > 0, len(lost) > 0, why)
			assert.NotContains(t, lost, len(frames)-1, why)
			assert.GreaterOrEqual(t, b.get(reg.MemoryErrors)-before, uint64(c.reads+c.writes), why)
			assert.LessOrEqual(t, b.get(reg.MemoryErrors)-before, uint64(32*c.reads+c.writes), why)
		}
	})
}

func TestAFailedWriteDoesNotBringBackAnOldFrame(t *testing.T) {
	b := newBench(t, rtltest.Far)
	// These fill the ring exactly, so on the next lap each lies where an old one does.
	const length = 1000
	require.Zero(t, b.design.QueueBytes%b.bytesInMemory(length))
	send := func(port uint16, count int) (frames [][]byte) {
		b.SetStalls(rtlmodel.Stalls{Input: 50})
		shape := notECT.Sized(length - 14)
		shape.Port = port
		for range count {
			frames = append(frames, shape.Bytes())
			b.Send(shape.Bytes())
		}
		return frames
	}
	require.Empty(t, b.lost(send(1, b.design.QueueBytes/b.bytesInMemory(length))))
	rtlmodel.FailBursts(b.Model, 0, 1<<30)
	assert.Len(t, b.lost(send(2, 10)), 10, "from the lap before")
	require.NoError(t, b.Reset())
	b.bare()
	assert.Len(t, b.lost(send(3, 10)), 10, "from before the reset")
	rtlmodel.FailBursts(b.Model, 0, 0)
	assert.Empty(t, b.lost(send(4, 10)))
}
