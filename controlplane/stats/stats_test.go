package stats

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

const us = time.Microsecond

func TestBinsAreThoseOfTheDataPlane(t *testing.T) {
	for bin, start := range map[int]time.Duration{0: 0, 3: 48, 4: 64, 5: 80, 8: 128, 9: 160, 20: 1024, 63: 1835008} {
		assert.Equal(t, start*us, BinStart(bin), bin)
	}
	for bin := range Bins {
		var h Histogram
		h.Add(BinStart(bin))
		h.Add(BinStart(bin+1) - 1)
		assert.Equal(t, uint64(2), h.Counts[bin], bin)
	}
	var h Histogram
	h.Add(time.Hour)
	assert.Equal(t, uint64(1), h.Counts[Bins-1])
}

func TestHistogramYieldsMeanAndPercentiles(t *testing.T) {
	var h Histogram
	assert.Zero(t, h.Mean()+h.Quantile(0.99))
	for d := range 20480 {
		h.Add(time.Duration(d) * us)
	}
	assert.InDelta(t, 10240*us, h.Mean(), float64(us))
	assert.InDelta(t, 10240*us, h.Quantile(0.5), float64(us))
	assert.InDelta(t, 20275*us, h.Quantile(0.99), float64(us))
	assert.Equal(t, 20480*us, h.Quantile(1))
	h.Seconds = 0
	assert.InDelta(t, 10240*us, h.Mean(), float64(us), "from the bins alone")
}

func TestSubTakesAFallForARestart(t *testing.T) {
	before := Port{C: Queue{Admitted: 10, DroppedECN: 1, Marked: 90}}
	after := Port{C: Queue{Admitted: 15, DroppedECN: 3, DroppedAtLimit: 1, Marked: 4}}
	recent := after.Sub(before).C
	assert.Equal(t, []uint64{8, 3, 4}, []uint64{recent.Arrived(), recent.Dropped(), recent.Marked})
}
