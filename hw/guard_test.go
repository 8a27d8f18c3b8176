package hw_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

// fill offers a stopped link 50 packets of 1000 bytes, and returns how many it took.
func (b *bench) fill(shape testframe.UDP) (admitted int) {
	b.drain()
	b.SetStalls(rtlmodel.Stalls{Output: 100})
	b.Send(testframe.UDP{ECN: testframe.CE}.Sized(500).Bytes()) // fills the pipeline
	b.SendCopies(shape.Sized(1000).Bytes(), 50)
	b.wait(0)
	b.release()
	arrivals, _ := b.drain()
	for _, a := range arrivals[1:] {
		if a.Fate == rtlmodel.Admitted {
			admitted++
		}
	}
	return admitted
}

func TestMinBacklogCountsTheBytesOfEitherQueue(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.set(reg.MinBacklog, 3000)
	b.set(reg.Prob, q24(1))
	assert.Equal(t, 3, b.fill(notECT))
	assert.Equal(t, 3, b.fill(ect1), "a flood in L alone meets p' too")

	b.hold()
	b.SendCopies(ect1.Sized(1000).Bytes(), 2)
	b.SendCopies(notECT.Sized(1000).Bytes(), 5)
	b.wait(0)
	assert.EqualValues(t, 1, b.get(reg.BacklogFrames.At(inC)), "the two queues add up")
}

func TestTheGuardHoldsEachQueueToTheLevelInForce(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.set(reg.MinBacklog, 3000)
	b.set(reg.ECNMax, q24(1)) // so that p' only marks
	b.set(reg.GuardOverload, q24(0.65))
	b.set(reg.GuardOverloadBytes, 10_000)
	b.set(reg.GuardFallbackBytes, 20_000)
	holds := func(want int, why string) {
		t.Helper()
		assert.Equal(t, []int{want, want}, []int{b.fill(ect0), b.fill(ect1)}, why)
	}
	holds(50, "no guard")
	b.set(reg.GuardBytes, 30_000)
	holds(31, "the usual level")
	assert.Equal(t, 19, b.packets(inL, int(rtlmodel.DroppedECN)))
	b.set(reg.Prob, q24(0.65))
	holds(11, "in overload")
	b.set(reg.GuardOverloadBytes, 1)
	holds(3, "never under MIN_BACKLOG")
	b.set(reg.Watchdog, 1)
	b.wait(time.Millisecond)
	holds(21, "with no controller")
}

func TestOnASlowLinkAShortQueueIsMarkedAndNeverDropped(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.set(reg.MinBacklog, 3000)
	b.set(reg.Prob, q24(1))
	require.Equal(t, 3, b.fill(ect1))
	require.Zero(t, b.packets(inL, marked))
	b.set(reg.SlowLink, 1)
	assert.Equal(t, 3, b.fill(ect1))
	assert.Equal(t, 3, b.packets(inL, marked))
}

func TestOnASlowLinkAFloodInLDoesNotShutCOut(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.set(reg.MinBacklog, 3000)
	b.set(reg.ECNMax, q24(0.5))
	b.set(reg.Prob, q24(1))
	b.SetStalls(rtlmodel.Stalls{Output: 100})
	b.SendCopies(ect1.Sized(1000).Bytes(), 10)
	admits := func() bool {
		b.Send(notECT.Sized(1000).Bytes())
		b.wait(time.Microsecond)
		return b.Arrivals[len(b.Arrivals)-1].Fate == rtlmodel.Admitted
	}
	assert.False(t, admits(), "without SLOW_LINK")
	b.set(reg.SlowLink, 1)
	b.set(reg.ECNMax, q24(1))
	assert.False(t, admits(), "short of overload")
	b.set(reg.ECNMax, q24(0.5))
	assert.True(t, admits(), "into an empty C")
	assert.False(t, admits(), "behind another packet")
}

func TestLevelsInBytesFollowTheLowerRateAndApplyOnlyWithoutTheDiscard(t *testing.T) {
	b := benchOn(t, rtltest.Medium, rtltest.Start(t, rtltest.Medium))
	agent := newAgent(t, b)
	entries := entriesFor(t, port, aqm.Default(aqm.DualPI2))
	for _, entry := range entries {
		require.NoError(t, agent.Write(update(p4v1.Update_INSERT, entry)))
	}
	b.shape(10e6)
	assert.Equal(t, []uint64{1, 0}, []uint64{b.get(reg.Discard), b.get(reg.GuardBytes)})

	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	table := info.Tables[slices.IndexFunc(info.Tables, func(t *configv1.Table) bool { return t.Preamble.Name == "pi2_discard" })]
	discard := entries[slices.IndexFunc(entries, func(e *p4v1.TableEntry) bool { return e.TableId == table.Preamble.Id })]
	require.NoError(t, agent.Write(update(p4v1.Update_DELETE, discard)))
	assert.Zero(t, b.get(reg.Discard))
	for shaped, rate := range map[float64]float64{0: 1e9, 10e9: 1e9, 10e6: 10e6} {
		b.shape(shaped)
		for field, targets := range map[reg.Field]float64{reg.GuardBytes: 9, reg.GuardOverloadBytes: 1.5, reg.GuardFallbackBytes: 3} {
			assert.InEpsilon(t, targets*0.015*rate/8, b.get(field), 1e-4, "shaped to %g", shaped)
		}
	}
}

func TestTheGuardDiscardsOldHeadsUnchargedAndSparesTheLastTwo(t *testing.T) {
	const frames, frameTime = 20, time.Millisecond
	atEveryWidth(t, func(t *testing.T, design rtlmodel.Design) {
		b := newBench(t, design)
		b.shape(8e6)
		b.set(reg.ECNMax, q24(1))
		b.set(reg.MinBacklog, 1<<20) // so that p' hits nothing
		b.set(reg.GuardOverload, q24(0.65))
		b.set(reg.NotedDelay, 10_500)
		b.set(reg.NotedOverloadDelay, 3_500)
		b.set(reg.NotedFallbackDelay, 6_500)

		// The nth frame of a burst would start after n ms. Those that start within the level are sent.
		sends := func(inTime int, why string) {
			for _, c := range []struct {
				shape       testframe.UDP
				queue, fate int
			}{{notECT, inC, 1}, {ect0, inC, 2}, {ect1, inL, 2}} {
				counts := func() []int { return []int{int(b.get(reg.Discards.At(c.queue))), b.packets(c.queue, c.fate)} }
				before := counts()
				b.wait(2 * frameTime)
				shape := c.shape.Sized(1000)
				for shape.Port = 1; shape.Port <= frames; shape.Port++ {
					b.Send(shape.Bytes())
				}
				_, departures := b.drain()
				require.Len(t, departures, frames)
				sent, discarded := 0, max(frames-2-inTime, 0)
				// A discard is not charged to the shaper, but takes the clocks in which it is read.
				reading := rtlmodel.Clock(frames * (1014*8/design.DataBits + 8))
				for i, d := range departures {
					require.Equal(t, i >= inTime && i < frames-2, d.Discarded, "%s: frame %d", why, i)
					shape.Port = uint16(i + 1)
					if !d.Discarded {
						assert.Equal(t, shape.Bytes(), d.Data)
						assert.InDelta(t, time.Duration(sent)*frameTime, (d.First - departures[0].First).Time(), float64(reading.Time()))
						sent++
					}
				}
				assert.Equal(t, []int{before[0] + discarded, before[1] + discarded}, counts())
				assert.Zero(t, b.get(reg.BacklogFrames.At(c.queue))+b.get(reg.BacklogBytes.At(c.queue)))
			}
		}
		sends(frames, "no guard")
		b.set(reg.Discard, 1)
		sends(11, "the usual level")
		b.set(reg.Prob, q24(0.65))
		sends(4, "in overload")
		b.set(reg.Watchdog, 1)
		sends(7, "with no controller")
	})
}

func TestWithNoHostAFloodIsHeldAtTheTarget(t *testing.T) {
	if testing.Short() {
		t.Skip("no Go code runs in it")
	}
	const size, rate, seconds = 1500, 20e6, 10
	for _, c := range []struct {
		times float64
		shape testframe.UDP
	}{{1.2, notECT}, {3, notECT}, {3, ect1}, {10, ect1}} {
		t.Run(fmt.Sprint(c.times, "x,ECN=", c.shape.ECN), func(t *testing.T) {
			if c.times != 3 || c.shape.ECN != testframe.ECT1 {
				testenv.Long(t)
			}
			t.Parallel()
			b := benchOn(t, rtltest.Far, rtltest.Start(t, rtltest.Far))
			b.Configure(rtlmodel.Options{SnapLength: 1})
			head := c.shape.Sized(size).Bytes()[:60]
			for at := 0.0; at < seconds; at += 8 * size / rate / c.times {
				b.Wait(rtlmodel.At(time.Duration(at * 1e9)))
				b.SendPadded(head, size+14)
			}
			arrivals, departures := b.drain()
			var peak, latePeak, lateSum time.Duration
			late := 0
			for _, a := range arrivals {
				if a.Fate != rtlmodel.Admitted {
					continue
				}
				left := departures[0]
				departures = departures[1:]
				if left.Discarded {
					continue
				}
				wait := (left.First - a.Clock).Time()
				peak = max(peak, wait)
				if a.Clock.Time() > (seconds-2)*time.Second {
					late, lateSum, latePeak = late+1, lateSum+wait, max(latePeak, wait)
				}
			}
			mean := lateSum / time.Duration(late)
			t.Logf("peak %v; in the last 2 s, mean %v and peak %v", peak, mean, latePeak)
			assert.Less(t, peak, 136*time.Millisecond, "nine targets and a packet")
			assert.InDelta(t, 15*time.Millisecond, mean, float64(2*time.Millisecond))
			assert.InEpsilon(t, 2*rate/8/size, late, 0.02, "the link stays busy")
		})
	}
}
