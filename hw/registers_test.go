package hw_test

import (
	"math"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/regmap"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
)

func TestGeneratedFilesMatchTheRegisterMap(t *testing.T) {
	files, err := regmap.Generate(".")
	require.NoError(t, err)
	require.Len(t, files, 4)
	for path, want := range files {
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, string(want), string(got), "%s is stale: run go generate ./hw", path)
	}
}

func TestSettingsResetAndReadBackWithoutTouchingEachOther(t *testing.T) {
	b := benchOn(t, rtltest.Narrow, rtltest.Start(t, rtltest.Narrow))
	b.SetStalls(rtlmodel.Stalls{Bus: 50})
	for range 2 {
		for i, written := range reg.Settings {
			require.NoError(t, b.Write32(written.Offset, math.MaxUint32))
			if written.Bits > 32 {
				require.NoError(t, b.Write32(written.Offset+4, math.MaxUint32))
			}
			for j, s := range reg.Settings {
				want := s.Reset
				if j <= i {
					want = s.Mask
				}
				require.Equal(t, want, b.get(s.Field), "%s after writing %s", s.Name, written.Name)
			}
		}
		require.NoError(t, b.Reset())
	}
}

func TestWritesOutsideTheSettingsChangeNothing(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	everything := func() map[uint32]uint32 {
		words := map[uint32]uint32{}
		for offset := uint32(0); offset < reg.MapBytes; offset += 4 {
			if word, err := b.Read32(offset); assert.NoError(t, err) && offset&^0xf != reg.Queue.Offset {
				words[offset] = word
			}
		}
		return words
	}
	before := everything()
	writable := map[uint32]bool{}
	for _, s := range reg.Settings {
		writable[s.Offset], writable[s.At(1).Offset-4] = true, true
	}
	for offset := uint32(0); offset < reg.MapBytes; offset += 4 {
		if !writable[offset] {
			require.NoError(t, b.Write32(offset, math.MaxUint32))
		}
	}
	assert.Equal(t, before, everything())
	assert.Zero(t, before[0xffc])
}

func TestAWriteChangesOnlyTheBytesThatItStrobes(t *testing.T) {
	b := benchOn(t, rtltest.Narrow, rtltest.Start(t, rtltest.Narrow))
	b.SetStalls(rtlmodel.Stalls{Bus: 50})
	for _, step := range []struct {
		strobes uint8
		want    uint64
	}{{0b0000, 1000}, {0b0100, 0xbb03e8}, {0b1001, 0xaabb03dd}, {0b1111, 0xaabbccdd}} {
		b.WriteBytes(reg.StepThresh.Offset, 0xaabbccdd, step.strobes)
		assert.Equal(t, step.want, b.get(reg.StepThresh))
	}

	// The setting itself, and not only the copy that is read back.
	b.bare()
	b.hold()
	b.set(reg.Limit, 3)
	b.WriteBytes(reg.Limit.Offset, 0x1ff, 0b0010)
	b.SendCopies(notECT.Bytes(), 600)
	b.wait(0)
	assert.EqualValues(t, 0x103, b.get(reg.BacklogFrames.At(inC)))
}

func TestTheCoreDescribesItself(t *testing.T) {
	assert.Equal(t, "32 bits at 250 MHz; C holds 262144 bytes in 2048 frames, L 262144 in 2048", newBench(t, rtltest.Narrow).core.String())
	assert.Contains(t, newBench(t, rtlmodel.Standard).core.String(), "512 bits at 250 MHz; C holds 16777216 bytes in 16384 frames")
}

func TestAWideValueIsReadAsOfItsLowWord(t *testing.T) {
	b := newBench(t, rtltest.Medium)
	b.hold()
	b.SendCopies(ect1.Bytes(), 2000)
	b.wait(3 * time.Second)
	sum := reg.DelaySum.At(inL)
	low, err := b.Read32(sum.Offset)
	require.NoError(t, err)
	b.release()
	b.drain()
	high, err := b.Read32(sum.Offset + 4)
	require.NoError(t, err)
	assert.Zero(t, uint64(high)<<32|uint64(low), "the carry came after the low word was read")
	assert.InEpsilon(t, 2000*3e6, b.get(sum), 1e-3)
}

// waitOf returns how long the head of a queue has waited, by the core's telemetry.
func (b *bench) waitOf(queue int) time.Duration {
	return time.Duration(b.get(reg.Queue.At(queue))>>32) * time.Microsecond
}

func TestTheWaitIsZeroWhenIdleAndGrowsWhenStarved(t *testing.T) {
	const tolerance = float64(5 * time.Microsecond)
	b := newBench(t, rtltest.Narrow)
	b.hold()
	b.Send(notECT.Bytes())
	b.wait(10 * time.Millisecond)
	assert.Zero(t, b.waitOf(inL))
	b.Send(ect1.Bytes())
	b.wait(0)
	assert.Positive(t, b.waitOf(inL), "a queue that is not empty never reads as 0")
	b.wait(5 * time.Millisecond)
	assert.InDelta(t, 15*time.Millisecond, b.waitOf(inC), tolerance)
	assert.InDelta(t, 5*time.Millisecond, b.waitOf(inL), tolerance)
	b.release()
	b.drain()
	assert.Zero(t, b.waitOf(inC)+b.waitOf(inL), "whatever the last packets waited")
}

func TestDelaysAndTheWatchdogSurviveTheClocksWrap(t *testing.T) {
	if testing.Short() {
		t.Skip("71 minutes of virtual time")
	}
	t.Parallel()
	b := newBench(t, rtltest.Narrow)
	b.wait((1<<32 - 100_000) * time.Microsecond)
	b.set(reg.Watchdog, 1_000_000)
	b.hold()
	b.Send(ect1.Bytes())
	b.wait(300 * time.Millisecond)
	require.Less(t, uint32(b.get(reg.Queue)), uint32(1_000_000), "the clock has wrapped")
	assert.EqualValues(t, 1, b.get(reg.Fallback), "the silence since reset has not come round to look short")
	assert.InDelta(t, 300*time.Millisecond, b.waitOf(inL), float64(5*time.Microsecond))
	b.release()
	b.drain()
	assert.InDelta(t, 300_000, b.get(reg.DelaySum.At(inL)), 10)
}

func TestEachSojournFallsInTheP4ProgramsBin(t *testing.T) {
	start := func(bin int) float64 {
		if bin < 4 {
			return 16 * float64(bin)
		}
		return math.Ldexp(1+float64(bin%4)/4, bin/4+5)
	}
	b := newBench(t, rtlmodel.Standard)
	for bin := range 64 {
		end := start(bin + 1)
		if bin == 63 {
			end = 1e7
		}
		// Just inside both edges, allowing for the clock's rounding of 2 ppm.
		for _, sojourn := range []float64{start(bin) + 1, end*(1-4e-6) - 2} {
			b.hold()
			b.Send(ect1.Bytes())
			b.wait(time.Duration(sojourn * 1e3))
			b.release()
			b.drain()
		}
		require.EqualValues(t, 2, b.get(reg.DelayBins.At(64*inL+bin)), "bin %d", bin)
	}
}

func TestABinCanBeReadWhileItCountsEveryClock(t *testing.T) {
	const frames = 5000
	b := newBench(t, rtlmodel.Standard)
	b.SendCopies(ect1.Bytes(), frames)
	for last := uint64(0); last < frames; {
		count := b.get(reg.DelayBins.At(64 * inL))
		require.True(t, count >= last && count <= min(last+16, frames), "%d after %d", count, last)
		last = count
	}
}
