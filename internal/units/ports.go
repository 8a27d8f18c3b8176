package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// PortRange is one switch port, or a range of them such as 1-48.
type PortRange struct{ First, Last uint32 }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *PortRange) UnmarshalText(text []byte) error {
	firstText, lastText, isRange := strings.Cut(string(text), "-")
	if !isRange {
		lastText = firstText
	}
	first, firstErr := strconv.ParseUint(strings.TrimSpace(firstText), 10, 16)
	last, lastErr := strconv.ParseUint(strings.TrimSpace(lastText), 10, 16)
	if firstErr != nil || lastErr != nil || first > last {
		return fmt.Errorf("%.40q is neither a port up to %d nor a range like 1-48", text, math.MaxUint16)
	}
	*r = PortRange{uint32(first), uint32(last)}
	return nil
}
