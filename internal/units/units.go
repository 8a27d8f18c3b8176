// Package units reads and writes rates, sizes and times as people spell them.
//
// A bare number is refused wherever a unit belongs, except for zero, which
// means the same in every unit. No quantity is negative.
package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// maxText bounds what is parsed, and so what an error message repeats.
const maxText = 64

var leadingNumber = regexp.MustCompile(`^[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?`)

// Split separates a finite number of either sign from the unit after it, which
// may be empty. Spaces of any kind are dropped from the unit.
func Split(text string) (value float64, unit string, err error) {
	if len(text) > maxText {
		return 0, "", errors.New("the value is too long")
	}
	trimmed := strings.TrimSpace(text)
	number := leadingNumber.FindString(trimmed)
	if number == "" {
		return 0, "", fmt.Errorf("%q does not start with a number", text)
	}
	rest := trimmed[len(number):]
	if strings.HasPrefix(rest, ",") {
		return 0, "", fmt.Errorf("%q has a comma: write decimals with a point, and thousands without a separator", text)
	}
	value, err = strconv.ParseFloat(strings.ReplaceAll(number, "_", ""), 64)
	if err != nil {
		return 0, "", fmt.Errorf("%q is out of range", text)
	}
	return value, withoutSpaces(rest), nil
}

func withoutSpaces(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsSpace), "")
}

// quantity describes one kind of value to parse.
type quantity struct {
	name     string
	examples string
	largest  float64
	// scale gives the size of a unit, or 0 for a unit it does not know.
	scale func(unit string) float64
}

func (q quantity) parse(text string) (float64, error) {
	value, unit, err := Split(text)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%w; a %s looks like %s", err, q.name, q.examples)
	case value < 0:
		return 0, fmt.Errorf("%q is negative", text)
	case unit == "" && value == 0:
		return 0, nil
	case unit == "":
		return 0, fmt.Errorf("%q needs a unit, as in %s", text, q.examples)
	}
	scale := q.scale(unit)
	if scale == 0 {
		return 0, fmt.Errorf("%q is not a unit of %s; write it like %s", unit, q.name, q.examples)
	}
	scaled := value * scale
	if scaled > q.largest {
		return 0, fmt.Errorf("%q is too large", text)
	}
	// Rounding makes 0.04gbit and 40mbit the very same number.
	rounded := math.Round(scaled)
	if rounded == 0 && value != 0 {
		return 0, fmt.Errorf("%q is too small", text)
	}
	return math.Abs(rounded), nil
}

// step is a unit that values are written in.
type step struct {
	size float64
	name string
}

// format writes value in the first of the descending steps that it reaches.
func format(value float64, steps []step) string {
	chosen := steps[len(steps)-1]
	for _, candidate := range steps {
		if math.Abs(value) >= candidate.size {
			chosen = candidate
			break
		}
	}
	return strconv.FormatFloat(value/chosen.size, 'f', -1, 64) + chosen.name
}

// prefixes holds the multiples of bits and bytes. Case is ignored, because
// nobody means millibits.
var prefixes = map[string]float64{
	"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12,
	"kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12,
	"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
}

// prefixOf returns the multiple that stands before one of the suffixes, or 0.
func prefixOf(unit string, suffixes ...string) float64 {
	for _, suffix := range suffixes {
		prefix, found := strings.CutSuffix(unit, suffix)
		if found {
			multiple, known := prefixes[strings.ToLower(prefix)]
			if known {
				return multiple
			}
		}
	}
	return 0
}
