package aqm

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
)

// Threshold is a depth of queue, either as a time or as a number of packets.
type Threshold struct {
	Time    time.Duration
	Packets int
}

// String writes the threshold like 1ms or 5p.
func (t Threshold) String() string {
	if t.Packets != 0 {
		return strconv.Itoa(t.Packets) + "p"
	}
	return units.FormatDuration(t.Time)
}

// MarshalText implements encoding.TextMarshaler.
func (t Threshold) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads a time, or packets as in 5p, 5pkt or 5 packets.
func (t *Threshold) UnmarshalText(text []byte) error {
	count, unit, err := units.Split(string(text))
	if err == nil && units.IsPackets(unit) {
		if count < 0 || count > maxLimit || count != math.Trunc(count) {
			return fmt.Errorf("%q is not a whole number of packets up to %d", text, maxLimit)
		}
		*t = Threshold{Packets: int(count)}
		return nil
	}
	delay, err := units.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%w, or 5p for packets", err)
	}
	*t = Threshold{Time: delay}
	return nil
}

// DSCP is a Differentiated Services codepoint, 0 to 63.
type DSCP uint8

const maxDSCP = 63

var dscpNames = map[string]DSCP{
	"be": 0, "df": 0, "le": 1, "va": 44, "nqb": 45, "ef": 46,
	"cs0": 0, "cs1": 8, "cs2": 16, "cs3": 24, "cs4": 32, "cs5": 40, "cs6": 48, "cs7": 56,
	"af11": 10, "af12": 12, "af13": 14, "af21": 18, "af22": 20, "af23": 22,
	"af31": 26, "af32": 28, "af33": 30, "af41": 34, "af42": 36, "af43": 38,
}

// UnmarshalText reads a number, or a name such as nqb, ef, cs5 or af41.
func (d *DSCP) UnmarshalText(text []byte) error {
	name := strings.ToLower(strings.TrimSpace(string(text)))
	named, known := dscpNames[name]
	if known {
		*d = named
		return nil
	}
	base := 10
	digits, isHex := strings.CutPrefix(name, "0x")
	if isHex {
		name, base = digits, 16
	}
	number, err := strconv.ParseUint(name, base, 8)
	if err != nil || number > maxDSCP {
		return fmt.Errorf("%.40q is not a DSCP: expected 0 to %d, or a name such as nqb, ef or cs5", text, maxDSCP)
	}
	*d = DSCP(number)
	return nil
}
