package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// Axis describes one axis. Its zero value is linear and fits the data and zero.
type Axis struct {
	Label string
	Log   bool
	// Min and Max fix the range if Max is above Min.
	Min, Max float64
	// Floor, on a log axis, is the lowest that a fitted range may start.
	Floor float64
	// Tight ends a fitted range at the data instead of at the next tick.
	Tight bool
	// Step, on a linear axis, replaces the fitted distance between ticks.
	Step float64
	// Names makes the axis one of categories, at 0, 1, 2 and so on.
	Names []string
	// Format writes a tick's value; the default is [Number].
	Format func(float64) string
}

// Values beyond these limits are no measurement, and would overflow a range.
const (
	largestShown  = 1e30
	smallestShown = 1e-30
)

const (
	// roughTicks is about how many ticks an axis gets.
	roughTicks = 5
	// shortLogAxis is the most decades that leave room to label 2 and 5.
	shortLogAxis = 2.5
)

func (a Axis) shows(value float64) bool {
	return math.Abs(value) < largestShown && (!a.Log || value > smallestShown)
}

// fit returns the range in which the axis shows data.
func (a Axis) fit(data extent) (low, high float64) {
	switch {
	case a.Max > a.Min:
		return a.Min, a.Max
	case len(a.Names) > 0:
		return -0.5, float64(len(a.Names)) - 0.5
	case a.Log:
		return a.fitLog(data)
	}
	low, high = min(data.low, 0), max(data.high, 0)
	if high-low < smallestShown {
		return 0, 1
	}
	if a.Tight {
		return low, high
	}
	// Widening the range to whole steps can call for a longer step, once.
	for range 2 {
		step := a.step(low, high)
		low, high = step*math.Floor(low/step+1e-9), step*math.Ceil(high/step-1e-9)
	}
	return low, high
}

func (a Axis) fitLog(data extent) (low, high float64) {
	if data.low > data.high {
		data = extent{1, 10}
	}
	low = max(data.low, a.Floor)
	if a.Tight && data.high > 1.01*low {
		return low, data.high
	}
	low = math.Pow10(int(math.Floor(math.Log10(low) + 1e-9)))
	top := max(data.high, 10*low)
	decade := math.Pow10(int(math.Ceil(math.Log10(top) - 1e-9)))
	// End at a labelled tick. Only a short axis has any between decades.
	for _, high := range []float64{decade / 5, decade / 2} {
		if high >= top && math.Log10(high/low) < shortLogAxis {
			return low, high
		}
	}
	return low, decade
}

// step returns 1, 2 or 5 times a power of ten.
func (a Axis) step(low, high float64) float64 {
	rough := (high - low) / roughTicks
	if a.Step > 0 && a.Step > rough/3 {
		return a.Step
	}
	decade := math.Pow10(int(math.Floor(math.Log10(rough))))
	leading := rough / decade
	switch {
	case leading < 1.5:
		return decade
	case leading < 3.3:
		return 2 * decade
	case leading < 7:
		return 5 * decade
	}
	return 10 * decade
}

// ticks returns the marks between low and high. One with no label is minor.
func (a Axis) ticks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	format := a.Format
	if format == nil {
		format = Number
	}
	// A tick at either end must survive the rounding of its own value.
	add := func(value float64, labelled bool) {
		slack := 1e-9 * math.Abs(value)
		if value < low-slack || value > high+slack {
			return
		}
		tick := plot.Tick{Value: min(max(value, low), high)}
		if labelled {
			tick.Label = format(value)
		}
		ticks = append(ticks, tick)
	}
	switch {
	case len(a.Names) > 0:
		const mostNames, longestName = 10, 14
		every := (len(a.Names) + mostNames - 1) / mostNames
		for i := 0; i < len(a.Names); i += every {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(printable(a.Names[i]), longestName)})
		}
	case a.Log:
		first, last := int(math.Floor(math.Log10(low))), int(math.Ceil(math.Log10(high)))
		decades := math.Log10(high / low)
		every := 1 + int(decades/7)
		for exponent := first; exponent <= last; exponent++ {
			add(math.Pow10(exponent), exponent%every == 0)
			if decades < 5 {
				add(2*math.Pow10(exponent), decades < shortLogAxis)
				add(5*math.Pow10(exponent), decades < shortLogAxis)
			}
		}
	default:
		step := a.step(low, high)
		for i := math.Floor(low / step); i <= math.Ceil(high/step); i++ {
			add(i*step, true)
		}
	}
	return ticks
}

// Number writes three significant digits, and whole numbers in full.
func Number(value float64) string {
	size := math.Abs(value)
	switch {
	case math.IsNaN(value):
		return "–"
	case size == 0:
		return "0"
	case size >= 1e9 || size < 1e-6:
		return strconv.FormatFloat(value, 'g', 3, 64)
	case size >= 100:
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Percent writes a share of one as a percentage.
func Percent(share float64) string {
	if math.IsNaN(share) {
		return Number(share)
	}
	return Number(100*share) + "%"
}
