package hw

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/units"
)

// The minor versions of the register map that brought the guard in bytes, and the discard at the head.
const (
	versionGuard   = 1
	versionDiscard = 2
)

// notedTable is a table with one entry, whose registers came with a later version of the map.
// For an older core the agent keeps the entry in its own memory, since controllers write it by default.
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

// setGuard takes the parameters of pi2_guard and pi2_discard. Unless a discard at the head is free, the
// core is also given its levels in bytes, at the lower of the entry's rate and the shaper's.
func (c *Core) setGuard(guard, discard values) error {
	shaped, err := c.rate()
	rate := 8e6 * math.Ldexp(float64(guard["guard_rate"]), -16)
	usual := float64(guard["guard_delay"])
	if rate == 0 || shaped > 0 && shaped < rate {
		rate = shaped
	}
	if discard["guard_at_head"] == 1 && c.minor >= versionDiscard {
		usual *= 2.0 / 3 // As in rtl/pi2_engine.sv.
		if c.cInMemory == 0 {
			rate = 0
		}
	}
	setBytes := func(field reg.Field, delay float64) error {
		bytes := math.Ceil(min(delay, usual) * rate / 8e6)
		return field.Write(c.since(versionGuard), uint64(min(bytes, float64(field.Max()))))
	}
	return errors.Join(err, guardTable.write(c, guard), discardTable.write(c, discard), setBytes(reg.GuardBytes, usual),
		setBytes(reg.GuardOverloadBytes, float64(guard["guard_overload_delay"])), setBytes(reg.GuardFallbackBytes, float64(guard["guard_fallback_delay"])))
}

// guardAlone gives a core that has no controller the guard of config, and the LIMIT and
// SLOW_LINK that suit its rate. rtl/pi2_engine.sv derives the same values for after a reset.
func (c *Core) guardAlone(config aqm.Config) error {
	const shortestPacket, slowPackets = 46, 5
	levels := config.GuardLevels()
	rate, err := c.rate()
	if err != nil {
		return err
	}
	rate = cmp.Or(rate, 8*float64(c.beatBytes*c.clockHz))
	limit := max(uint64(config.Limit), uint64(levels.Usual.Seconds()*rate/8/shortestPacket))
	if err := reg.Limit.Write(c.bus, min(limit, reg.Limit.Max())); err != nil {
		return err
	}
	var slow uint64
	if units.Rate(rate).Time(slowPackets*config.MTU) > config.Target {
		slow = 1
	}
	return c.setGuard(values{
		"slow_link":   slow,
		"guard_delay": uint64(levels.Usual.Microseconds()), "guard_overload_delay": uint64(levels.Overload.Microseconds()),
		"guard_fallback_delay": uint64(levels.Fallback.Microseconds()), "guard_overload": uint64(math.Round(math.Ldexp(levels.OverloadProb, 24))),
	}, values{"guard_at_head": 1})
}

// followRate updates the settings that depend on the shaper's rate.
func (c *Core) followRate() error {
	noted, notedErr := reg.NotedGuard.Read(c.since(versionGuard))
	if noted == 1 || notedErr != nil {
		return errors.Join(notedErr, c.armGuard())
	}
	entries, entriesErr := reg.Entries.Read(c.bus)
	source, sourceErr := reg.Source.Read(c.bus)
	target, targetErr := reg.PITarget.Read(c.bus)
	if err := errors.Join(entriesErr, sourceErr, targetErr); err != nil || entries != 0 || source != sourceOnChip {
		return err
	}
	config := aqm.Default(aqm.DualPI2)
	config.Target = time.Duration(target) * time.Microsecond
	return c.guardAlone(config)
}
