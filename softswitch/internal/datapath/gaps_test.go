package datapath

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

// afterGaps serves a packet at the end of each of count gaps, and returns how many were marked.
func (b *bench) afterGaps(count int, gap time.Duration) (marked int) {
	for range count {
		b.send(scalable, 1)
		b.now += gap
		marked += b.serve(1)
	}
	return marked
}

func TestTheStepAllowsForGapsThatRecurAndForgetsThem(t *testing.T) {
	for _, start := range starts {
		b := dualPI2(t, func(c *aqm.Config) { c.WatchdogUpdates = 0 })
		b.now = start
		assert.Equal(t, 4, b.afterGaps(100, 10*ms), "until the allowance has doubled to 0.5, 1.5, 3.5, 7.5 and 10 ms")
		assert.Equal(t, 20, b.afterGaps(20, 17*ms), "above max_gap and the step")
		b.now += time.Second
		assert.Equal(t, 1, b.afterGaps(1, 2*ms), "a second later")
	}
}

func TestRareGapsEarnNoAllowance(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.WatchdogUpdates = 0 })
	for range 20 {
		assert.Equal(t, 1, b.afterGaps(1, 3*ms))
		b.now += 500 * ms
	}
}

func TestAFixedStepMarksEveryGap(t *testing.T) {
	assert.Equal(t, 100, dualPI2(t, func(c *aqm.Config) { c.MaxGap = 0 }).afterGaps(100, 2*ms))
}
