package engine

import (
	"maps"
	"slices"
)

// Each round exposes work for the next; p4c's output settles in about three.
const optimizerRounds = 4

// optimize simplifies a routine whose results are in the slots of liveOut. It returns
// the slots that the routine may read before it writes them.
func (c *compiler) optimize(entry *block, liveOut []slot) []slot {
	var inputs []slot
	for range optimizerRounds {
		mergeBlocks(entry)
		c.propagate(entry)
		inputs = c.removeDeadSteps(entry, liveOut)
	}
	mergeBlocks(entry)
	return slices.DeleteFunc(inputs, func(s slot) bool { _, fixed := c.constants[s]; return fixed })
}

// mergeBlocks jumps over empty blocks, and joins a block to its only predecessor.
func mergeBlocks(entry *block) {
	beyondEmpty := func(b *block) *block {
		// Every loop counts its turns, so no loop is empty and this ends.
		for b != nil && len(b.steps) == 0 && b.last.op == opJump {
			b = b.then
		}
		return b
	}
	for _, b := range slices.Backward(reversePostorder(entry)) {
		b.then, b.otherwise = beyondEmpty(b.then), beyondEmpty(b.otherwise)
		if b.last.op < opExtract && b.then == b.otherwise {
			b.jumpTo(b.then)
		}
	}
	order := reversePostorder(entry)
	entries := map[*block]int{entry: 1}
	for _, b := range order {
		for _, next := range b.successors() {
			entries[next]++
		}
	}
	for _, b := range order {
		for entries[b] > 0 && b.last.op == opJump && entries[b.then] == 1 {
			next := b.then
			entries[next] = 0
			b.steps = append(b.steps, next.steps...)
			b.last, b.then, b.otherwise = next.last, next.then, next.otherwise
		}
	}
}

// copies maps a slot to another, perhaps a constant, that is known to hold the same value.
type copies map[slot]slot

func (known copies) rewrite(operand *slot) {
	if source, ok := known[*operand]; ok {
		*operand = source
	}
}

func (known copies) forget(written slot) {
	maps.DeleteFunc(known, func(to, from slot) bool { return to == written || from == written })
}

// propagate makes steps read originals rather than copies, and decides what it can.
func (c *compiler) propagate(entry *block) {
	order := reversePostorder(entry)
	atEntry := map[*block]copies{entry: {}}
	visited := map[*block]bool{}
	for _, b := range order {
		visited[b] = true
		for _, next := range b.successors() {
			if visited[next] {
				atEntry[next] = copies{} // assume nothing at the top of a loop
			}
		}
	}
	for _, b := range order {
		known, reached := atEntry[b]
		if !reached {
			continue
		}
		known = maps.Clone(known)
		for i := range b.steps {
			s := &b.steps[i]
			s.eachOperand(known.rewrite)
			c.simplify(s)
			s.eachResult(known.forget)
			if s.op == opMove && s.a != s.dst {
				known[s.dst] = s.a
			}
		}
		b.last.eachOperand(known.rewrite)
		if taken := c.decide(b, known); taken != nil {
			b.jumpTo(taken)
		}
		b.then, b.otherwise = c.thread(b.then, known), c.thread(b.otherwise, known)
		for _, next := range b.successors() {
			if others, ok := atEntry[next]; ok {
				maps.DeleteFunc(others, func(to, from slot) bool { source, ok := known[to]; return !ok || source != from })
			} else {
				atEntry[next] = maps.Clone(known)
			}
		}
	}
}

// decide returns where a block's comparison leads, if its operands are known.
func (c *compiler) decide(b *block, known copies) *block {
	test := b.last
	if test.op < opEqual || test.op > opNotLess {
		return nil
	}
	test.eachOperand(known.rewrite)
	x, xFixed := c.constants[test.a]
	y, yFixed := c.constants[test.b]
	if !xFixed || !yFixed {
		return nil
	}
	holds := map[opcode]bool{opEqual: x == y, opNotEqual: x != y, opLess: x < y, opNotLess: x >= y}[test.op]
	if holds {
		return b.then
	}
	return b.otherwise
}

// thread skips a block that only tests a flag which the way into it has just set.
func (c *compiler) thread(next *block, known copies) *block {
	if next != nil && len(next.steps) == 0 {
		if taken := c.decide(next, known); taken != nil {
			return taken
		}
	}
	return next
}

// simplify turns arithmetic with a known result into a move.
func (c *compiler) simplify(s *step) {
	if !s.op.isArithmetic() {
		return
	}
	x, xFixed := c.constants[s.a]
	y, yFixed := c.constants[s.b]
	if xFixed && yFixed {
		s.insn = insn{op: opMove, dst: s.dst, a: c.constant(evaluate(s.insn, x, y)).slot}
	}
}

func evaluate(in insn, x, y uint64) uint64 {
	results := [...]uint64{
		opAdd: x + y, opSub: x - y, opMul: x * y, opAnd: x & y, opOr: x | y, opXor: x ^ y,
		opShl: x << y, opShr: x >> y, opSar: uint64(int64(x) >> y), opJoin: x<<in.aux | y,
	}
	return results[in.op] & in.imm
}
