package testbed

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/internal/cc"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func sendAll(s schedule, now time.Duration) (count int) {
	for ; s.Ready(now); count++ {
		s.Send(now)
	}
	return count
}

func TestAConstantRateMakesUpForALateTimerButNotForAFreeze(t *testing.T) {
	spec := scenario.NewFlow(scenario.CBR)
	spec.Rate, spec.Burst = 12e6, 5 // a burst every 5 ms
	s, err := newSchedule(spec)
	require.NoError(t, err)

	assert.Equal(t, 5, sendAll(s, 0))
	assert.Equal(t, 5*time.Millisecond, s.Wake())
	assert.Equal(t, 15, sendAll(s, 17*time.Millisecond))
	assert.Equal(t, 20*time.Millisecond, s.Wake())
	assert.Equal(t, 25, sendAll(s, 10*time.Second), "20 ms worth, and the burst that is due")
}

func TestABunchOfAcksIsNotAnsweredWithABurst(t *testing.T) {
	const rtt = 100 * time.Millisecond
	for _, control := range []scenario.CC{scenario.Prague, scenario.DCTCP, scenario.Scalable} {
		s, err := newSchedule(scenario.NewFlow(control))
		require.NoError(t, err)
		var last cc.Data
		for now := time.Duration(0); last.Number < 9; now = max(now, s.Wake()) {
			require.True(t, s.Ready(now), control)
			last = s.Send(now)
		}
		now := last.Sent + rtt
		s.Acknowledge(now, cc.Ack{Highest: 9, Received: 10, Echo: last.Sent})
		assert.Equal(t, 1, sendAll(s, now), control)
		assert.InDelta(t, rtt/20, s.Wake()-now, float64(rtt/25), control)
	}
}

func TestAPacketThatIsOvertakenIsNotLost(t *testing.T) {
	var h holes
	h.note(3)
	assert.Zero(t, h.lasting())
	h.note(1)
	h.note(4)
	assert.Equal(t, uint64(1), h.lasting())
	assert.Equal(t, uint64(4), h.lasting())
}
