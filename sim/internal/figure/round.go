package figure

import "math"

// Round keeps six significant digits, which is more than a run can measure and
// keeps files small.
func Round(value float64) float64 { return RoundTo(value, 6) }

// RoundTo keeps the given number of significant digits, and every whole one.
func RoundTo(value float64, digits int) float64 {
	if value == 0 {
		return 0
	}
	scale := math.Pow10(max(digits-1-int(math.Floor(math.Log10(math.Abs(value)))), 0))
	return math.Round(value*scale) / scale
}
