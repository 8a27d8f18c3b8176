package aqm

import (
	"math"
	"time"
)

// rateEstimate is PIE's measurement of the departure rate (RFC 8033 section
// 5.2), taken from a counter at each update rather than at each departure.
type rateEstimate struct {
	bytesPerSecond float64
	// measuring says that the queue has been long enough to keep the link busy
	// for the whole of elapsed, in which departed bytes left.
	measuring bool
	departed  int64
	elapsed   time.Duration
}

// rateWeight is the gain of the average for each threshold of bytes: the RFC's
// default threshold over 2^16.
const rateWeight = 0.25

func (c *Config) estimateRate(e rateEstimate, sample Sample) rateEstimate {
	threshold := int64(c.RateThreshold)
	if e.measuring && sample.Backlog > 0 {
		e.departed += sample.Departed
		e.elapsed += sample.Elapsed
		if e.departed < threshold {
			return e
		}
		measured := float64(e.departed) / e.elapsed.Seconds()
		if e.bytesPerSecond == 0 {
			e.bytesPerSecond = measured
		}
		// On a fast link one update stands for many of the RFC's measurements.
		weight := 1 - math.Pow(1-rateWeight, float64(e.departed)/float64(threshold))
		e.bytesPerSecond += weight * (measured - e.bytesPerSecond)
	}
	// A queue that ran empty may have left the link idle, so its count is void.
	return rateEstimate{bytesPerSecond: e.bytesPerSecond, measuring: sample.Backlog >= threshold}
}

// delay applies Little's law. Until a rate is known, the timestamps stand in.
func (e rateEstimate) delay(sample Sample) time.Duration {
	if e.bytesPerSecond == 0 {
		return sample.Delay
	}
	seconds := min(float64(sample.Backlog)/e.bytesPerSecond, time.Hour.Seconds())
	return time.Duration(seconds * float64(time.Second))
}
