package engine

import "slices"

// slot names one 64-bit cell of the machine: a field, a temporary or a constant.
type slot = uint16

const maxSlots = 1 << 16

type opcode uint8

const (
	// dst = (a op b) & imm
	opAdd opcode = iota
	opSub
	opMul
	opAnd
	opOr
	opXor
	opShl
	opShr
	opSar
	opJoin // dst = (a<<aux | b) & imm

	opMove          // dst = a
	opLoad          // dst = 64 bits at header byte a, >> aux, & imm
	opPeek          // dst = aux bits of the frame, imm bits after the cursor
	opRead          // dst = register imm at index a
	opRandom        // dst = uniform in [a, b], & imm
	opHash          // dst = hash imm of its arguments
	opLookup        // dst = the action that table imm chooses; also sets its hit flag and parameters
	opApply         // opLookup in a table with state, where a is the selector's hash
	opMeter         // dst = the colour from meter imm at index a
	opDigest        // digest imm is sent, with its arguments
	opStore         // the field at header byte b, shift aux, mask imm = a
	opWrite         // register imm at index a = b
	opCount         // counter imm at index a counts the packet
	opValidate      // header aux becomes valid, and zero if it was not
	opInvalidate    // header aux becomes invalid
	opCopyHeader    // header aux = header imm
	opExtractVarbit // header aux is extracted, with a bytes in its varbit field
	opAdvance       // the cursor skips a bytes

	// These end a block. Once assembled, they jump to dst if their condition holds.
	opEqual
	opNotEqual
	opLess
	opNotLess
	opValid   // header aux is valid
	opInvalid // it is not
	opShort   // the frame has fewer than a bytes left
	opExtract // the frame is too short for header aux; if not, it is extracted
	opJump
	opHalt
)

// insn is an instruction as the machine runs it.
type insn struct {
	op        opcode
	aux       uint8
	dst, a, b slot
	imm       uint64
}

// step is an instruction in the graph. Table look-ups and hashes have further operands.
type step struct {
	insn
	args []slot // read
	sets []slot // written
}

// block is straight-line code. Its last step goes to `then` if its condition holds,
// else to `otherwise`.
type block struct {
	steps           []step
	last            step
	then, otherwise *block
}

func newBlock() *block { return &block{last: step{insn: insn{op: opHalt}}} }

func (b *block) jumpTo(target *block) {
	b.last, b.then, b.otherwise = step{insn: insn{op: opJump}}, target, nil
}

func (b *block) successors() []*block {
	switch b.last.op {
	case opHalt:
		return nil
	case opJump:
		return []*block{b.then}
	default:
		return []*block{b.then, b.otherwise}
	}
}

func (op opcode) isArithmetic() bool { return op <= opJoin }

// hasResult tells whether op writes dst. Such a step has no other effect that a
// program may rely on, so it can go once nothing reads what it wrote.
func (op opcode) hasResult() bool { return op <= opLookup }

// eachOperand visits the slots that s reads.
func (s *step) eachOperand(visit func(*slot)) {
	op := s.op
	switch {
	case op.isArithmetic(), op == opRandom, op == opWrite, op >= opEqual && op <= opNotLess:
		visit(&s.a)
		visit(&s.b)
	case op == opMove, op == opRead, op == opStore, op == opCount, op == opAdvance, op == opExtractVarbit, op == opShort, op == opApply, op == opMeter:
		visit(&s.a)
	}
	for i := range s.args {
		visit(&s.args[i])
	}
}

// eachResult visits the slots that s writes.
func (s *step) eachResult(visit func(slot)) {
	if s.op.hasResult() {
		visit(s.dst)
	}
	for _, written := range s.sets {
		visit(written)
	}
}

// reversePostorder lists the blocks reachable from entry, each before its
// successors except round a loop.
func reversePostorder(entry *block) []*block {
	var order []*block
	seen := map[*block]bool{}
	var visit func(*block)
	visit = func(b *block) {
		if seen[b] {
			return
		}
		seen[b] = true
		for _, next := range b.successors() {
			visit(next)
		}
		order = append(order, b)
	}
	visit(entry)
	slices.Reverse(order)
	return order
}

// ones is a mask of the given width, 0 to 64.
func ones(width int) uint64 { return 1<<width - 1 }
