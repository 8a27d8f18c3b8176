package finetimer

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestATimerNeverExpiresEarlyAndTheLastResetCounts(t *testing.T) {
	timer, err := New()
	require.NoError(t, err)
	defer func() { assert.NoError(t, timer.Close()) }()
	for _, d := range []time.Duration{-time.Second, 0, 200 * time.Microsecond, 5 * time.Millisecond} {
		timer.Reset(time.Hour)
		start := time.Now()
		timer.Reset(d)
		require.True(t, timer.Wait())
		assert.GreaterOrEqual(t, time.Since(start), d)
	}
}

func TestCloseEndsAWait(t *testing.T) {
	timer, err := New()
	require.NoError(t, err)
	timer.Reset(time.Hour)
	time.AfterFunc(time.Millisecond, func() { _ = timer.Close() })
	assert.False(t, timer.Wait())
}

func TestNoExpiryIsLostWhicheverSideComesFirst(t *testing.T) {
	timer, err := New()
	require.NoError(t, err)
	defer func() { assert.NoError(t, timer.Close()) }()
	for i := range 500 {
		go timer.Reset(time.Duration(i%50) * time.Microsecond)
		require.True(t, timer.Wait())
	}
}
