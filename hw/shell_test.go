package hw_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// shell is the core in a NIC with HBM, running DualPI2 at 10 Gb/s with no host.
// Its model fails on any wrong tag, and on a burst that is too long or outside the memory.
var shell = rtlmodel.InShell(rtlmodel.Design{
	DataBits: 512, QueueBytes: 32 << 20, QueueFrames: 1 << 15, CounterBits: 64, OnChipPI: true,
	ControlReset: 0x13b, RateKbps: 10_000_000, CInMemory: true,
})

func TestInAShellEveryTagComesBackWithItsFrameOrItsDrop(t *testing.T) {
	b := newBench(t, shell)
	b.set(reg.Prob, q24(0.3))
	b.SetStalls(rtlmodel.Stalls{Input: 20, Output: 50})
	offers := mixedOffers(9, 1500)
	b.offer(offers)
	counts := b.account(offers)
	assert.Positive(t, counts[inC][rtlmodel.DroppedNotECT].packets)
	assert.Greater(t, counts[inC][forwarded].packets, 200)
}

func TestCInMemoryTakesNoMoreFramesThanItHasRoomForTags(t *testing.T) {
	b := newBench(t, shell)
	b.hold()
	b.SetStalls(rtlmodel.Stalls{Input: 80, Output: 100})
	b.SendCopies(notECT.Bytes(), shell.QueueFrames+100)
	b.wait(0)
	assert.EqualValues(t, shell.QueueFrames, b.get(reg.BufferFrames.At(inC)))
	assert.InDelta(t, shell.QueueFrames, b.get(reg.BacklogFrames.At(inC)), 1, "the head's tag has left the FIFO")
	b.release()
	b.drain()
	assert.Zero(t, b.get(reg.BacklogFrames.At(inC)))
}

func TestWithNoHostTheLimitFollowsTheRate(t *testing.T) {
	for design, want := range map[rtlmodel.Design]float64{shell: 9 * 0.015 * 10e9 / 8 / 46, rtltest.Far: 10000, rtltest.Narrow: 10000} {
		assert.InDelta(t, want, benchOn(t, design, rtltest.Start(t, design)).get(reg.Limit), 1)
	}
}

// At 10 Gb/s, 10,000 packets are only 12 ms. A queue that stopped there would never reach the target.
func TestWithNoHostAt10GbpsCIsMarkedAndNotDroppedAtItsTail(t *testing.T) {
	const packetTime = 1200 * time.Nanosecond
	b := benchOn(t, shell, rtltest.Start(t, shell))
	b.Configure(rtlmodel.Options{Silent: true})
	head := ect0.Sized(1500).Bytes()[:60]
	offer := func(times float64, d time.Duration) {
		began := b.Now().Time()
		for at := time.Duration(0); at < d; at += time.Duration(float64(packetTime) / times) {
			b.Wait(rtlmodel.At(began + at))
			b.SendPadded(head, 1514)
		}
		b.wait(0)
		assert.Zero(t, b.packets(inC, int(rtlmodel.DroppedAtLimit)))
	}
	offer(2, 20*time.Millisecond)
	assert.InEpsilon(t, 20*time.Millisecond/packetTime, b.get(reg.BacklogFrames.At(inC)), 0.01)
	require.InEpsilon(t, 3.2*0.008+0.16*(0.008-0.015), b.probNow(), 0.01, "one update, at which the head had waited 8 ms")

	t.Run("for longer", func(t *testing.T) {
		testenv.Long(t)
		offer(1.03, 150*time.Millisecond)
		t.Logf("C waits %v; p' is %.3f; %d marks", b.waitOf(inC), b.probNow(), b.packets(inC, marked))
		assert.Greater(t, b.waitOf(inC), 15*time.Millisecond)
		assert.Greater(t, b.probNow(), 3.2*0.015, "beta times the delay, at least")
		assert.Greater(t, b.packets(inC, marked), 100)
	})
}
