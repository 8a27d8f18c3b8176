package hw

import (
	"errors"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// The minor versions of the register map that brought the guard in bytes, and the discard at the head.
const (
	versionGuard   = 1
	versionDiscard = 2
)

// notedTable is a table with one entry that an older core has no registers for. Such a core
// takes the entry into the agent's memory, since a controller writes it by default.
type notedTable struct {
	version uint64
	exists  reg.Field
	fields  map[string]reg.Field
}

var (
	guardTable = notedTable{versionGuard, reg.NotedGuard, map[string]reg.Field{
		"guard_delay": reg.NotedDelay, "guard_overload": reg.GuardOverload, "guard_overload_delay": reg.NotedOverloadDelay,
		"guard_fallback_delay": reg.NotedFallbackDelay, "guard_rate": reg.NotedRate, "guard_sample_time": reg.NotedSampleTime,
		"guard_sample_bytes": reg.NotedSampleBytes, "slow_link": reg.SlowLink,
	}}
	discardTable = notedTable{versionDiscard, reg.NotedDiscard, map[string]reg.Field{"guard_at_head": reg.Discard}}
	gapsTable    = notedTable{versionDiscard, reg.NotedGaps, map[string]reg.Field{
		"gap_max": reg.NotedGapMax, "gap_min": reg.NotedGapMin, "gap_margin": reg.NotedGapMargin,
	}}
)

func (t notedTable) entries(c *Core) (map[uint64]values, error) {
	bus := c.since(t.version)
	exists, err := t.exists.Read(bus)
	if err != nil || exists == 0 {
		return nil, err
	}
	parameters := values{}
	for name, field := range t.fields {
		if parameters[name], err = field.Read(bus); err != nil {
			return nil, err
		}
	}
	return map[uint64]values{0: parameters}, nil
}

func (t notedTable) store(c *Core, _ uint64, parameters values) error {
	if err := t.write(c, parameters); err != nil {
		return err
	}
	if err := t.exists.Write(c.since(t.version), uint64(min(len(parameters), 1))); err != nil {
		return err
	}
	return c.armGuard()
}

func (t notedTable) write(c *Core, parameters values) error {
	for name, field := range t.fields {
		if err := field.Write(c.since(t.version), parameters[name]); err != nil {
			return err
		}
	}
	return nil
}

// armGuard makes the guard follow the table entries, in place of the levels that it had with no host.
func (c *Core) armGuard() error {
	guard, guardErr := guardTable.entries(c)
	discard, discardErr := discardTable.entries(c)
	if err := errors.Join(guardErr, discardErr); err != nil {
		return err
	}
	return c.setGuard(guard[0], discard[0])
}

// setGuard takes the parameters of pi2_guard and pi2_discard. Unless the core discards at the
// head, it is given its levels in bytes, at the lower of the entry's rate and the shaper's.
func (c *Core) setGuard(guard, discard values) error {
	shaped, err := c.rate()
	rate := 8e6 * math.Ldexp(float64(guard["guard_rate"]), -16)
	switch {
	case discard["guard_at_head"] == 1 && c.minor >= versionDiscard:
		rate = 0
	case rate == 0 || shaped > 0 && shaped < rate:
		rate = shaped
	}
	setBytes := func(field reg.Field, delay string) error {
		bytes := math.Ceil(float64(guard[delay]) * rate / 8e6)
		return field.Write(c.since(versionGuard), uint64(min(bytes, float64(field.Max()))))
	}
	return errors.Join(err, guardTable.write(c, guard), discardTable.write(c, discard),
		setBytes(reg.GuardOverloadBytes, "guard_overload_delay"), setBytes(reg.GuardFallbackBytes, "guard_fallback_delay"),
		setBytes(reg.GuardBytes, "guard_delay"))
}

// guardAlone gives a core that has no controller the guard of config.
func (c *Core) guardAlone(config aqm.Config) error {
	levels := config.GuardLevels()
	return c.setGuard(values{
		"guard_delay": uint64(levels.Usual.Microseconds()), "guard_overload_delay": uint64(levels.Overload.Microseconds()),
		"guard_fallback_delay": uint64(levels.Fallback.Microseconds()), "guard_overload": uint64(math.Round(math.Ldexp(levels.OverloadProb, 24))),
	}, values{"guard_at_head": 1})
}

// rescaleGuard makes levels in bytes follow a new rate.
func (c *Core) rescaleGuard() error {
	noted, notedErr := reg.NotedGuard.Read(c.since(versionGuard))
	if noted == 1 || notedErr != nil {
		return errors.Join(notedErr, c.armGuard())
	}
	level, levelErr := reg.GuardBytes.Read(c.since(versionGuard))
	target, targetErr := reg.PITarget.Read(c.bus)
	if err := errors.Join(levelErr, targetErr); err != nil || level == 0 {
		return err
	}
	config := aqm.Default(aqm.DualPI2)
	config.Target = time.Duration(target) * time.Microsecond
	return c.guardAlone(config)
}
