package engine

import (
	"errors"
	"slices"
	"sync"
)

// Program is a translated P4 program. It never changes, so pipelines may share it.
type Program struct {
	code                      []insn
	ingress, egress, reparser int // entry points in code
	constants                 map[slot]uint64
	native                    func() *native // makes the machine code when first called; nil where there is none

	carried   []slot            // the slots that ingress writes and egress reads, which a packet carries through its queue
	preserved map[uint64][]slot // by field list: what a clone keeps

	headers     []*header
	emitted     []*header
	headerBytes int

	tables    []*TableSpec
	hashers   []*hasher
	registers []Array
	counters  []Array
	meters    []Array
	digests   []*Digest
}

// Array describes a register, a counter or a meter.
type Array struct {
	Name  string
	Size  int
	Width int // registers only

	inBytes bool // meters only
}

type compiler struct {
	builder
	json    *jsonProgram
	program *Program

	fields       map[[2]string]*field
	headers      map[string]*header
	stacks       map[string][]*header
	actions      map[int]jsonAction
	calculations map[string]jsonCalculation
	registers    map[string]int
	counters     map[string]int
	meters       map[string]int
	errors       map[string]uint64

	params   [][]value // of the action being inlined
	exit     *block    // the end of the current control
	parsed   *block    // the end of the parser; nil outside it
	position string    // in the source, for refusals
}

// Compile translates bmv2 JSON. The error for a feature that the engine lacks names it.
func Compile(text []byte) (program *Program, err error) {
	source, err := parseJSON(text)
	if err != nil {
		return nil, err
	}
	c := &compiler{
		builder: builder{slots: int(fixedSlots), constants: map[slot]uint64{}, interned: map[uint64]slot{}},
		json:    source, program: &Program{preserved: map[uint64][]slot{}},
		fields: map[[2]string]*field{}, headers: map[string]*header{}, stacks: map[string][]*header{},
		actions: map[int]jsonAction{}, calculations: map[string]jsonCalculation{},
		registers: map[string]int{}, counters: map[string]int{}, meters: map[string]int{}, errors: map[string]uint64{},
	}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case refusal:
			program, err = nil, errors.New(c.position+string(cause))
		default:
			panic(cause)
		}
	}()
	c.refuseMissingFeatures()
	c.layOut()
	c.declare()
	c.translate()
	return c.program, nil
}

func (c *compiler) refuseMissingFeatures() {
	for _, feature := range []struct {
		kind string
		uses []named
	}{
		{"header union", c.json.Unions}, {"value set", c.json.ValueSets}, {"extern", c.json.Externs},
	} {
		if len(feature.uses) > 0 {
			unsupported("%s %s", feature.kind, feature.uses[0].Name)
		}
	}
	if len(c.json.Parsers) != 1 || len(c.json.Deparsers) != 1 {
		refuse("the program must have one parser and one deparser: compile it for v1model")
	}
	if len(c.json.Deparsers[0].Primitives) > 0 {
		unsupported("a deparser that does more than emit")
	}
}

// declare indexes everything that instructions refer to by name.
func (c *compiler) declare() {
	for _, action := range c.json.Actions {
		c.actions[action.ID] = action
	}
	for _, calculation := range c.json.Calculations {
		c.calculations[calculation.Name] = calculation
	}
	for _, pair := range c.json.Errors {
		name, _ := pair[0].(string)
		code, _ := pair[1].(float64)
		c.errors[name] = uint64(uint32(code))
	}
	for _, list := range c.json.FieldLists {
		for _, element := range list.Elements {
			for f := c.target(element); f != nil; f = f.length {
				c.program.preserved[list.ID] = append(c.program.preserved[list.ID], f.slots...)
			}
		}
	}
	cells := 0
	arrays := func(kind string, specs []jsonArray, index map[string]int) []Array {
		var all []Array
		for _, spec := range specs {
			if spec.Direct {
				continue // It lives in its table.
			}
			if spec.Bitwidth < 0 || spec.Bitwidth > 64 {
				unsupported("%s %s, wider than 64 bits,", kind, spec.Name)
			}
			if spec.Size < 0 || spec.Size > maxCells-cells {
				refuse("%s %s is too large: all registers, counters and meters may have %d cells", kind, spec.Name, maxCells)
			}
			cells += spec.Size
			index[spec.Name] = len(all)
			all = append(all, Array{Name: spec.Name, Size: spec.Size, Width: spec.Bitwidth, inBytes: spec.Type == "bytes"})
		}
		return all
	}
	c.program.registers = arrays("register", c.json.Registers, c.registers)
	c.program.counters = arrays("counter", c.json.Counters, c.counters)
	c.program.meters = arrays("meter", c.json.Meters, c.meters)
}

func (c *compiler) routine(body func()) *block {
	entry := newBlock()
	c.enter(entry)
	body()
	return entry
}

func (c *compiler) translate() {
	ingress := c.routine(func() { c.parser(); c.checksums(false); c.control("ingress"); c.digests() })
	egress := c.routine(func() { c.control("egress"); c.checksums(true) })
	reparser := c.routine(c.parser)
	c.position = ""

	p := c.program
	verdict := []slot{slotEgressSpec, slotCloneSession, slotCloneList}
	for _, slots := range p.preserved {
		verdict = append(verdict, slots...)
	}
	// Egress goes first: what it reads is what ingress must leave behind.
	p.carried = slices.DeleteFunc(c.optimize(egress, verdict), isSetForEgress)
	verdict = append(verdict, slotPriority)
	if c.multicasts {
		verdict = append(verdict, slotGroup)
	}
	p.ingress = p.assemble(c.afresh(ingress, slices.Concat(verdict, p.carried)))
	p.egress = p.assemble(egress)
	p.reparser = p.assemble(c.afresh(reparser, nil))
	p.constants = c.constants
	p.native = sync.OnceValue(func() *native { return newNative(p) })
}

// afresh optimizes a routine that runs first on a packet. Slots still hold the last packet's values,
// so it puts in front steps that zero each slot that the routine may read before writing it.
func (c *compiler) afresh(entry *block, liveOut []slot) *block {
	first := newBlock()
	for _, s := range c.optimize(entry, liveOut) {
		if s > slotIngressTime {
			first.steps = append(first.steps, step{insn: insn{op: opMove, dst: s, a: c.constant(0).slot}})
		}
	}
	first.jumpTo(entry)
	return first
}

func isSetForEgress(s slot) bool {
	switch s {
	case slotPacketLength, slotEgressSpec, slotCloneSession, slotCloneList:
		return true
	}
	return s >= slotEgressPort && s < fixedSlots
}
