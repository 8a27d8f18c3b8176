package engine

import "fmt"

// DropPort is the egress_spec that mark_to_drop sets.
const DropPort = 511

// arity is the least number of parameters of each primitive that the engine runs.
var arity = map[string]int{
	"assign": 2, "set": 2, "modify_field": 2, "assign_VL": 2,
	"add_header": 1, "remove_header": 1, "assign_header": 2, "assign_header_stack": 2, "push": 2, "pop": 2,
	"register_read": 3, "register_write": 3, "count": 2, "execute_meter": 3, "generate_digest": 2,
	"modify_field_rng_uniform": 3, "modify_field_with_hash_based_offset": 4,
	"clone_ingress_pkt_to_egress": 2, "clone_egress_pkt_to_egress": 2,
	"mark_to_drop": 0, "drop": 0, "exit": 0, "log_msg": 0, "_jump": 1, "_jump_if_zero": 2,
}

// at names the place in the P4 source for any refusal that follows.
func (c *compiler) at(where *source) {
	if where != nil {
		c.position = fmt.Sprintf("%s:%d: ", where.Filename, where.Line)
	}
}

// inline emits an action's body.
func (c *compiler) inline(body []primitive) {
	starts := make([]*block, len(body)+1)
	for i := range starts {
		starts[i] = newBlock()
	}
	for i, p := range body {
		c.jump(starts[i])
		c.enter(starts[i])
		c.primitive(p, func(target *node) *block {
			index := int(c.number(target, uint64(len(body))))
			if index <= i {
				unsupported("a loop in an action")
			}
			return starts[index]
		})
	}
	c.jump(starts[len(body)])
	c.enter(starts[len(body)])
}

// primitive emits one statement. label resolves the target of a jump within the action.
func (c *compiler) primitive(p primitive, label func(*node) *block) {
	c.at(p.Source)
	least, known := arity[p.Op]
	if !known {
		unsupported("primitive %q", p.Op)
	}
	if len(p.Parameters) < least {
		refuse("primitive %q needs %d parameters", p.Op, least)
	}
	args := p.Parameters
	switch p.Op {
	case "assign", "set", "modify_field":
		c.write(c.target(args[0]), c.words(&args[1])...)
	case "assign_VL":
		c.assignVarbit(c.target(args[0]), c.target(args[1]))
	case "register_read":
		index := lookup(c.registers, "register", decode[string](args[1].Value))
		read := insn{op: opRead, a: c.value(&args[2]).slot, imm: uint64(index)}
		c.write(c.target(args[0]), c.compute(step{insn: read}, c.program.registers[index].Width))
	case "register_write":
		index := lookup(c.registers, "register", decode[string](args[0].Value))
		cell := c.value(&args[1])
		stored := c.mask(c.value(&args[2]), ones(c.program.registers[index].Width))
		c.emit(step{insn: insn{op: opWrite, a: cell.slot, b: stored.slot, imm: uint64(index)}})
	case "count":
		index := lookup(c.counters, "counter", decode[string](args[0].Value))
		c.emit(step{insn: insn{op: opCount, a: c.value(&args[1]).slot, imm: uint64(index)}})
	case "execute_meter":
		index, colour := lookup(c.meters, "meter", decode[string](args[0].Value)), c.newSlot()
		c.emit(step{insn: insn{op: opMeter, dst: colour, a: c.value(&args[1]).slot, imm: uint64(index)}, sets: []slot{colour}})
		c.write(c.target(args[2]), value{slot: colour, bits: 2})
	case "generate_digest":
		c.move(slotDigest, c.value(&args[1]))
	case "modify_field_rng_uniform":
		low, high := c.value(&args[1]), c.value(&args[2])
		c.write(c.target(args[0]), c.compute(step{insn: insn{op: opRandom, a: low.slot, b: high.slot, imm: ones(64)}}, 64))
	case "modify_field_with_hash_based_offset":
		hashed := c.hash(decode[string](args[2].Value), c.value(&args[3]))
		c.write(c.target(args[0]), c.arithmetic(opAdd, hashed, c.value(&args[1])))
	case "clone_ingress_pkt_to_egress", "clone_egress_pkt_to_egress":
		c.move(slotCloneSession, c.value(&args[0]))
		c.move(slotCloneList, c.value(&args[1]))
	case "mark_to_drop", "drop":
		c.move(slotEgressSpec, c.constant(DropPort))
		c.move(slotGroup, c.constant(0))
	case "exit":
		c.jump(c.exit)
		c.enter(newBlock())
	case "_jump":
		c.jump(label(&args[0]))
		c.enter(newBlock())
	case "_jump_if_zero":
		rest := newBlock()
		c.test(&args[0], rest, label(&args[1]))
		c.enter(rest)
	case "log_msg":
		// Ignored, as by a release build of bmv2.
	default:
		c.headerPrimitive(p.Op, args)
	}
}

func (c *compiler) target(n node) *field {
	op, leaf := unwrap(&n)
	if op != nil || leaf.Type != "field" {
		refuse("only a field can be assigned to")
	}
	return c.field(leaf.Value)
}

func (c *compiler) headerPrimitive(op string, args []node) {
	stack := func(n node) []*header { return lookup(c.stacks, "header stack", decode[string](n.Value)) }
	switch op {
	case "add_header":
		c.emit(step{insn: insn{op: opValidate, aux: c.header(args[0]).index}})
	case "remove_header":
		c.copyHeader(c.header(args[0]), nil)
	case "assign_header":
		c.copyHeader(c.header(args[0]), c.header(args[1]))
	case "assign_header_stack":
		from := stack(args[1])
		for i, h := range stack(args[0]) {
			c.copyHeader(h, element(from, i))
		}
	case "push":
		headers, count := stack(args[0]), int(c.number(&args[1], maxHeaders))
		for i := len(headers) - 1; i >= 0; i-- {
			c.copyHeader(headers[i], element(headers, i-count))
		}
	case "pop":
		headers, count := stack(args[0]), int(c.number(&args[1], maxHeaders))
		for i, h := range headers {
			c.copyHeader(h, element(headers, i+count))
		}
	}
}

// element is nil beyond either end of the stack.
func element(stack []*header, i int) *header {
	if i < 0 || i >= len(stack) {
		return nil
	}
	return stack[i]
}

// copyHeader copies contents and validity. With no source it makes the header invalid.
func (c *compiler) copyHeader(to, from *header) {
	switch {
	case from == nil:
		c.emit(step{insn: insn{op: opInvalidate, aux: to.index}})
	case from.size != to.size:
		refuse("headers of %d and %d bytes cannot be assigned", to.size, from.size)
	default:
		c.emit(step{insn: insn{op: opCopyHeader, aux: to.index, imm: uint64(from.index)}})
	}
}
