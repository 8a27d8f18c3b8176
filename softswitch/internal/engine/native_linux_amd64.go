package engine

// Machine code for the common instructions, each a fixed template of what vm.go does.
// For any other it returns to Go, which interprets that one and enters again.
//
// The code touches no stack and writes no pointer. Every offset in it was checked when
// the program was translated, and every index and length from a packet is checked as it runs.

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// What enter puts in registers. ax, cx, dx and bx are scratch.
const (
	slotsBase    = di
	packetBase   = si
	pipelineBase = r8
	headersBase  = r9
)

const (
	wordSize    = 8
	sliceSize   = 3 * wordSize // pointer, length, capacity
	sliceLength = wordSize
)

// enter returns 0 at a halt, or else one more than the address of an instruction to interpret.
//
//go:noescape
func enter(code *byte, slots *[maxSlots]uint64, packet *Packet, pipeline *Pipeline, headers *byte) int

type native struct {
	text   []byte // executable, and not writable
	starts []int  // of each instruction
}

// newNative returns nil if the system forbids executable memory.
func newNative(program *Program) *native {
	e := emitter{program: program, jumps: map[int]slot{}}
	n := &native{}
	for pc, in := range program.code {
		n.starts = append(n.starts, len(e.text))
		e.instruction(pc, in)
	}
	for jump, target := range e.jumps {
		e.aim(jump, n.starts[target])
	}
	var err error
	if n.text, err = unix.Mmap(-1, 0, len(e.text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON); err != nil {
		return nil
	}
	runtime.AddCleanup(n, func(text []byte) { _ = unix.Munmap(text) }, n.text)
	copy(n.text, e.text)
	if unix.Mprotect(n.text, unix.PROT_READ|unix.PROT_EXEC) != nil {
		return nil
	}
	return n
}

func (p *Pipeline) run(pc int, packet *Packet) {
	program := p.program
	n := p.native
	if n == nil {
		p.interpret(program.code, pc, packet)
		return
	}
	headers := packet.headers[:program.headerBytes+wordSize]
	for {
		pc = enter(&n.text[n.starts[pc]], p.slots, packet, p, &headers[0])
		if pc == 0 {
			break
		}
		p.interpret([]insn{program.code[pc-1], {op: opHalt}}, 0, packet)
	}
	runtime.KeepAlive(n)
}

type emitter struct {
	x86
	program *Program
	jumps   map[int]slot
}

func (e *emitter) get(r reg, s slot) {
	n, fixed := e.program.constants[s]
	if fixed {
		e.immediate(r, n)
	} else {
		e.memory(xLoad, r, slotsBase, wordSize*uintptr(s))
	}
}

// apply emits `op ax, s`.
func (e *emitter) apply(op mnemonic, s slot) {
	n, fixed := e.program.constants[s]
	if fixed {
		e.with(op, ax, n)
	} else {
		e.memory(op, ax, slotsBase, wordSize*uintptr(s))
	}
}

func (e *emitter) set(s slot, r reg) { e.memory(xStore, r, slotsBase, wordSize*uintptr(s)) }

// result stores ax under the instruction's mask.
func (e *emitter) result(in insn) {
	if in.imm != ones(64) {
		e.with(xAnd, ax, in.imm)
	}
	e.set(in.dst, ax)
}

func (e *emitter) leave(value int) {
	e.immediate(ax, uint64(value))
	e.ret()
}

var (
	binaryOps   = map[opcode]mnemonic{opAdd: xAdd, opSub: xSub, opMul: xImul, opAnd: xAnd, opOr: xOr, opXor: xXor}
	shiftOps    = map[opcode]reg{opShl: xShl, opShr: xShr, opSar: xSar}
	comparisons = map[opcode]condition{
		opEqual: ifEqual, opNotEqual: ifNotEqual, opLess: ifBelow, opNotLess: ifNotBelow, opValid: ifNotEqual, opInvalid: ifEqual,
	}
)

func (e *emitter) instruction(pc int, in insn) {
	switch in.op {
	case opAdd, opSub, opMul, opAnd, opOr, opXor:
		e.get(ax, in.a)
		e.apply(binaryOps[in.op], in.b)
		e.result(in)
	case opShl, opShr, opSar:
		count, fixed := e.program.constants[in.b]
		if !fixed || count > 63 {
			e.leave(pc + 1)
			return
		}
		e.get(ax, in.a)
		e.shift(shiftOps[in.op], ax, uint8(count))
		e.result(in)
	case opMove:
		e.get(ax, in.a)
		e.set(in.dst, ax)
	case opLoad:
		e.loadField(in)
	case opStore:
		e.storeField(in)
	case opRead, opWrite:
		e.register(in)
	case opCount:
		e.count(in)
	case opRandom:
		e.random(in)
	case opLookup:
		e.lookup(pc, in)
	case opEqual, opNotEqual, opLess, opNotLess:
		e.get(ax, in.a)
		e.apply(xCmp, in.b)
		e.jumps[e.jump(comparisons[in.op])] = in.dst
	case opValid, opInvalid:
		e.immediate(ax, 1<<in.aux)
		e.memory(xTest, ax, packetBase, unsafe.Offsetof(Packet{}.valid))
		e.jumps[e.jump(comparisons[in.op])] = in.dst
	case opShort:
		e.get(cx, in.a)
		e.jumpIfShort(in.dst)
	case opExtract:
		e.extract(e.program.headers[in.aux], in.dst)
	case opJump:
		e.jumps[e.jump(always)] = in.dst
	case opHalt:
		e.leave(0)
	default:
		e.leave(pc + 1)
	}
}

// loadField reads no more bytes than it must: a load that spans two recent stores stalls.
func (e *emitter) loadField(in insn) {
	reach := 64 - in.aux
	switch {
	case reach <= 8:
		e.memory(xLoadByte, ax, headersBase, uintptr(in.a))
	case reach <= 16:
		e.memory(xLoadShort, ax, headersBase, uintptr(in.a))
	default:
		e.sized(reach > 32, xLoad, ax, headersBase, uintptr(in.a))
	}
	e.swapBytesOfAX()
	e.shift(xShr, ax, in.aux&63)
	e.result(in)
}

func (e *emitter) storeField(in insn) {
	e.get(cx, in.a)
	e.with(xAnd, cx, in.imm)
	e.shift(xShl, cx, in.aux&63)
	e.memory(xLoad, ax, headersBase, uintptr(in.b))
	e.swapBytesOfAX()
	e.with(xAnd, ax, ^(in.imm << in.aux))
	e.regs(xOr, ax, cx)
	e.swapBytesOfAX()
	e.memory(xStore, ax, headersBase, uintptr(in.b))
	e.markRewritten()
}

func (e *emitter) markRewritten() {
	e.immediate(ax, 1)
	e.storeByte(ax, packetBase, unsafe.Offsetof(Packet{}.rewritten))
}

// cell runs use with dx pointing to a cell, if the index in slot in.a is within the array.
// arrays is the offset in Pipeline of the registers or the counters.
func (e *emitter) cell(in insn, arrays uintptr, size int, log2Bytes uint8, use func()) {
	e.get(dx, in.a)
	e.with(xCmp, dx, uint64(size))
	e.unless(ifNotBelow, func() {
		e.shift(xShl, dx, log2Bytes)
		e.memory(xLoad, cx, pipelineBase, arrays)
		e.memory(xAdd, dx, cx, sliceSize*uintptr(in.imm))
		use()
	})
}

func (e *emitter) register(in insn) {
	access := xStore
	if in.op == opRead {
		access = xLoad
		e.immediate(ax, 0)
	} else {
		e.get(ax, in.b)
	}
	e.cell(in, unsafe.Offsetof(Pipeline{}.registers), e.program.registers[in.imm].Size, 3, func() { e.memory(access, ax, dx, 0) })
	if in.op == opRead {
		e.set(in.dst, ax)
	}
}

func (e *emitter) count(in insn) {
	e.cell(in, unsafe.Offsetof(Pipeline{}.counters), e.program.counters[in.imm].Size, 4, func() {
		e.immediate(ax, 1)
		e.memory(xAddTo, ax, dx, unsafe.Offsetof(Count{}.Packets))
		e.memory(xLoad, ax, packetBase, unsafe.Offsetof(Packet{}.Length))
		e.memory(xAddTo, ax, dx, unsafe.Offsetof(Count{}.Bytes))
	})
}

func (e *emitter) random(in insn) {
	state := unsafe.Offsetof(Pipeline{}.random)
	e.immediate(ax, randomStep)
	e.memory(xAdd, ax, pipelineBase, state)
	e.memory(xStore, ax, pipelineBase, state)
	e.immediate(cx, randomMix)
	e.regs(xXor, cx, ax)
	e.multiplyAX(cx)
	e.regs(xXor, ax, dx)

	e.get(cx, in.b)
	e.get(dx, in.a)
	e.regs(xSub, cx, dx)
	e.with(xAdd, cx, 1)
	e.unless(ifEqual, func() {
		e.multiplyAX(cx)
		e.regs(xLoad, ax, dx)
	})
	e.get(dx, in.a)
	e.regs(xAdd, ax, dx)
	e.result(in)
}

// lookup handles array-indexed tables, and the recent outcome of any other.
func (e *emitter) lookup(pc int, in insn) {
	spec := e.program.tables[in.imm]
	chosen, width := strategyFor(spec)
	e.memory(xLoad, dx, pipelineBase, unsafe.Offsetof(Pipeline{}.tables))
	e.memory(xLoad, dx, dx, wordSize*uintptr(in.imm))
	e.immediate(ax, 0)
	for i := 0; chosen.packs(width) && i < len(spec.args); i++ {
		e.shift(xShl, ax, uint8(spec.Keys[i].Width&63))
		e.apply(xOr, spec.args[i])
	}
	if chosen == byArray {
		e.with(xAnd, ax, ones(width))
		e.shift(xShl, ax, 3)
		e.memory(xAdd, ax, dx, unsafe.Offsetof(Table{}.index)+unsafe.Offsetof(index{}.array))
		e.memory(xLoad, cx, ax, 0)
		e.regs(xTest, cx, cx)
		e.memory(xLoadIfEq, cx, dx, unsafe.Offsetof(Table{}.miss))
	} else {
		at := unsafe.Offsetof(Table{}.recent)
		e.memory(xSub, ax, dx, at+unsafe.Offsetof(recent{}.low))
		e.memory(xLoad, cx, dx, at+unsafe.Offsetof(recent{}.span))
		e.regs(xCmp, cx, ax)
		e.unless(ifNotBelow, func() { e.leave(pc + 1) })
		e.memory(xLoad, cx, dx, at+unsafe.Offsetof(recent{}.outcome))
		e.regs(xTest, cx, cx)
		e.unless(ifNotEqual, func() { e.leave(pc + 1) })
	}
	e.memory(xLoad, ax, cx, unsafe.Offsetof(outcome{}.action))
	e.set(in.dst, ax)
	e.memory(xLoad, cx, cx, unsafe.Offsetof(outcome{}.words))
	for i := range spec.results {
		e.memory(xLoad, ax, cx, wordSize*uintptr(i))
		e.set(in.b+slot(i), ax)
	}
}

// jumpIfShort jumps if fewer than cx bytes of the frame are left, and leaves the cursor in dx.
func (e *emitter) jumpIfShort(target slot) {
	e.memory(xLoad, dx, packetBase, unsafe.Offsetof(Packet{}.cursor))
	e.memory(xLoad, ax, packetBase, unsafe.Offsetof(Packet{}.Data)+sliceLength)
	e.regs(xSub, ax, dx)
	e.regs(xCmp, ax, cx)
	e.jumps[e.jump(ifBelow)] = target
}

func (e *emitter) extract(h *header, tooShort slot) {
	e.immediate(cx, uint64(h.size))
	e.jumpIfShort(tooShort)
	e.memory(xAddTo, cx, packetBase, unsafe.Offsetof(Packet{}.cursor))
	e.memory(xAdd, dx, packetBase, unsafe.Offsetof(Packet{}.Data))
	// The last piece overlaps the one before it rather than overrun the header.
	piece := 1
	if h.size >= 4 {
		piece = min(h.size/4*4, wordSize)
	}
	for done := 0; done < h.size; done += piece {
		at := uintptr(min(done, h.size-piece))
		if piece == 1 {
			e.memory(xLoadByte, ax, dx, at)
			e.storeByte(ax, headersBase, uintptr(h.offset)+at)
		} else {
			e.sized(piece == wordSize, xLoad, ax, dx, at)
			e.sized(piece == wordSize, xStore, ax, headersBase, uintptr(h.offset)+at)
		}
	}
	e.immediate(ax, 1<<h.index)
	e.memory(xOrTo, ax, packetBase, unsafe.Offsetof(Packet{}.valid))

	lastRank := unsafe.Offsetof(Packet{}.lastRank)
	e.immediate(cx, uint64(h.rank))
	e.memory(xLoad, dx, packetBase, lastRank)
	e.memory(xStore, cx, packetBase, lastRank)
	e.regs(xCmp, dx, cx)
	e.unless(ifBelow, e.markRewritten)
}
