package stats

import (
	"math/bits"
	"time"
)

// Bins is the number of bins in a Histogram.
const Bins = 64

// Histogram counts times in the bins that the data planes use: 16 us wide up to
// 128 us, then four to each doubling. The last bin, from 1.8 s, has no end.
type Histogram struct {
	Counts [Bins]uint64 `json:"counts"`
	// Seconds is the sum of all the times, or 0 where the target keeps none.
	Seconds float64 `json:"seconds"`
}

// BinStart returns the shortest time that falls into a bin.
func BinStart(bin int) time.Duration {
	if bin < 4 {
		return time.Duration(16*bin) * time.Microsecond
	}
	return time.Duration(4+bin%4) << (bin/4 + 3) * time.Microsecond
}

// Add counts one time.
func (h *Histogram) Add(d time.Duration) {
	micros := uint64(max(d.Microseconds(), 0))
	bin := int(micros / 16)
	if bin >= 4 {
		shift := bits.Len64(micros) - 3
		bin = min(4*(shift-4)+int(micros>>shift), Bins-1)
	}
	h.Counts[bin]++
	h.Seconds += d.Seconds()
}

// Sub returns what was counted since an earlier reading.
func (h Histogram) Sub(earlier Histogram) Histogram {
	for bin := range h.Counts {
		h.Counts[bin] = since(h.Counts[bin], earlier.Counts[bin])
	}
	h.Seconds = since(h.Seconds, earlier.Seconds)
	return h
}

// Count returns how many times were counted.
func (h Histogram) Count() uint64 {
	var total uint64
	for _, count := range h.Counts {
		total += count
	}
	return total
}

// Mean returns the mean: exact where there is a sum, else from the bins' middles.
func (h Histogram) Mean() time.Duration {
	total := h.Count()
	if total == 0 {
		return 0
	}
	seconds := h.Seconds
	if seconds == 0 {
		for bin, count := range h.Counts {
			seconds += float64(count) * (BinStart(bin) + BinStart(bin+1)).Seconds() / 2
		}
	}
	return time.Duration(seconds / float64(total) * float64(time.Second))
}

// Quantile returns the time under which a fraction of the counts lie, taking
// each bin's counts to be spread evenly. Quantile(1) is the end of the highest
// bin in use, and so a bound on the maximum unless that bin is the last.
func (h Histogram) Quantile(fraction float64) time.Duration {
	rank := min(max(fraction, 0), 1) * float64(h.Count())
	var below uint64
	for bin, count := range h.Counts {
		if count > 0 && float64(below+count) >= rank {
			width := BinStart(bin+1) - BinStart(bin)
			return BinStart(bin) + time.Duration(float64(width)*(rank-float64(below))/float64(count))
		}
		below += count
	}
	return 0
}
