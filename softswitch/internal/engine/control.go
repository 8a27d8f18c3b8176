package engine

import (
	"math"
	"math/big"
)

// control emits the tables and conditionals of ingress or egress.
func (c *compiler) control(name string) {
	c.position = ""
	for i := range c.json.Pipelines {
		spec := &c.json.Pipelines[i]
		if spec.Name == name {
			c.pipeline(spec)
			return
		}
	}
	refuse("the program has no %s control: compile it for v1model", name)
}

func (c *compiler) pipeline(spec *jsonPipeline) {
	c.exit = newBlock()
	starts := map[string]*block{"": c.exit}
	for _, table := range spec.Tables {
		starts[table.Name] = newBlock()
	}
	for _, conditional := range spec.Conditionals {
		starts[conditional.Name] = newBlock()
	}
	next := func(name string) *block { return lookup(starts, "table or conditional", name) }
	entry := next(spec.Start)
	c.jump(entry)
	for i, table := range spec.Tables {
		c.at(table.Source)
		c.enter(starts[table.Name])
		c.apply(&spec.Tables[i], spec.Profiles, next)
	}
	for _, conditional := range spec.Conditionals {
		c.at(conditional.Source)
		c.enter(starts[conditional.Name])
		c.test(&conditional.Expression, next(conditional.True), next(conditional.False))
	}
	refuseLoops(entry, spec.Name)
	c.enter(c.exit)
}

func refuseLoops(entry *block, name string) {
	done := map[*block]bool{}
	for _, b := range reversePostorder(entry) {
		done[b] = true
		for _, next := range b.successors() {
			if done[next] {
				refuse("the %s control has a loop", name)
			}
		}
	}
}

// apply emits a look-up and, inline, each action that it can choose.
func (c *compiler) apply(spec *jsonTable, profiles []jsonProfile, next func(string) *block) {
	if spec.Profile != "" && spec.Default == nil {
		c.addEmptyDefault(spec)
	}
	if len(spec.Actions) == 0 || spec.Default == nil {
		refuse("table %s has no default action", spec.Name)
	}
	table := &TableSpec{Name: spec.Name, Size: spec.Size}
	find := step{insn: insn{op: opLookup, dst: c.newSlot(), imm: uint64(len(c.program.tables))}}
	c.program.tables = append(c.program.tables, table)
	find.args = c.tableKeys(spec, table)
	hit := c.newSlot()
	params := c.tableActions(spec, table)
	find.sets = append([]slot{hit}, params...)
	table.results = len(find.sets)
	c.initialEntries(spec, table)
	after := c.statefulLookup(spec, table, profiles, &find)
	c.emit(find)
	after()

	for i, id := range spec.Actions {
		other := newBlock()
		if i < len(spec.Actions)-1 {
			c.leaveIf(insn{op: opNotEqual, a: find.dst, b: c.constant(uint64(i)).slot}, other)
		}
		c.bindParams(table.Actions[i], params)
		c.inline(c.actions[id].Primitives)
		c.params = nil
		if onHit, ok := spec.Next["__HIT__"]; ok {
			c.branch(insn{op: opEqual, a: hit, b: c.constant(0).slot}, next(spec.Next["__MISS__"]), next(onHit))
		} else {
			c.jump(next(spec.Next[table.Actions[i].Name]))
		}
		c.enter(other)
	}
}

// addEmptyDefault gives a table with an action profile, which has no default action in the JSON,
// one with no name and no effect.
func (c *compiler) addEmptyDefault(spec *jsonTable) {
	const id = -1
	c.actions[id] = jsonAction{}
	spec.Actions, spec.Default = append(spec.Actions, id), &jsonCall{Action: id}
	if spec.Next != nil {
		spec.Next[""] = spec.BaseNext
	}
}

// tableKeys returns the slots of the key's words, in the order of Table.words.
func (c *compiler) tableKeys(spec *jsonTable, table *TableSpec) []slot {
	var slots []slot
	for _, key := range spec.Key {
		kind, ok := matchKinds[key.Kind]
		if !ok {
			unsupported("match kind %q of table %s", key.Kind, spec.Name)
		}
		words := c.bitsOf(node{Type: "field", Value: key.Target})
		if kind == Range && len(words) > 1 {
			unsupported("a range key of over 64 bits in table %s", spec.Name)
		}
		table.Keys = append(table.Keys, Key{Name: key.Name, Width: widthOf(words), Kind: kind})
		for i, word := range words {
			if key.Mask != "" {
				word = c.mask(word, bigWords(parseHex(key.Mask), len(words))[i])
			}
			slots = append(slots, word.slot)
		}
	}
	return slots
}

// tableActions returns consecutive slots, enough for the parameters of any one action.
func (c *compiler) tableActions(spec *jsonTable, table *TableSpec) []slot {
	var slots []slot
	for _, id := range spec.Actions {
		source := lookup(c.actions, "action", id)
		action, words := Action{Name: source.Name}, 0
		for _, param := range source.Params {
			if param.Bitwidth < 0 || param.Bitwidth > maxFieldBits {
				refuse("parameter %s of %s has width %d", param.Name, source.Name, param.Bitwidth)
			}
			action.Params = append(action.Params, Param{Name: param.Name, Width: param.Bitwidth})
			words += len(wordWidths(param.Bitwidth))
		}
		for len(slots) < words {
			slots = append(slots, c.newSlot())
		}
		table.Actions = append(table.Actions, action)
	}
	return slots
}

func (c *compiler) bindParams(action Action, slots []slot) {
	for _, param := range action.Params {
		var words []value
		for _, width := range wordWidths(param.Width) {
			words, slots = append(words, value{slot: slots[0], bits: width}), slots[1:]
		}
		c.params = append(c.params, words)
	}
}

func (c *compiler) initialEntries(spec *jsonTable, table *TableSpec) {
	table.Default = callFromJSON(spec, table, *spec.Default)
	for _, source := range spec.Entries {
		if len(source.Match) != len(table.Keys) {
			refuse("an entry of table %s has %d keys", spec.Name, len(source.Match))
		}
		entry := Entry{Call: callFromJSON(spec, table, source.Call)}
		if table.Prioritized() {
			// In bmv2 the lowest number wins, in P4Runtime the highest.
			entry.Priority = math.MaxInt32 - source.Priority
		}
		for i, m := range source.Match {
			key := table.Keys[i]
			switch {
			case key.Kind == Range:
				entry.Match = append(entry.Match, Match{Value: parseHex(m.Start), Other: parseHex(m.End)})
			case key.Kind == LPM && (m.Prefix < 0 || m.Prefix > key.Width):
				refuse("an entry of table %s has prefix length %d", spec.Name, m.Prefix)
			case key.Kind == LPM:
				entry.Match = append(entry.Match, masked(parseHex(m.Key), key.Prefix(m.Prefix)))
			case m.Mask != "" && key.Kind != Exact:
				entry.Match = append(entry.Match, masked(parseHex(m.Key), new(big.Int).And(parseHex(m.Mask), key.Prefix(key.Width))))
			default:
				entry.Match = append(entry.Match, masked(parseHex(m.Key), key.Prefix(key.Width)))
			}
		}
		table.initial = append(table.initial, entry)
	}
}

func masked(value, mask *big.Int) Match { return Match{Value: value.And(value, mask), Other: mask} }

func callFromJSON(spec *jsonTable, table *TableSpec, source jsonCall) Call {
	for i, id := range spec.Actions {
		if id == source.Action && len(source.Data) == len(table.Actions[i].Params) {
			call := Call{Action: i}
			for _, text := range source.Data {
				call.Params = append(call.Params, parseHex(text))
			}
			return call
		}
	}
	refuse("table %s calls action %d wrongly", spec.Name, source.Action)
	return Call{}
}
