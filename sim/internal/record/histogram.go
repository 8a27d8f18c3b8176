package record

import (
	"math"
	"math/bits"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
)

const (
	rowBits = 7
	rowSize = 1 << rowBits
	// rows is enough octaves of nanoseconds for more than a day.
	rows = 42
)

// histogram counts times in bins under 1% wide, in memory that does not grow
// with the count. Row 0 holds 0 to 127 ns, and each later row one octave.
type histogram struct {
	rows      [rows]*[rowSize]int64
	count     int64
	sum       float64
	low, high time.Duration
}

func binOf(t time.Duration) (row, column int) {
	if t < rowSize {
		return 0, int(t)
	}
	row = bits.Len64(uint64(t)) - rowBits
	if row >= rows {
		return rows - 1, rowSize - 1
	}
	return row, int(t>>(row-1)) - rowSize
}

// edges returns the lowest time in a bin and the lowest in the next.
func edges(row, column int) (low, high time.Duration) {
	if row == 0 {
		return time.Duration(column), time.Duration(column + 1)
	}
	return time.Duration(rowSize+column) << (row - 1), time.Duration(rowSize+column+1) << (row - 1)
}

func (h *histogram) add(t time.Duration) {
	h.sum += float64(t)
	h.place(t, 1)
}

func (h *histogram) place(t time.Duration, count int64) {
	t = max(t, 0)
	row, column := binOf(t)
	if h.rows[row] == nil {
		h.rows[row] = new([rowSize]int64)
	}
	h.rows[row][column] += count
	if h.count == 0 || t < h.low {
		h.low = t
	}
	h.high = max(h.high, t)
	h.count += count
}

// spread places the packets of a coarse bin evenly across it.
func (h *histogram) spread(bin Bin) {
	parts := min(bin.Count, rowSize)
	width := max(bin.High-bin.Low, 0)
	for i := range parts {
		centre := bin.Low + width*time.Duration(2*i+1)/time.Duration(2*parts)
		h.place(centre, bin.Count*(i+1)/parts-bin.Count*i/parts)
	}
}

func (h *histogram) merge(other *histogram) {
	if other == nil || other.count == 0 {
		return
	}
	for row, counts := range other.rows {
		if counts == nil {
			continue
		}
		if h.rows[row] == nil {
			h.rows[row] = new([rowSize]int64)
		}
		for column, count := range counts {
			h.rows[row][column] += count
		}
	}
	if h.count == 0 || other.low < h.low {
		h.low = other.low
	}
	h.high = max(h.high, other.high)
	h.count += other.count
	h.sum += other.sum
}

// bins yields the bins that are not empty, in order, cut to the extremes seen.
func (h *histogram) bins(yield func(Bin) bool) {
	for row, counts := range h.rows {
		if counts == nil {
			continue
		}
		for column, count := range counts {
			low, high := edges(row, column)
			if count > 0 && !yield(Bin{Low: max(low, h.low), High: min(high-1, h.high), Count: count}) {
				return
			}
		}
	}
}

// quantile returns the time, in nanoseconds, that a share of the count does not exceed.
func (h *histogram) quantile(share float64) float64 {
	rank := share * float64(h.count)
	for bin := range h.bins {
		if rank <= float64(bin.Count) {
			return float64(bin.Low) + float64(bin.High-bin.Low)*rank/float64(bin.Count)
		}
		rank -= float64(bin.Count)
	}
	return float64(h.high)
}

func (h *histogram) times() result.Times {
	if h.count == 0 {
		return result.Times{}
	}
	mean, squares := h.sum/float64(h.count), 0.0
	for bin := range h.bins {
		offset := float64(bin.Low+bin.High)/2 - mean
		squares += float64(bin.Count) * offset * offset
	}
	return result.Times{
		Mean:   milliseconds(mean),
		StdDev: milliseconds(math.Sqrt(squares / float64(h.count))),
		P1:     milliseconds(h.quantile(0.01)),
		P50:    milliseconds(h.quantile(0.5)),
		P90:    milliseconds(h.quantile(0.9)),
		P99:    milliseconds(h.quantile(0.99)),
		P999:   milliseconds(h.quantile(0.999)),
		Max:    milliseconds(float64(h.high)),
	}
}

// tail samples the distribution every 2% down to 10%, and then at ten points a
// decade, which looks smooth on a linear axis and on a logarithmic one.
func (h *histogram) tail() *result.Tail {
	if h.count == 0 {
		return nil
	}
	tail := &result.Tail{}
	add := func(delay, above float64) {
		tail.Delay, tail.Above = append(tail.Delay, milliseconds(delay)), append(tail.Above, figure.Round(above))
	}
	last := 1 / float64(h.count)
	for above := 1.0; figure.Round(above) > last; above -= min(0.02, above*(1-math.Pow(10, -0.1))) {
		add(h.quantile(1-above), above)
	}
	add(float64(h.high), last)
	return tail
}

func milliseconds(nanoseconds float64) float64 {
	return figure.Round(nanoseconds / float64(time.Millisecond))
}
