package figure

import (
	"math"
	"strconv"
	"strings"
)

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

// WithInterval adds half an interval's width to a figure as it is shown, in the same
// unit and to the same decimal.
func WithInterval(shown string, half float64) string {
	digits, unit := shown, ""
	number, isShare := strings.CutSuffix(shown, "%")
	if isShare {
		digits, unit, half = number, "%", 100*half
	}
	_, decimals, _ := strings.Cut(digits, ".")
	return digits + " ± " + strconv.FormatFloat(half, 'f', len(decimals), 64) + unit
}

// Format writes three significant digits, and never an exponent.
func Format(value float64) string {
	value = RoundTo(value, 3)
	if value == 0 {
		return "0"
	}
	decimals := max(2-int(math.Floor(math.Log10(math.Abs(value)))), 0)
	return strconv.FormatFloat(value, 'f', decimals, 64)
}
