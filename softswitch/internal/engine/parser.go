package engine

import (
	"encoding/json"
	"math/big"
)

// maxParserLoops bounds a parser that goes round without consuming the frame.
const maxParserLoops = 256

// parser emits the parser and continues where it accepts or rejects: v1model runs
// ingress in both cases.
func (c *compiler) parser() {
	spec := c.json.Parsers[0]
	c.parsed = newBlock()
	c.exit = c.parsed
	starts, positions := map[string]*block{"": c.parsed}, map[string]int{"": len(spec.States)}
	for i, state := range spec.States {
		starts[state.Name], positions[state.Name] = newBlock(), i
	}
	loops := value{slot: c.newSlot(), bits: 16}
	c.jump(lookup(starts, "parser state", spec.Start))

	for i, state := range spec.States {
		c.position = "parser state " + state.Name + ": "
		c.enter(starts[state.Name])
		for _, op := range state.Ops {
			c.parserOp(op)
		}
		keys := c.selectKeys(state.Key)
		for _, transition := range state.Transitions {
			later := newBlock()
			c.matchTransition(keys, transition, later)
			// Count each transition to the same state or an earlier one: every loop has at least one.
			if lookup(positions, "parser state", transition.Next) <= i {
				c.move(loops.slot, c.arithmetic(opAdd, loops, c.constant(1)))
				c.rejectIf(insn{op: opLess, a: c.constant(maxParserLoops).slot, b: loops.slot}, "ParserTimeout")
			}
			c.jump(starts[transition.Next])
			c.enter(later)
		}
		// With no match bmv2 accepts, where the language would have it reject.
		c.jump(c.parsed)
	}
	c.enter(c.parsed)
	c.parsed = nil
}

func (c *compiler) reject(name string) {
	c.rejectWith(c.constant(lookup(c.errors, "error", name)))
}

func (c *compiler) rejectWith(code value) {
	if c.parsed == nil {
		unsupported("a parser operation outside the parser")
	}
	c.move(slotParserError, code)
	c.jump(c.parsed)
}

func (c *compiler) rejectIf(test insn, name string) {
	c.either(func(then, otherwise *block) { c.branch(test, then, otherwise) },
		func() { c.reject(name); c.enter(newBlock()) }, func() {})
}

func (c *compiler) parserOp(raw json.RawMessage) {
	op := decode[primitive](raw)
	args := op.Parameters
	switch {
	case op.Op == "extract" && len(args) == 1:
		c.extractInto(args[0], c.extract)
	case op.Op == "extract_VL" && len(args) == 2:
		c.extractInto(args[0], func(h *header) { c.extractVarbit(h, &args[1]) })
	case op.Op == "verify" && len(args) == 2:
		c.either(c.tester(&args[0]), func() {}, func() { c.rejectWith(c.value(&args[1])); c.enter(newBlock()) })
	case op.Op == "advance" && len(args) == 1:
		skipped := c.wholeBytes(&args[0])
		c.rejectIf(insn{op: opShort, a: skipped.slot}, "PacketTooShort")
		c.emit(step{insn: insn{op: opAdvance, a: skipped.slot}})
	case op.Op == "primitive":
		c.inline(decode[struct{ Parameters []primitive }](raw).Parameters)
	default:
		c.inline([]primitive{op})
	}
}

// wholeBytes converts a count of bits to bytes, and rejects the packet if there is a remainder.
func (c *compiler) wholeBytes(bits *node) value {
	count := c.value(bits)
	c.fresh = 0 // count is read twice
	c.rejectIf(insn{op: opNotEqual, a: c.mask(count, 7).slot, b: c.constant(0).slot}, "ParserInvalidArgument")
	return c.arithmetic(opShr, count, c.constant(3))
}

func (c *compiler) extractInto(target node, extract func(*header)) {
	if target.Type == "stack" {
		c.extractNext(lookup(c.stacks, "header stack", decode[string](target.Value)), extract)
	} else {
		extract(c.header(target))
	}
}

func (c *compiler) extract(h *header) {
	if h.varbit != nil {
		refuse("a header with a varbit field is extracted without a length")
	}
	c.rejectIf(insn{op: opExtract, aux: h.index}, "PacketTooShort")
}

// extractNext fills the first element of a stack that is not yet valid.
func (c *compiler) extractNext(stack []*header, extract func(*header)) {
	done := newBlock()
	for _, h := range stack {
		later := newBlock()
		c.leaveIf(insn{op: opValid, aux: h.index}, later)
		extract(h)
		c.jump(done)
		c.enter(later)
	}
	c.reject("StackOutOfBounds")
	c.enter(done)
}

func (c *compiler) lookahead(span [2]int) (words []value) {
	offset, width := span[0], span[1]
	if offset < 0 || offset > 8*maxHeaderBytes || width < 0 || width > maxFieldBits {
		unsupported("a lookahead of %d bits at offset %d", width, offset)
	}
	c.rejectIf(insn{op: opShort, a: c.constant(uint64(offset+width+7) / 8).slot}, "PacketTooShort")
	end := offset + width
	for _, part := range wordWidths(width) {
		end -= part
		words = append(words, c.compute(step{insn: insn{op: opPeek, aux: uint8(part), imm: uint64(end)}}, part))
	}
	return words
}

// selectKey is one operand of a select, at its offset in the transitions' values.
// There each operand is padded to whole bytes.
type selectKey struct {
	words         []value
	offset, width int
}

func (c *compiler) selectKeys(operands []node) []selectKey {
	keys := make([]selectKey, len(operands))
	offset := 0
	for i := len(operands) - 1; i >= 0; i-- {
		words := c.bitsOf(operands[i])
		keys[i] = selectKey{words: words, offset: offset, width: widthOf(words)}
		offset += (keys[i].width + 7) / 8 * 8
	}
	c.fresh = 0 // each transition reads them again
	return keys
}

// bitsOf evaluates an operand whose exact width matters, as in a key or a hash: the
// words' bits add up to that width.
func (c *compiler) bitsOf(n node) []value {
	switch {
	case n.Type == "field" && c.validityOf(n.Value) == nil:
		return c.read(c.field(n.Value))
	case n.Type == "field", n.Type == "lookahead", n.Type == "stack_field":
		return c.words(&n)
	}
	unsupported("operand type %q in a key or a hash", n.Type)
	return nil
}

func widthOf(words []value) int {
	width := 0
	for _, word := range words {
		width += word.bits
	}
	return width
}

// matchTransition carries on if the keys match, and goes to later if not.
func (c *compiler) matchTransition(keys []selectKey, transition jsonTransition, later *block) {
	if transition.Type == "default" || transition.Value == "default" {
		return
	}
	wanted, mask := parseHex(transition.Value), big.NewInt(-1)
	if transition.Mask != "" {
		mask = parseHex(transition.Mask)
	}
	for _, key := range keys {
		part := func(all *big.Int) []uint64 {
			return bigWords(new(big.Int).Rsh(all, uint(key.offset)), len(key.words))
		}
		values, masks := part(wanted), part(mask)
		for i, word := range key.words {
			keep := masks[i] & ones(word.bits)
			if keep != 0 {
				c.leaveIf(insn{op: opNotEqual, a: c.mask(word, keep).slot, b: c.constant(values[i] & keep).slot}, later)
			}
		}
	}
}
