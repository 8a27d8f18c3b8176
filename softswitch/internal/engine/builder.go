package engine

import (
	"math/bits"
	"slices"
)

// value is the result of an expression, modulo 2^64.
type value struct {
	slot   slot
	bits   int  // no bit above these is set
	signed bool // it may be negative, and then bits is 64
}

// builder appends steps to the current block.
type builder struct {
	current    *block
	slots      int
	steps      int
	constants  map[slot]uint64
	interned   map[uint64]slot
	fresh      slot // the temporary that the last step wrote, which nothing has read yet
	multicasts bool // some step sets mcast_grp
}

func (b *builder) newSlot() slot {
	if b.slots == maxSlots {
		refuse("the program is too large: it needs over %d fields and temporaries", maxSlots)
	}
	b.slots++
	return slot(b.slots - 1)
}

func (b *builder) constant(n uint64) value {
	s, ok := b.interned[n]
	if !ok {
		s = b.newSlot()
		b.interned[n], b.constants[s] = s, n
	}
	return value{slot: s, bits: bits.Len64(n)}
}

func (b *builder) emit(s step) {
	b.steps++
	if b.steps > maxSlots {
		refuse("the program is too large: it needs over %d instructions", maxSlots)
	}
	b.current.steps = append(b.current.steps, s)
	b.fresh = 0
}

// compute emits s with a new temporary for its result.
func (b *builder) compute(s step, width int) value {
	s.dst = b.newSlot()
	b.emit(s)
	b.fresh = s.dst
	return value{slot: s.dst, bits: width}
}

// producer returns the step that has just computed v, so that the caller may change it.
func (b *builder) producer(v value) *step {
	steps := b.current.steps
	if b.fresh != 0 && b.fresh == v.slot && len(steps) > 0 {
		return &steps[len(steps)-1]
	}
	return nil
}

func (b *builder) arithmetic(op opcode, x, y value) value {
	width := 64
	count, fixed := b.constants[y.slot]
	switch {
	case op == opAnd:
		width = min(x.bits, y.bits)
	case op == opOr, op == opXor:
		width = max(x.bits, y.bits)
	case op == opAdd:
		width = max(x.bits, y.bits) + 1
	case op == opMul:
		width = x.bits + y.bits
	case op == opShl && fixed:
		width = x.bits + int(min(count, 64))
	case op == opShr && fixed:
		width = max(x.bits-int(min(count, 64)), 0)
	}
	result := b.compute(step{insn: insn{op: op, a: x.slot, b: y.slot, imm: ones(64)}}, min(width, 64))
	result.signed = result.bits == 64 && (x.signed || y.signed)
	return result
}

// mask returns v & keep. Where it can, it folds the mask into the step that computed v.
func (b *builder) mask(v value, keep uint64) value {
	if ones(v.bits)&^keep == 0 {
		return value{slot: v.slot, bits: v.bits}
	}
	width := min(v.bits, bits.Len64(keep))
	s := b.producer(v)
	if s != nil && (s.op.isArithmetic() || s.op == opLoad || s.op == opRandom) {
		s.imm &= keep
		return value{slot: v.slot, bits: width}
	}
	return b.compute(step{insn: insn{op: opOr, a: v.slot, b: v.slot, imm: keep}}, width)
}

func (b *builder) signExtend(v value, width int) value {
	spare := b.constant(uint64(64 - width))
	extended := b.arithmetic(opSar, b.arithmetic(opShl, v, spare), spare)
	extended.signed = true
	return extended
}

func (b *builder) move(dst slot, v value) {
	s := b.producer(v)
	if s != nil {
		s.dst, b.fresh = dst, 0
		return
	}
	b.emit(step{insn: insn{op: opMove, dst: dst, a: v.slot}})
}

// enter continues in another block.
func (b *builder) enter(next *block) {
	b.current, b.fresh = next, 0
}

func (b *builder) jump(target *block) { b.current.jumpTo(target) }

func (b *builder) branch(test insn, then, otherwise *block) {
	b.current.last, b.current.then, b.current.otherwise = step{insn: test}, then, otherwise
}

// leaveIf goes to target if test holds, and carries on otherwise.
func (b *builder) leaveIf(test insn, target *block) {
	rest := newBlock()
	b.branch(test, target, rest)
	b.enter(rest)
}

// either emits a test and its two arms, and continues where they join.
func (b *builder) either(test func(then, otherwise *block), whenTrue, whenFalse func()) {
	then, otherwise, join := newBlock(), newBlock(), newBlock()
	test(then, otherwise)
	b.enter(then)
	whenTrue()
	b.jump(join)
	b.enter(otherwise)
	whenFalse()
	b.jump(join)
	b.enter(join)
}

// choose is either for two values.
func (b *builder) choose(test func(then, otherwise *block), whenTrue, whenFalse func() value) value {
	result := value{slot: b.newSlot()}
	arm := func(compute func() value) func() {
		return func() {
			v := compute()
			result.bits, result.signed = max(result.bits, v.bits), result.signed || v.signed
			b.move(result.slot, v)
		}
	}
	b.either(test, arm(whenTrue), arm(whenFalse))
	return result
}

// less branches on x < y.
func (b *builder) less(x, y value, then, otherwise *block) {
	if x.signed || y.signed {
		// Flipping the top bit maps signed order onto unsigned order.
		top := b.constant(1 << 63)
		x, y = b.arithmetic(opXor, x, top), b.arithmetic(opXor, y, top)
	}
	b.branch(insn{op: opLess, a: x.slot, b: y.slot}, then, otherwise)
}

// load reads up to 64 bits at a bit offset into the packet's headers.
func (b *builder) load(offset, width int) value {
	shift := 64 - offset%8 - width
	if shift < 0 {
		high := b.load(offset, width-32)
		low := b.load(offset+width-32, 32)
		return b.compute(step{insn: insn{op: opJoin, aux: 32, a: high.slot, b: low.slot, imm: ones(64)}}, width)
	}
	return b.compute(step{insn: insn{op: opLoad, aux: uint8(shift), a: slot(offset / 8), imm: ones(width)}}, width)
}

func (b *builder) store(offset, width int, v value) {
	shift := 64 - offset%8 - width
	if shift < 0 {
		b.store(offset+width-32, 32, v)
		b.store(offset, width-32, b.arithmetic(opShr, v, b.constant(32)))
		return
	}
	b.emit(step{insn: insn{op: opStore, aux: uint8(shift), a: v.slot, b: slot(offset / 8), imm: ones(width)}})
}

// read returns a field's bits in words, least significant first.
func (b *builder) read(f *field) []value {
	var words []value
	end := f.offset + f.width
	for i, width := range wordWidths(f.width) {
		if f.header != nil {
			end -= width
			words = append(words, b.load(end, width))
		} else {
			words = append(words, value{slot: f.slots[i], bits: width})
		}
	}
	return words
}

// write truncates or zero-extends words to the field's width.
func (b *builder) write(f *field, words ...value) {
	b.multicasts = b.multicasts || slices.Contains(f.slots, slotGroup)
	end := f.offset + f.width
	for i, width := range wordWidths(f.width) {
		word := b.constant(0)
		if i < len(words) {
			word = words[i]
		}
		if f.header != nil {
			end -= width
			b.store(end, width, word)
		} else {
			b.move(f.slots[i], b.mask(word, ones(width)))
		}
	}
}
