package units

import (
	"strings"
	"time"
)

// longest keeps every time exact to the nanosecond in a float64.
const longest = 10 * 24 * time.Hour

var durations = quantity{name: "time", examples: "10ms, 250us or 1.5s", largest: float64(longest), scale: timeScale}

// micro maps the micro sign and the Greek letter, which look alike, to u.
var micro = strings.NewReplacer("\u00b5", "u", "\u03bc", "u")

func timeScale(unit string) float64 {
	switch micro.Replace(strings.ToLower(unit)) {
	case "ns", "nsec", "nsecs", "nanosecond", "nanoseconds":
		return float64(time.Nanosecond)
	case "us", "usec", "usecs", "microsecond", "microseconds":
		return float64(time.Microsecond)
	case "ms", "msec", "msecs", "millisecond", "milliseconds":
		return float64(time.Millisecond)
	case "s", "sec", "secs", "second", "seconds":
		return float64(time.Second)
	case "m", "min", "mins", "minute", "minutes":
		return float64(time.Minute)
	case "h", "hr", "hour", "hours":
		return float64(time.Hour)
	}
	return 0
}

// ParseDuration reads 10ms, 10 ms, 0.01s, 250µs, 1m30s and the like.
func ParseDuration(text string) (time.Duration, error) {
	value, err := durations.parse(text)
	if err == nil {
		return time.Duration(value), nil
	}
	compound, compoundErr := time.ParseDuration(strings.TrimSpace(text))
	if compoundErr == nil && compound > 0 && compound <= longest {
		return compound, nil
	}
	return 0, err
}

// FormatDuration writes a time in one ASCII unit, such as 250us or 90s.
func FormatDuration(d time.Duration) string {
	if d == 0 {
		return "0s"
	}
	return format(float64(d), []step{{1e9, "s"}, {1e6, "ms"}, {1e3, "us"}, {1, "ns"}})
}

// Milliseconds returns d in milliseconds, with the fraction.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// DurationFlag is a command-line flag value that reads what ParseDuration does:
//
//	flags.Var((*units.DurationFlag)(&delay), "delay", "...")
type DurationFlag time.Duration

// String implements pflag.Value.
func (d *DurationFlag) String() string {
	if *d == 0 {
		return "0" // pflag leaves this default out of the help text.
	}
	return FormatDuration(time.Duration(*d))
}

// Set implements pflag.Value.
func (d *DurationFlag) Set(text string) error {
	value, err := ParseDuration(text)
	*d = DurationFlag(value)
	return err
}

// Type implements pflag.Value.
func (*DurationFlag) Type() string { return "time" }
