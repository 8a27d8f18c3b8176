package tm

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAPacketInFlightFinishesAtTheNewRate(t *testing.T) {
	var shaper Shaper
	shaper.SetRate(0, 8e3)
	assert.Equal(t, time.Second, shaper.Send(0, 1000))
	shaper.SetRate(500*time.Millisecond, 8e6)
	assert.Equal(t, 500500*time.Microsecond, shaper.Free())
	shaper.SetRate(500400*time.Microsecond, 8e3)
	assert.Equal(t, 600400*time.Microsecond, shaper.Free())
}

func TestNothingMovesInAnOutage(t *testing.T) {
	const ms = time.Millisecond
	outage := func(at time.Duration) (float64, time.Duration) {
		switch {
		case at < ms:
			return 8e6, ms
		case at < 9*ms:
			return 0, 9 * ms
		}
		return 16e6, math.MaxInt64
	}
	var straddling, idle, hurried Shaper
	straddling.Follow(outage)
	assert.Equal(t, 10*ms, straddling.Send(0, 3000))
	idle.Follow(outage)
	assert.Equal(t, ms, idle.Send(0, 1000))
	assert.Equal(t, 9*ms, idle.Open(2*ms))
	hurried.Follow(func(time.Duration) (float64, time.Duration) { return 0, math.MaxInt64 })
	assert.Greater(t, hurried.Open(0), 24*time.Hour)
	hurried.SetRate(ms, 8e6)
	assert.Equal(t, ms, hurried.Open(0))
}
