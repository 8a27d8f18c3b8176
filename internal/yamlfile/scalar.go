package yamlfile

import (
	"fmt"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
)

var durationType = reflect.TypeFor[time.Duration]()

// decodeScalar reads text by the type of its target alone. What YAML would make
// of it plays no part, so "no" stays a name and 010 stays ten.
func decodeScalar(text string, target reflect.Value, tags field) error {
	switch {
	case target.Type() == durationType:
		value, err := units.ParseDuration(text)
		target.SetInt(int64(value))
		return err
	case target.Kind() == reflect.String && len(tags.enum) > 0:
		value, err := Choose(text, tags.enum...)
		target.SetString(value)
		return err
	case target.Kind() == reflect.String:
		target.SetString(text)
		return nil
	case target.Kind() == reflect.Bool:
		value, err := ParseBool(text)
		target.SetBool(value)
		return err
	case target.CanFloat():
		value, err := parseNumber(text, tags.unit)
		target.SetFloat(value)
		return err
	case target.CanInt(), target.CanUint():
		return decodeInteger(text, target, tags.unit)
	}
	return fmt.Errorf("cannot be read into a %s", target.Type())
}

// ParseBool reads true, yes and on, and false, no and off, in any letter case.
func ParseBool(text string) (bool, error) {
	switch fold(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("expected true or false, found %q", printable(text))
}

func parseNumber(text, unit string) (float64, error) {
	if unit == "rate" {
		rate, err := units.ParseRate(text)
		return float64(rate), err
	}
	value, suffix, err := units.Split(text)
	switch {
	case err != nil, suffix == "":
		return value, err
	case unit == "bytes":
		size, err := units.ParseSize(text)
		return float64(size), err
	case unit == "fraction" && suffix == "%":
		return value / 100, nil
	case unit == "percent" && suffix == "%",
		unit == "hz" && strings.EqualFold(suffix, "hz"),
		unit == "packets" && units.IsPackets(suffix):
		return value, nil
	case unit == "packets":
		return 0, fmt.Errorf("expected a number of packets, found %q", text)
	}
	return 0, fmt.Errorf("expected a number, found %q", text)
}

func decodeInteger(text string, target reflect.Value, unit string) error {
	value, err := parseInteger(strings.TrimSpace(text), unit)
	switch {
	case err != nil:
		return err
	case target.CanInt() && value.IsInt64() && !target.OverflowInt(value.Int64()):
		target.SetInt(value.Int64())
	case target.CanUint() && value.IsUint64() && !target.OverflowUint(value.Uint64()):
		target.SetUint(value.Uint64())
	case target.CanUint() && value.Sign() < 0:
		return fmt.Errorf("%q is negative", text)
	default:
		return fmt.Errorf("%q is out of range", text)
	}
	return nil
}

// parseInteger keeps all 64 bits of a plain integer, such as a seed, and goes
// through a float only for forms like 1e4 and 10kB.
func parseInteger(text, unit string) (*big.Int, error) {
	digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x")
	if isHex {
		if value, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return new(big.Int).SetUint64(value), nil
		}
	}
	if value, err := strconv.ParseUint(text, 10, 64); err == nil {
		return new(big.Int).SetUint64(value), nil
	}
	value, err := parseNumber(text, unit)
	switch {
	case err != nil:
		return nil, err
	case value != math.Trunc(value) && unit == "percent":
		return nil, fmt.Errorf("expected a whole percentage such as 10%%, found %q", text)
	case value != math.Trunc(value):
		return nil, fmt.Errorf("expected a whole number, found %q", text)
	case math.Abs(value) > 1<<53:
		return nil, fmt.Errorf("%q is out of range", text)
	}
	return big.NewInt(int64(value)), nil
}

// formatScalar is the inverse of decodeScalar. It reports whether the result is
// text, as opposed to a number or a truth value.
func formatScalar(value reflect.Value, unit string) (text string, isText bool) {
	switch {
	case value.Type() == durationType:
		return units.FormatDuration(time.Duration(value.Int())), true
	case value.Kind() == reflect.String:
		return value.String(), true
	case value.Kind() == reflect.Bool:
		return strconv.FormatBool(value.Bool()), false
	case value.CanFloat() && unit == "rate":
		return units.Rate(value.Float()).String(), true
	case value.CanFloat():
		return strconv.FormatFloat(value.Float(), 'f', -1, value.Type().Bits()), false
	case value.CanInt() && unit == "percent":
		return strconv.FormatInt(value.Int(), 10) + "%", true
	case value.CanInt():
		return strconv.FormatInt(value.Int(), 10), false
	case value.CanUint():
		return strconv.FormatUint(value.Uint(), 10), false
	}
	return fmt.Sprint(value), true
}
