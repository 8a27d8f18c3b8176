package hw

import (
	"math"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// guardTable is pi2_guard. The core has no multiplier to spare, so it is given its
// levels in bytes at the link's rate, and does not measure a queue's own rate.
//
// The entry itself is kept in memory. A core of version 1.0 has no guard: it takes the
// entry all the same, as the controller writes one by default.
type guardTable struct{}

func (guardTable) entries(c *Core) (map[uint64]values, error) {
	minor, err := reg.Minor.Read(c.bus)
	if err != nil {
		return nil, err
	}
	if minor > 0 {
		// The registers have the last word: the core may have been reset, or the agent restarted.
		overload, err := reg.GuardOverload.Read(c.bus)
		switch {
		case err != nil || overload == 0:
			return nil, err
		case c.guard == nil:
			return map[uint64]values{0: {}}, nil
		}
	}
	if c.guard == nil {
		return nil, nil
	}
	return map[uint64]values{0: c.guard}, nil
}

func (guardTable) store(c *Core, _ uint64, parameters values) error {
	c.guard = parameters
	if minor, err := reg.Minor.Read(c.bus); err != nil || minor == 0 {
		return err
	}
	bytesPerMicrosecond := math.Ldexp(float64(parameters["guard_rate"]), -16)
	if bytesPerMicrosecond == 0 {
		shaper, err := reg.Rate.Read(c.bus)
		if err != nil {
			return err
		}
		bytesPerMicrosecond = math.Ldexp(float64(shaper*c.clockHz), -rateFraction) / 1e6
	}
	level := func(name string) uint64 {
		return uint64(min(math.Ceil(float64(parameters[name])*bytesPerMicrosecond), float64(reg.GuardBytes.Max())))
	}
	overload := parameters["guard_overload"]
	if parameters != nil {
		overload = max(overload, 1) // It stands for the entry.
	}
	return c.set(
		setting{reg.GuardOverloadBytes, level("guard_overload_delay")}, setting{reg.GuardFallbackBytes, level("guard_fallback_delay")},
		setting{reg.GuardOverload, overload}, setting{reg.GuardBytes, level("guard_delay")}, setting{reg.SlowLink, parameters["slow_link"]},
	)
}
