package health

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

// Overload sums up a port's episodes of overload (RFC 9332 section 2.5.2.3).
type Overload struct {
	Active   bool   `json:"active"`
	Episodes uint64 `json:"episodes"`
	// Seconds is the length of all episodes together.
	Seconds float64 `json:"seconds"`
	// LastStart and LastSeconds describe the present or the latest episode.
	LastStart   time.Time `json:"last_start,omitzero"`
	LastSeconds float64   `json:"last_seconds"`
}

// overloadHold is the hysteresis: spells of overload less than this far apart
// are one episode, so that a flapping port does not flood the log.
const overloadHold = time.Second

// pieOverload is the drop probability at which DualPI2, by default, is overloaded.
const pieOverload = 0.25

// isOverload reports whether marking has saturated.
func isOverload(c *aqm.Config, prob float64) bool {
	if c.Type == aqm.PIE {
		return prob >= pieOverload
	}
	// With drop_on_overload off, p' stops at 1/k. Compare p' with that, since rounding could leave k p' just
	// under 1.
	return prob >= min(1, 1/binding.Coupling(c))
}

// overloadWatch groups spells of overload into episodes.
type overloadWatch struct {
	Overload
	lastSeen time.Time
}

func (o *overloadWatch) observe(overloaded bool, now time.Time) {
	switch {
	case overloaded && !o.Active:
		o.Active, o.LastStart, o.LastSeconds, o.lastSeen = true, now, 0, now
		o.Episodes++
	case overloaded:
		grown := now.Sub(o.lastSeen).Seconds()
		o.Seconds, o.LastSeconds, o.lastSeen = o.Seconds+grown, o.LastSeconds+grown, now
	case o.Active && now.Sub(o.lastSeen) >= overloadHold:
		o.Active = false
	}
}
