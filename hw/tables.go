package hw

import (
	"maps"
	"math"
	"slices"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// values holds the keys or the action parameters of a table entry, by their P4 names.
type values map[string]uint64

// table is a table of the P4 program, kept in a core's registers. An entry is known
// by its DSCP, which is 0 in the tables that have only the port as their key.
type table interface {
	// entries returns the parameters of each entry that exists.
	entries(c *Core) (map[uint64]values, error)
	// store adds or replaces an entry, or with nil parameters removes it.
	store(c *Core, dscp uint64, parameters values) error
}

// portTable has at most one entry in a core. A bit of ENTRIES says whether it does.
type portTable struct {
	bit    uint64
	fields map[string]reg.Field
	absent values // the P4 program's default action, where that is not 0
}

var (
	portSettings = portTable{
		bit: 1 << 0,
		fields: map[string]reg.Field{
			"dual": reg.Dual, "l4s": reg.L4S, "any_ect": reg.AnyECT, "source": reg.Source, "squared": reg.Squared,
			"coupling": reg.Coupling, "ecn_max": reg.ECNMax, "limit": reg.Limit, "min_backlog": reg.MinBacklog,
			"watchdog": reg.Watchdog, "classic_share": reg.ClassicShare,
		},
		absent: values{"limit": 10000},
	}
	stepSettings = portTable{
		bit: 1 << 1,
		fields: map[string]reg.Field{
			"step_in_packets": reg.StepInPackets, "step_thresh": reg.StepThresh,
			"step_range": reg.StepRange, "min_qlen_step": reg.MinQlenStep,
		},
	}
	rampSettings = portTable{
		bit: 1 << 2,
		fields: map[string]reg.Field{
			"ramp_in_packets": reg.RampInPackets, "ramp_weight": reg.RampWeight, "ramp_floor": reg.RampFloor,
			"ramp_ceiling": reg.RampCeiling, "ramp_slope": reg.RampSlope, "ramp_max": reg.RampMax,
		},
	}

	tables = map[string]table{
		"pi2_port": mainTable{portSettings}, "pi2_step": stepSettings, "pi2_ramp": rampSettings, "pi2_dscp": dscpTable{},
		"pi2_guard": guardTable, "pi2_discard": discardTable, "pi2_gaps": gapsTable,
	}
)

func (t portTable) entries(c *Core) (map[uint64]values, error) {
	existing, err := reg.Entries.Read(c.bus)
	if err != nil || existing&t.bit == 0 {
		return nil, err
	}
	parameters := values{}
	for name, field := range t.fields {
		if parameters[name], err = field.Read(c.bus); err != nil {
			return nil, err
		}
	}
	return map[uint64]values{0: parameters}, nil
}

func (t portTable) store(c *Core, _ uint64, parameters values) error {
	exists := t.bit
	if parameters == nil {
		parameters, exists = t.absent, 0
	}
	var settings []setting
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		_, known := t.fields[name]
		if !known && parameters[name] != 0 {
			return unimplemented("the FPGA core has no %s", featureOf(name))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t.fields)) {
		settings = append(settings, setting{t.fields[name], parameters[name]})
	}
	if t.bit == stepSettings.bit {
		settings = append(settings, setting{reg.StepOn, exists / t.bit})
	}
	if err := c.set(settings...); err != nil {
		return err
	}
	return c.replaceBits(reg.Entries, t.bit, exists)
}

// featureOf says what a table or parameter that the core lacks is for.
func featureOf(name string) string {
	switch name {
	case "protect", "pi2_protect":
		return "queue protection"
	case "placeholder":
		return "placeholders, and needs none"
	case "l2":
		return "forwarding"
	}
	return name
}

// mainTable is pi2_port, two of whose parameters differ from their registers.
type mainTable struct{ portTable }

func (t mainTable) entries(c *Core) (map[uint64]values, error) {
	if err := c.noticeReset(); err != nil {
		return nil, err
	}
	c.wasReset = false
	found, err := t.portTable.entries(c)
	for _, parameters := range found {
		parameters["classic_share"] = uint64(math.Round(float64(parameters["classic_share"]) * 100 / 256))
		if c.law != nil && parameters["source"] == sourceOnChip {
			parameters["source"] = sourceController
		}
	}
	return found, err
}

func (t mainTable) store(c *Core, _ uint64, parameters values) error {
	if parameters["source"] == sourceOnChip && c.onChipPI == 0 {
		return unimplemented("this core was built without the on-chip PI")
	}
	if parameters != nil {
		// 256ths, rounded up so that C never gets less than it was promised.
		parameters = maps.Clone(parameters)
		parameters["classic_share"] = min((parameters["classic_share"]*256+99)/100, reg.ClassicShare.Max())
		if c.law != nil && parameters["source"] == sourceController {
			parameters["source"] = sourceOnChip
		}
	}
	// A core that ran its own PI carries on from the same p'.
	prob, err := c.prob()
	if err == nil {
		err = reg.Prob.Write(c.bus, prob)
	}
	if err == nil {
		err = t.portTable.store(c, 0, parameters)
	}
	if err == nil {
		err = c.armGuard()
	}
	if err == nil {
		c.configured = parameters != nil
	}
	return err
}

// dscpTable is a bit for each DSCP in one of two masks.
type dscpTable struct{}

var dscpMasks = [2]reg.Field{queueC: reg.DSCPToC, queueL: reg.DSCPToL}

func (dscpTable) entries(c *Core) (map[uint64]values, error) {
	found := map[uint64]values{}
	for queue, field := range dscpMasks {
		mask, err := field.Read(c.bus)
		if err != nil {
			return nil, err
		}
		for dscp := range uint64(64) {
			if mask>>dscp&1 == 1 {
				found[dscp] = values{"queue": uint64(queue)}
			}
		}
	}
	return found, nil
}

func (dscpTable) store(c *Core, dscp uint64, parameters values) error {
	var bits [2]uint64
	queue := parameters["queue"]
	if parameters != nil {
		bits[queue] = 1 << dscp
	}
	// The new bit is set before the old one is cleared, so no packet finds neither.
	if err := c.replaceBits(dscpMasks[queue], 1<<dscp, bits[queue]); err != nil {
		return err
	}
	return c.replaceBits(dscpMasks[1-queue], 1<<dscp, 0)
}

// clear removes every entry, and sets p' to 0.
func (c *Core) clear() error {
	for _, t := range []table{portSettings, stepSettings, rampSettings, guardTable, discardTable, gapsTable} {
		if err := t.store(c, 0, nil); err != nil {
			return err
		}
	}
	c.configured, c.wasReset = false, false
	return c.set(setting{reg.DSCPToC, 0}, setting{reg.DSCPToL, 0}, setting{reg.Prob, 0}, setting{reg.Sequence, 0})
}
