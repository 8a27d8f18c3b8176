package engine

import "encoding/binary"

// Just enough of the x86-64 instruction encoding for native_linux_amd64.go.

type reg byte

const (
	ax reg = 0
	cx reg = 1
	dx reg = 2
	bx reg = 3
	si reg = 6
	di reg = 7
	r8 reg = 8
	r9 reg = 9
)

// mnemonic is an opcode whose first operand is a register and whose second may be memory.
type mnemonic string

const (
	xAdd       mnemonic = "\x03"
	xOr        mnemonic = "\x0b"
	xAnd       mnemonic = "\x23"
	xSub       mnemonic = "\x2b"
	xXor       mnemonic = "\x33"
	xCmp       mnemonic = "\x3b"
	xTest      mnemonic = "\x85"
	xLoad      mnemonic = "\x8b"
	xImul      mnemonic = "\x0f\xaf"
	xLoadIfEq  mnemonic = "\x0f\x44"
	xLoadByte  mnemonic = "\x0f\xb6"
	xLoadShort mnemonic = "\x0f\xb7"
	// These write their second operand.
	xStore mnemonic = "\x89"
	xAddTo mnemonic = "\x01"
	xOrTo  mnemonic = "\x09"
)

// Shifts, by their opcode extension in the ModRM reg field.
const (
	xShl reg = 4
	xShr reg = 5
	xSar reg = 7
)

// condition is the second byte of a conditional jump.
type condition byte

const (
	always     condition = 0
	ifBelow    condition = 0x82
	ifNotBelow condition = 0x83
	ifEqual    condition = 0x84
	ifNotEqual condition = 0x85
)

// x86 gathers machine code. Operands are 64 bits wide unless a method says otherwise.
type x86 struct{ text []byte }

func (x *x86) bytes(b ...byte) { x.text = append(x.text, b...) }

func (x *x86) encode(wide bool, op mnemonic, mode byte, first, second reg) {
	prefix := 0x40 | byte(first>>3)<<2 | byte(second>>3)
	if wide {
		prefix |= 8
	}
	x.text = append(append(x.text, prefix), op...)
	x.bytes(mode<<6 | byte(first&7)<<3 | byte(second&7))
}

// regs emits `op first, second`.
func (x *x86) regs(op mnemonic, first, second reg) { x.encode(true, op, 3, first, second) }

// memory emits `op r, [base + offset]`.
func (x *x86) memory(op mnemonic, r, base reg, offset uintptr) { x.sized(true, op, r, base, offset) }

// sized is memory with a choice of 64 or 32 bits.
func (x *x86) sized(wide bool, op mnemonic, r, base reg, offset uintptr) {
	x.encode(wide, op, 2, r, base)
	x.text = binary.LittleEndian.AppendUint32(x.text, uint32(offset))
}

// storeByte emits `mov byte [base + offset], r`.
func (x *x86) storeByte(r, base reg, offset uintptr) { x.sized(false, "\x88", r, base, offset) }

// immediate emits `mov r, n` for one of the first eight registers. It leaves the flags alone.
func (x *x86) immediate(r reg, n uint64) {
	if n>>32 == 0 {
		x.text = binary.LittleEndian.AppendUint32(append(x.text, 0xb8+byte(r)), uint32(n))
	} else {
		x.text = binary.LittleEndian.AppendUint64(append(x.text, 0x48, 0xb8+byte(r)), n)
	}
}

// with emits `op r, n`. A number that does not fit an immediate goes through bx.
func (x *x86) with(op mnemonic, r reg, n uint64) {
	// add, or, and, sub, xor and cmp have a form with an immediate, whose ModRM reg field selects the operation.
	if len(op) == 1 && op[0] <= xCmp[0] && n < 1<<31 {
		x.regs("\x81", reg(op[0]>>3), r)
		x.text = binary.LittleEndian.AppendUint32(x.text, uint32(n))
		return
	}
	x.immediate(bx, n)
	x.regs(op, r, bx)
}

// shift takes a count under 64.
func (x *x86) shift(kind, r reg, count uint8) {
	if count != 0 {
		x.regs("\xc1", kind, r)
		x.bytes(count)
	}
}

func (x *x86) swapBytesOfAX() { x.bytes(0x48, 0x0f, 0xc8) }

// multiplyAX emits `mul r`: dx and ax become the high and low words of ax * r.
func (x *x86) multiplyAX(r reg) { x.regs("\xf7", 4, r) }

func (x *x86) ret() { x.bytes(0xc3) }

// jump returns the place of a jump, for aim.
func (x *x86) jump(when condition) int {
	if when == always {
		x.bytes(0xe9, 0, 0, 0, 0)
	} else {
		x.bytes(0x0f, byte(when), 0, 0, 0, 0)
	}
	return len(x.text)
}

func (x *x86) aim(jump, target int) {
	binary.LittleEndian.PutUint32(x.text[jump-4:], uint32(target-jump))
}

// unless emits body, and a jump over it when the condition holds.
func (x *x86) unless(when condition, body func()) {
	over := x.jump(when)
	body()
	x.aim(over, len(x.text))
}
