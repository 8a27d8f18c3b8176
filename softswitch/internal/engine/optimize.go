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

// facts holds the available expressions and copies at a point of the program. An arithmetic
// instruction, with dst zeroed, maps to a slot that holds its result. The key {opMove, a: x} maps
// to the slot or constant of which x is a copy.
type facts map[insn]slot

// mostFacts keeps the time to translate a program in proportion to its length.
const mostFacts = 256

func (known facts) rewrite(operand *slot) {
	if source, ok := known[insn{op: opMove, a: *operand}]; ok {
		*operand = source
	}
}

func (known facts) forget(written slot) {
	maps.DeleteFunc(known, func(in insn, holder slot) bool { return holder == written || in.a == written || in.b == written })
}

// learn notes what a step does, and makes it a move if its result is there already.
func (known facts) learn(s *step) {
	computation := s.insn
	computation.dst = 0
	if holder, ok := known[computation]; ok && s.op.isArithmetic() {
		s.insn = insn{op: opMove, dst: s.dst, a: holder}
	}
	s.eachResult(known.forget)
	if len(known) > mostFacts {
		clear(known)
	}
	switch {
	case s.a == s.dst:
	case s.op == opMove:
		known[insn{op: opMove, a: s.dst}] = s.a
	case s.op.isArithmetic() && s.b != s.dst:
		known[computation] = s.dst
	}
}

// propagate does copy propagation, common-subexpression elimination and constant folding,
// of branches too.
func (c *compiler) propagate(entry *block) {
	order := reversePostorder(entry)
	atEntry := map[*block]facts{entry: {}}
	visited := map[*block]bool{}
	for _, b := range order {
		visited[b] = true
		for _, next := range b.successors() {
			if visited[next] {
				atEntry[next] = facts{} // assume nothing at the top of a loop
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
			known.learn(s)
		}
		b.last.eachOperand(known.rewrite)
		taken := c.decide(b, known)
		if taken != nil {
			b.jumpTo(taken)
		}
		b.then, b.otherwise = c.thread(b.then, known), c.thread(b.otherwise, known)
		for _, next := range b.successors() {
			if others, ok := atEntry[next]; ok {
				maps.DeleteFunc(others, func(in insn, theirs slot) bool { ours, ok := known[in]; return !ok || ours != theirs })
			} else {
				atEntry[next] = maps.Clone(known)
			}
		}
	}
}

// decide returns where a block's comparison leads, if its operands are known.
func (c *compiler) decide(b *block, known facts) *block {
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

// thread does jump threading: it skips a block that is only a test whose outcome is known on this edge.
func (c *compiler) thread(next *block, known facts) *block {
	if next != nil && len(next.steps) == 0 {
		taken := c.decide(next, known)
		if taken != nil {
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
