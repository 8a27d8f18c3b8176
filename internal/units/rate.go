package units

import (
	"strings"
	"time"
)

// Rate is a rate in bits per second. It is also a command-line flag value.
type Rate float64

// Common rates.
const (
	Kbit Rate = 1e3
	Mbit Rate = 1e6
	Gbit Rate = 1e9
)

var rates = quantity{name: "rate", examples: "40mbit or 1.5 Gb/s", largest: 1e15, scale: rateScale}

func rateScale(unit string) float64 {
	multiple := prefixOf(unit, "B/s", "B/sec", "Bps")
	if multiple != 0 {
		return 8 * multiple
	}
	if strings.HasSuffix(unit, "B/S") {
		return 0 // In capitals, bits cannot be told from bytes.
	}
	lower := strings.ToLower(unit)
	multiple = prefixOf(lower, "byte/s", "bytes/s", "byte/sec", "bytes/sec")
	if multiple != 0 {
		return 8 * multiple
	}
	return prefixOf(lower, "bit", "bits", "bit/s", "bits/s", "bit/sec", "bits/sec", "b/s", "b/sec", "bps")
}

// ParseRate reads 40mbit, 40Mbit/s, 40 Mb/s, 40Mbps, 5MB/s and the like.
func ParseRate(text string) (Rate, error) {
	value, err := rates.parse(text)
	return Rate(value), err
}

// String writes the rate as tc would, such as 40mbit.
func (r Rate) String() string {
	return format(float64(r), []step{{1e9, "gbit"}, {1e6, "mbit"}, {1e3, "kbit"}, {1, "bit"}})
}

// Time returns how long the given bytes take to send. It is 0 at a rate of 0.
func (r Rate) Time(bytes int) time.Duration {
	if r <= 0 {
		return 0
	}
	return time.Duration(float64(bytes) * 8 * float64(time.Second) / float64(r))
}

// Set implements pflag.Value.
func (r *Rate) Set(text string) (err error) {
	*r, err = ParseRate(text)
	return err
}

// Type implements pflag.Value.
func (*Rate) Type() string { return "rate" }

// MarshalText implements encoding.TextMarshaler.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Rate) UnmarshalText(text []byte) error { return r.Set(string(text)) }
