package hw

import (
	"errors"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// guardTable is pi2_guard. The core has no multiplier to spare, so it is given its
// levels in bytes at the link's rate, and does not measure a queue's own rate.
//
// The entry itself is noted in registers that the core ignores. A core of version 1.0 has
// neither those nor a guard. It takes the entry all the same, into the agent's memory,
// as the controller writes one by default.
type guardTable struct{}

var guardNotes = map[string]reg.Field{
	"guard_delay": reg.NotedDelay, "guard_overload": reg.GuardOverload, "guard_overload_delay": reg.NotedOverloadDelay,
	"guard_fallback_delay": reg.NotedFallbackDelay, "guard_rate": reg.NotedRate, "guard_sample_time": reg.NotedSampleTime,
	"guard_sample_bytes": reg.NotedSampleBytes, "slow_link": reg.SlowLink,
}

func (guardTable) entries(c *Core) (map[uint64]values, error) {
	exists, err := reg.NotedGuard.Read(c.guard)
	if err != nil || exists == 0 {
		return nil, err
	}
	parameters := values{}
	for name, field := range guardNotes {
		if parameters[name], err = field.Read(c.guard); err != nil {
			return nil, err
		}
	}
	return map[uint64]values{0: parameters}, nil
}

func (guardTable) store(c *Core, _ uint64, parameters values) error {
	for name, field := range guardNotes {
		if err := field.Write(c.guard, parameters[name]); err != nil {
			return err
		}
	}
	if err := reg.NotedGuard.Write(c.guard, uint64(min(len(parameters), 1))); err != nil {
		return err
	}
	return c.armGuard()
}

// armGuard sets the levels from the entry, or with none turns the guard off.
func (c *Core) armGuard() error {
	found, err := guardTable{}.entries(c)
	if err != nil {
		return err
	}
	delay := func(name string) time.Duration { return time.Duration(found[0][name]) * time.Microsecond }
	return c.setGuardLevels(8e6*math.Ldexp(float64(found[0]["guard_rate"]), -16),
		delay("guard_delay"), delay("guard_overload_delay"), delay("guard_fallback_delay"))
}

// rescaleGuard follows a new rate with an entry's levels, or with those that the on-chip PI started with.
func (c *Core) rescaleGuard() error {
	noted, notedErr := reg.NotedGuard.Read(c.guard)
	if noted == 1 || notedErr != nil {
		return errors.Join(notedErr, c.armGuard())
	}
	level, levelErr := reg.GuardBytes.Read(c.guard)
	target, targetErr := reg.PITarget.Read(c.bus)
	if err := errors.Join(levelErr, targetErr); err != nil || level == 0 {
		return err
	}
	config := aqm.Default(aqm.DualPI2)
	config.Target = time.Duration(target) * time.Microsecond
	levels := config.GuardLevels()
	return c.setGuardLevels(0, levels.Usual, levels.Overload, levels.Fallback)
}

// setGuardLevels goes by the lower of a rate in bits per second and the shaper's. 0 is unknown.
func (c *Core) setGuardLevels(rate float64, usual, overload, fallback time.Duration) error {
	shaped, err := c.rate()
	if rate == 0 || (shaped > 0 && shaped < rate) {
		rate = shaped
	}
	write := func(field reg.Field, delay time.Duration) {
		if err == nil {
			err = field.Write(c.guard, uint64(min(math.Ceil(delay.Seconds()*rate/8), float64(field.Max()))))
		}
	}
	write(reg.GuardOverloadBytes, overload)
	write(reg.GuardFallbackBytes, fallback)
	write(reg.GuardBytes, usual)
	return err
}
