package units

import "strings"

// Size is a number of bytes.
type Size int64

var sizes = quantity{name: "size", examples: "1500B, 10kB or 1MiB", largest: 1e15, scale: sizeScale}

// sizeScale reads a small b as bytes too, as tc does.
func sizeScale(unit string) float64 {
	lower := strings.ToLower(unit)
	multiple := prefixOf(lower, "bit", "bits")
	if multiple != 0 {
		return multiple / 8
	}
	return prefixOf(lower, "b", "byte", "bytes")
}

// ParseSize reads 1500B, 10 kB (10,000 bytes), 16KiB (16,384) and the like.
func ParseSize(text string) (Size, error) {
	value, err := sizes.parse(text)
	return Size(value), err
}

// String writes the size with a decimal prefix, such as 1.5kB.
func (s Size) String() string {
	return format(float64(s), []step{{1e9, "GB"}, {1e6, "MB"}, {1e3, "kB"}, {1, "B"}})
}

// MarshalText implements encoding.TextMarshaler.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSize(string(text))
	return err
}

// IsPackets reports whether unit is a spelling of "packets".
func IsPackets(unit string) bool {
	switch strings.ToLower(unit) {
	case "p", "pkt", "pkts", "packet", "packets":
		return true
	}
	return false
}
