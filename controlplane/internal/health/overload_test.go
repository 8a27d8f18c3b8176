package health

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestFlappingOverloadIsOneEpisode(t *testing.T) {
	start := time.Unix(1000, 0)
	var watch overloadWatch
	spell := func(overloaded bool, from, to time.Duration) {
		for at := from; at <= to; at += 100 * time.Millisecond {
			watch.observe(overloaded, start.Add(at))
		}
	}
	spell(true, 0, time.Second)
	spell(false, 1100*time.Millisecond, 1900*time.Millisecond)
	spell(true, 2*time.Second, 3*time.Second)
	assert.True(t, watch.Active)
	spell(false, 3100*time.Millisecond, 4*time.Second)
	assert.False(t, watch.Active)
	assert.Equal(t, uint64(1), watch.Episodes)
	assert.Equal(t, start, watch.LastStart)
	assert.InDelta(t, 3, watch.LastSeconds, 1e-9)

	spell(true, 5*time.Second, 6*time.Second)
	assert.Equal(t, uint64(2), watch.Episodes)
	assert.InDelta(t, 4, watch.Seconds, 1e-9)
}
