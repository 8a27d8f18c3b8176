package engine

import (
	"slices"
	"time"
)

// Tables that do more than choose an action: they count, meter, age or select.

// State is what the data plane keeps for one entry.
type State struct {
	Count   Count
	Meter   Meter
	LastHit time.Duration
}

// Choice is the calls of which a selector's hash picks one. Entries of one table may share it.
type Choice struct{ outcomes []*outcome }

// SetChoice replaces the calls of a choice. With none, a hit does what a miss does.
func (t *Table) SetChoice(choice *Choice, calls []Call) {
	choice.outcomes = choice.outcomes[:0]
	for _, call := range calls {
		choice.outcomes = append(choice.outcomes, t.outcome(call, 1))
	}
}

// Stateful tells whether entries have a State.
func (t *TableSpec) Stateful() bool { return t.Counted || t.Metered || t.Ages || t.Indirect }

// statefulLookup turns the look-up of a stateful table into an opApply. The function that it
// returns emits what follows the look-up: the write of a direct meter's colour.
func (c *compiler) statefulLookup(spec *jsonTable, table *TableSpec, profiles []jsonProfile, find *step) (after func()) {
	table.Ages, table.Indirect, after = spec.Timeout, spec.Profile != "", func() {}
	table.Counted = slices.ContainsFunc(c.json.Counters, func(a jsonArray) bool { return a.Direct && a.Binding == spec.Name })
	for _, meter := range c.json.Meters {
		if meter.Direct && meter.Binding == spec.Name {
			table.Metered, table.meterInBytes = true, meter.Type == "bytes"
			after = func() {
				done := newBlock()
				c.leaveIf(insn{op: opEqual, a: find.sets[0], b: c.constant(0).slot}, done)
				c.write(c.field(meter.Target), value{slot: table.colour, bits: 2})
				c.jump(done)
				c.enter(done)
			}
		}
	}
	if table.Stateful() {
		table.colour = c.newSlot()
		find.op, find.a, find.sets = opApply, c.constant(0).slot, append(find.sets, find.dst, table.colour)
	}
	for _, profile := range profiles {
		if table.Indirect && profile.Name == spec.Profile && profile.Selector != nil {
			find.a = c.hashOf(*profile.Selector, c.constant(0)).slot
		}
	}
	return after
}

// apply looks an entry up, updates its state, and picks among its choices by the hash.
func (p *Pipeline) apply(t *Table, hash uint64, packet *Packet) *outcome {
	found := t.find(p.slots)
	state := found.state
	state.Count.Packets++
	state.Count.Bytes += uint64(packet.Length)
	state.LastHit = p.now
	p.slots[t.colour] = state.Meter.mark(p.now, packet, t.meterInBytes)
	choice := found.choice
	switch {
	case choice == nil:
		return found
	case len(choice.outcomes) == 0:
		return t.miss
	default:
		return choice.outcomes[hash%uint64(len(choice.outcomes))]
	}
}
