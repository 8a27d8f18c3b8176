package cc

import (
	"math"
	"time"
)

// RFC 9438 sections 4.3 and 5.1.
const (
	cubicC    = 0.4
	cubicBeta = 0.7
	// cubicAlpha is the increase per round that matches Reno's mean rate. As in
	// Linux, it does not rise to 1 above the last maximum.
	cubicAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
	// cubicMaxGrowth bounds the window one round ahead.
	cubicMaxGrowth = 1.5
)

// cubic is RFC 9438. Its mean window is the larger of Reno's and
// 1.05 (R/p)^(3/4), with R in seconds.
type cubic struct {
	// plateau is W_max, and untilPlateau is K in seconds.
	plateau, untilPlateau float64
	// renoWindow is W_est.
	renoWindow float64
	epoch      time.Duration
	inEpoch    bool
	start      hystart
}

func (c *cubic) observe(w *window, f *feedback) bool {
	if w.size < w.threshold && c.start.queueIsBuilding(w.size, f) {
		w.threshold = w.size
	}
	return f.marked > 0
}

func (c *cubic) increase(w *window, f *feedback) {
	if !c.inEpoch {
		c.inEpoch, c.epoch, c.renoWindow = true, f.now, w.size
		c.plateau = max(c.plateau, w.size)
		c.untilPlateau = math.Cbrt((c.plateau - w.size) / cubicC)
	}
	t := float64(f.now-c.epoch+f.minRTT)/float64(time.Second) - c.untilPlateau
	target := min(c.plateau+cubicC*t*t*t, cubicMaxGrowth*w.size)
	rounds := f.delivered / w.size
	c.renoWindow += cubicAlpha * rounds
	w.size = max(w.size+max(target-w.size, 0)*min(rounds, 1), c.renoWindow)
}

func (c *cubic) backedOff(size float64) float64 {
	if size < c.plateau {
		// Fast convergence, section 4.7: leave room for a newer flow.
		c.plateau = size * (1 + cubicBeta) / 2
	} else {
		c.plateau = size
	}
	c.inEpoch = false
	return size * cubicBeta
}

func (c *cubic) reset() { *c = cubic{} }

// The delay test of HyStart, with the bounds of RFC 9406 section 4.3.
const (
	hystartWindow  = 16
	hystartSamples = 8
	hystartMinRise = 4 * time.Millisecond
	hystartMaxRise = 16 * time.Millisecond
)

// hystart ends slow start when a whole round shows a queue.
type hystart struct {
	roundEnd uint64
	samples  int
	lowest   time.Duration
}

func (h *hystart) queueIsBuilding(size float64, f *feedback) bool {
	if f.highest >= h.roundEnd {
		*h = hystart{roundEnd: f.next, lowest: Never}
	}
	h.samples++
	h.lowest = min(h.lowest, f.rtt)
	rise := min(max(f.minRTT/8, hystartMinRise), hystartMaxRise)
	return size >= hystartWindow && h.samples >= hystartSamples && h.lowest > f.minRTT+rise
}
