package board

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

const (
	ms = time.Millisecond
	us = time.Microsecond
)

// Indices of EVENT_PACKETS.
const (
	droppedNotECT = 1
	droppedECN    = 2
	droppedFull   = 3
	forwarded     = 4
	marked        = 5
	ofL           = 8
)

var (
	longest = []int{1514}
	mixed   = []int{60, 1514, 61, 590, 62, 1513, 63}
)

func (c *card) count(event int) int { return c.get(reg.EventPackets.At(event)) }

func (c *card) shape(mbps int) {
	c.set(reg.Rate, uint64(math.Round(math.Ldexp(float64(mbps)/8/62.5, 25))))
}

func TestFramesOfEveryLengthPassBothWaysUnchanged(t *testing.T) {
	for seed, flight := range []int{500, 7500} {
		c := newCard(t, seed+1)
		c.tell("flight %d", flight)
		lengths := []int{1513, 1514, 1518, 1993, 1994, 1995, 1996}
		for length := 60; length < 200; length++ {
			lengths = append(lengths, length)
		}
		for _, length := range lengths {
			c.send(0, 350, length, notECT)
			c.send(0, 350, length, ect1)
			c.send(1, 1000, length, ect1)
		}
		c.finish()
		assert.Len(t, c.passed(0), 2*len(lengths))
		assert.Len(t, c.passed(1), len(lengths))
		assert.Zero(t, marks(c.passed(0)))
		t.Logf("the first frame, of %d bytes, waits %v in C and %v on the way back", lengths[0], c.passed(0)[0].delay, c.passed(1)[0].delay)
	}
}

// C grows all the while, so the SDRAM takes in the whole gigabit as it feeds the output.
func TestAGigabitIsShapedWithoutLossWhileAnotherGoesBack(t *testing.T) {
	for _, rate := range []int{40, 400, 600} {
		for _, lengths := range [][]int{{61}, longest, mixed} {
			t.Run(fmt.Sprint(rate, lengths), func(t *testing.T) {
				d := ms
				if rate != 400 && len(lengths) == 1 {
					testenv.Long(t)
					d = 5 * ms
				}
				c := newCard(t, rate)
				if rate != 400 {
					c.shape(rate)
				}
				c.stream(0, 1000, d, lengths, notECT)
				c.stream(1, 1000, d, lengths, notECT)
				c.run(d + 50*us)
				out := c.passed(0)
				assert.InEpsilon(t, rate, mbps(out[1:]), 0.005)
				assert.Equal(t, len(out)-1, out[len(out)-1].number, "none is missing")
				assert.Zero(t, c.count(droppedFull))
				assert.Len(t, c.passed(1), len(c.sent[1]))
				t.Logf("%.2f Mb/s out, %.2f Mb/s back", mbps(out[1:]), mbps(c.passed(1)[1:]))
			})
		}
	}
}

func TestTheWayBackDropsWholeFramesWhenItsSenderIsTooFast(t *testing.T) {
	c := newCard(t, 1)
	c.setClock(1, 50_000)
	c.stream(1, 1000, 2*ms, mixed, ect1)
	c.finish()
	out := c.passed(1)
	assert.Less(t, len(out), len(c.sent[1]))
	assert.Greater(t, mbps(out), 990.0)
	_, counts := c.status()
	assert.Contains(t, counts, fmt.Sprintf("; %d lost on the way back", len(c.sent[1])-len(out)))
}

func TestBadFramesGoNoFurtherAndAreCounted(t *testing.T) {
	for _, speed := range []int{1000, 100} {
		t.Run(fmt.Sprint(speed), func(t *testing.T) { badFrames(t, speed) })
	}
}

func badFrames(t *testing.T, speed int) {
	c := newCard(t, 1)
	c.setLink(0, speed)
	c.setLink(1, speed)
	var good, bad int
	for port := range 2 {
		good, bad = 0, 0
		// Each is followed at once by a good frame, whose preamble a PHY may have shortened.
		spoil := func(errorAt int, wire []byte) {
			c.bring(port, gap, errorAt, wire, nil)
			frame := c.frame(port, 100, uint8(good%2))
			c.bring(port, gap, -1, onWire(frame)[good%7:], frame)
			good++
		}
		for length := 60; length < 64; length++ {
			for _, at := range []int{0, 50, length - 1, length, length + 1, length + 2, length + 3} {
				wire := onWire(c.frame(port, length, uint8(at%2)))
				spoil(len(preamble)+at, wire)
				wire = onWire(c.frame(port, length, uint8(at%2)))
				wire[len(preamble)+at] ^= 1 << (at % 8)
				spoil(-1, wire)
				bad += 2
			}
		}
		for _, length := range []int{1, 14, 59, 1997, 2048 + 100, 9000} {
			spoil(-1, onWire(c.frame(port, max(length, 60), notECT)[:length]))
			bad++
		}
		// None of these is a frame at all. The last holds one, behind a damaged delimiter.
		spoil(-1, preamble[:7])
		spoil(-1, onWire(nil))
		spoil(-1, slices.Concat(preamble[:7], []byte{0xd4}, onWire(c.frame(port, 60, notECT))))
	}
	c.finish()
	assert.Len(t, c.passed(0), good)
	assert.Len(t, c.passed(1), good)
	assert.Equal(t, bad, c.get(reg.BadFrames))
	assert.Equal(t, good, c.count(forwarded)+c.count(ofL+forwarded))
	_, counts := c.status()
	assert.Contains(t, counts, fmt.Sprintf("input %d good, %d bad; output %[1]d good, %[2]d bad", good, bad))
}

func TestLIsMarkedFromItsStepOn(t *testing.T) {
	c := newCard(t, 1)
	c.stream(0, 800, ms, []int{500}, ect1)
	c.finish()
	out := c.passed(0)
	require.Len(t, out, len(c.sent[0]))
	for _, p := range out {
		if (p.delay - 500*us).Abs() > 5*us {
			assert.Equal(t, p.delay > 500*us, p.marked, "after %v", p.delay)
		}
	}
	assert.InDelta(t, len(out)/2, marks(out), 3, "the delay grows evenly to 1 ms")
	assert.Equal(t, marks(out), c.count(ofL+marked))
}

// overload offers traffic that heeds no signal, a tenth each of ECT(1) and ECT(0), and checks the
// counters against the pins. It returns what left in the second half of that time, by codepoint.
func (c *card) overload(offered int, d time.Duration, length int) (late [3][]passage) {
	began := c.now
	c.stream(0, offered, d, []int{length}, ect1, ect0, notECT, notECT, notECT, notECT, notECT, notECT, notECT, notECT)
	c.finish()
	out := c.passed(0)
	assert.Zero(c, c.count(droppedFull)+c.count(ofL+droppedFull))
	assert.Equal(c, len(c.sent[0])-len(out), c.count(droppedNotECT)+c.count(droppedECN)+c.count(ofL+droppedECN))
	assert.Equal(c, marks(out), c.count(marked)+c.count(ofL+marked))

	out = where(out, func(p passage) bool { return p.left > began+d/2 && p.left < began+d })
	for _, p := range out {
		late[p.ecn] = append(late[p.ecn], p)
	}
	assert.InEpsilon(c, 400, mbps(out), 0.005)
	c.Logf("%.2f Mb/s; C waits %v and L %v; marks on %d of %d ECT(0) and %d of %d ECT(1)", mbps(out), meanDelay(late[notECT]),
		meanDelay(late[ect1]), marks(late[ect0]), len(late[ect0]), marks(late[ect1]), len(late[ect1]))
	return late
}

func TestTheOnChipPIHoldsATargetByDropsAndMarks(t *testing.T) {
	const faster, target, offered = 400, 150 * us, 460 // the default loop takes seconds to settle
	c := newCard(t, 1)
	c.set(reg.Source, 0)
	c.set(reg.PITarget, uint64(target/us))
	c.set(reg.PITupdate, uint64(c.get(reg.PITupdate)/faster))
	c.set(reg.PIAlpha, uint64(c.get(reg.PIAlpha)*faster))
	c.set(reg.PIBeta, uint64(c.get(reg.PIBeta)*faster))
	c.set(reg.Source, 3)
	late := c.overload(offered, 14*ms, 100)
	assert.InEpsilon(t, target, meanDelay(late[notECT]), 0.1)
	assert.Less(t, meanDelay(late[ect1]), 5*us)

	// The excess is all taken from Not-ECT, which gives p'^2. L is marked with 2 p'.
	squared := (1 - 400.0/offered) / 0.8
	for ecn, p := range map[int]float64{ect0: squared, ect1: 2 * math.Sqrt(squared)} {
		n := float64(len(late[ecn]))
		assert.InDelta(t, p*n, marks(late[ecn]), 4*math.Sqrt(n*p*(1-p)))
	}
}

// This fills most of the SDRAM, and goes round it several times.
func TestWithNoHostAGigabitFloodIsHeldAtTheGuard(t *testing.T) {
	testenv.Long(t)
	c := newCard(t, 1)
	late := c.overload(1000, 400*ms, 1514)
	for _, p := range late[notECT] {
		require.Less(t, p.delay, 9*15*ms+ms, "frame %d", p.number)
	}
	assert.Less(t, meanDelay(late[ect1]), 50*us)
	assert.Positive(t, marks(late[ect0]))
	assert.Positive(t, marks(late[ect1]))
}

func TestAResetUnderTrafficLetsNoDamagedFrameThrough(t *testing.T) {
	c := newCard(t, 1)
	var cut int
	for round := range 8 {
		c.stream(0, 1000, 500*us, mixed, notECT, ect1)
		c.stream(1, 1000, 500*us, mixed, notECT)
		c.run(100*us + time.Duration(round)*3217*time.Nanosecond)
		// In every other round the PHYs' clocks stand still throughout.
		if round%2 == 1 {
			c.tell("clock 0 0 clock 1 0")
		}
		c.tell("locked 0")
		lost := c.now
		c.run(time.Duration(1+round*round) * 20 * time.Nanosecond)
		c.tell("locked 1")
		c.run(startUp)
		c.setClock(0, 100)
		c.setClock(1, -100)
		back := c.now
		c.finish()

		for from := range 2 {
			// The frame that was leaving is cut short, and its receiver will drop it.
			c.left[1-from] = slices.DeleteFunc(c.left[1-from], func(b burst) bool {
				ended := b.began + byteTime*time.Duration(len(b.bytes))
				if (ended-lost).Abs() > 200*time.Nanosecond || (len(b.bytes) > 12 && slices.Equal(b.bytes, onWire(b.bytes[8:len(b.bytes)-4]))) {
					return false
				}
				cut++
				return true
			})
			after := where(c.passed(from), func(p passage) bool { return p.left > lost+us })
			assert.Empty(t, where(after, func(p passage) bool { return p.left-p.delay < lost }), "from before the reset")
			first := slices.IndexFunc(c.arrived[from], func(when time.Duration) bool { return when > back }) + 1
			assert.Len(t, where(after, func(p passage) bool { return p.number >= first }), len(c.sent[from])-first, "round %d", round)
		}
	}
	assert.Greater(t, cut, 4)
}
