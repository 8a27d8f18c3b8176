package hw_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
)

// setRamp makes p' rise from 0 at floor to 1 at ceiling.
func (b *bench) setRamp(floor, ceiling uint64, weight float64) {
	b.set(reg.RampFloor, floor)
	b.set(reg.RampCeiling, ceiling)
	b.set(reg.RampSlope, 1<<40/(ceiling-floor))
	b.set(reg.RampMax, q24(1))
	b.set(reg.RampWeight, q24(weight))
}

func TestTheWatchdogHandsOverToTheRampAndBack(t *testing.T) {
	b := newBench(t, rtltest.Narrow)
	b.setRamp(10_000, 110_000, 1)
	b.set(reg.Watchdog, 128_000)
	b.set(reg.Prob, q24(1))
	b.set(reg.Sequence, 1)
	b.wait(127 * time.Millisecond)
	assert.Equal(t, []bool{true}, b.fates(1), "the controller's p' still holds")
	assert.Zero(t, b.get(reg.Fallback))

	b.wait(2 * time.Millisecond)
	assert.EqualValues(t, 1, b.get(reg.Fallback))
	assert.Equal(t, []bool{false}, b.fates(1), "an empty queue has p' = 0, however high it stood")
	assert.Equal(t, 1, b.packets(inC, fallback))

	for queue, frame := range [][]byte{notECT.Bytes(), ect1.Bytes()} {
		b.hold()
		b.Send(frame)
		b.wait(35 * time.Millisecond)
		assert.InDelta(t, 0.25, b.probNow(), 1e-4, "p' follows the delay of queue %d", queue)
		b.release()
		b.drain()
	}

	b.set(reg.Sequence, 2)
	assert.Zero(t, b.get(reg.Fallback))
	assert.EqualValues(t, 1, b.probNow())
}

func TestTheRampAveragesOncePerArrival(t *testing.T) {
	const floor, ceiling, weight, highest = 5, 105, 1.0 / 32, 0.7
	b := newBench(t, rtlmodel.Standard)
	b.hold()
	b.set(reg.ECNMax, q24(1))
	b.setRamp(floor, ceiling, weight)
	b.set(reg.RampMax, q24(highest))
	b.set(reg.RampInPackets, 1)
	b.set(reg.Source, fromRamp)
	average := 0.0
	for backlog := range 150 {
		// As in the P4 program, an arrival meets the average that includes its own sample.
		average += weight * (float64(backlog) - average)
		b.wait(time.Duration(backlog%3) * time.Millisecond)
		want := min(max(math.Floor(average)-floor, 0)/(ceiling-floor), highest)
		require.InDelta(t, want, b.probNow(), 1e-6, "at a backlog of %d", backlog)
		b.Send(ect0.Bytes())
	}
}

func TestTheAverageKeepsItsPaceAtAFrameAClock(t *testing.T) {
	const backlog, weight, frames = 1000, 1.0 / 8192, 8192
	b := newBench(t, rtlmodel.Standard)
	b.hold()
	b.SendCopies(notECT.Bytes(), backlog)
	b.wait(0)
	b.set(reg.Limit, backlog)
	b.setRamp(0, backlog, weight)
	b.set(reg.RampInPackets, 1)
	b.set(reg.Source, fromRamp)
	b.SendCopies(notECT.Bytes(), frames)
	b.wait(time.Microsecond)
	assert.InDelta(t, 1-math.Pow(1-weight, frames), b.probNow(), 0.01)
}

func TestL4SGetsTheInstantValueOfTheRampAndClassicTheSmoothed(t *testing.T) {
	const frames = 1500
	b := newBench(t, rtlmodel.Standard)
	b.setRamp(0, 1_000_000, 0)
	b.set(reg.Source, fromRamp)
	b.hold()
	b.Send(notECT.Bytes())
	b.wait(200 * time.Millisecond)
	b.SendCopies(ect1.Bytes(), frames)
	b.SendCopies(ect0.Bytes(), frames)
	b.wait(0)
	b.release()
	b.drain()
	assertRate(t, "L4S marks", b.packets(inL, marked), frames, 2*0.2)
	assert.Zero(t, b.packets(inC, marked), "an average with no weight stays at 0")
}

func TestTheOnChipPIKeepsItsPaceAcrossTheClocksWrap(t *testing.T) {
	if testing.Short() {
		t.Skip("71 minutes of virtual time")
	}
	t.Parallel()
	b := newBench(t, rtltest.Medium)
	b.wait((1<<32 - 100_000) * time.Microsecond)
	// With the queue empty, each update takes alpha times the target from p'.
	b.set(reg.Prob, q24(0.5))
	b.set(reg.Source, fromOnChipPI)
	b.wait(8 * time.Millisecond)
	for update := range 14 {
		require.InDelta(t, 0.5-float64(update)*0.16*0.015, b.probNow(), 1e-5, "after %d updates", update)
		b.wait(16 * time.Millisecond)
	}
	assert.Less(t, uint32(b.get(reg.Queue)), uint32(1_000_000), "the clock has wrapped")
}

// onChipError is the bound that docs/fpga.md states, on p'.
const onChipError = 1e-5

// The law is given the delay that the core saw. A head that is held from a known clock makes that exact.
func TestTheOnChipPIFollowsTheGoLaw(t *testing.T) {
	standard := aqm.Default(aqm.DualPI2)
	// The core has RFC 9332's law as it stands.
	standard.Guard, standard.OverloadScaling, standard.FastDecay, standard.SteerByBacklog = false, false, false, false
	overflow := standard
	overflow.DropOnOverload = false
	for name, config := range map[string]aqm.Config{
		"default": standard, "overflow": overflow,
		"data centre": standard.ForRTT(200*time.Microsecond, 1200*time.Microsecond),
		"satellite":   standard.ForRTT(150*time.Millisecond, 600*time.Millisecond),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, rtltest.Medium)
			worst, highest := b.comparePI(config, 400)
			t.Logf("p' reached %.3f and was at most %.2g from the law", highest, worst)
			assert.Less(t, worst, onChipError)
			assert.Greater(t, highest, 0.4)
		})
	}
}

func (b *bench) comparePI(config aqm.Config, updates int) (worst, highest float64) {
	const start = 0.125
	b.set(reg.PITarget, uint64(config.Target.Microseconds()))
	b.set(reg.PITupdate, uint64(config.Tupdate.Microseconds()))
	b.set(reg.PIAlpha, uint64(math.Round(math.Ldexp(config.Alpha/1e6, 40))))
	b.set(reg.PIBeta, uint64(math.Round(math.Ldexp(config.Beta/1e6, 40))))
	if !config.DropOnOverload {
		b.set(reg.PIMax, q24(1/config.CouplingFactor))
	}
	b.set(reg.MinBacklog, 1e6)
	b.set(reg.Prob, q24(start))
	// In the middle of a microsecond, so that there is no doubt which it is.
	const origin = 100 * time.Microsecond
	b.Wait(rtlmodel.At(origin + 400*time.Nanosecond))
	b.set(reg.Source, fromOnChipPI)

	random := rand.New(rand.NewPCG(7, 0))
	state, queue, heldFor := config.Resume(start, 0), 0, 0
	for update := range updates {
		switch {
		case heldFor == 0 && random.IntN(3) > 0:
			queue, heldFor = random.IntN(2), 1+random.IntN(24)
			b.hold()
			b.Send(notECT.With(uint8(queue)).Bytes())
		case heldFor > 0:
			if heldFor--; heldFor == 0 {
				b.release()
				b.drain()
			}
		}
		// The update is due at a whole microsecond of the core's clock. Read the wait in that one.
		due := uint32((origin + time.Duration(update+1)*config.Tupdate).Microseconds())
		wait := b.waitAt(queue, due)
		var want float64
		state, want = config.Update(state, aqm.Sample{Delay: time.Duration(wait) * time.Microsecond})
		b.wait(2 * time.Microsecond)
		worst, highest = max(worst, math.Abs(b.probNow()-want)), max(highest, want)
	}
	return worst, highest
}

// waitAt returns a queue's wait as the core's clock turns to a microsecond. What the PI
// takes then has been through two registers, and so dates from the microsecond before.
func (b *bench) waitAt(queue int, microsecond uint32) uint32 {
	for {
		word := b.get(reg.Queue.At(queue))
		left := microsecond - uint32(word)
		require.Positive(b.t, int32(left), fmt.Sprint("missed microsecond ", microsecond))
		if left == 1 {
			return uint32(b.get(reg.Queue.At(queue)) >> 32)
		}
		if left > 4 {
			b.wait(time.Duration(left-3) * time.Microsecond * 999 / 1000)
		}
	}
}
