package engine

import (
	"encoding/binary"
	"math/bits"
)

// interpret executes code from pc to a halt, and so defines what each instruction means.
// An index beyond a register or counter reads 0 and writes nothing.
func (p *Pipeline) interpret(code []insn, pc int, packet *Packet) {
	s := p.slots
	for {
		in := &code[pc]
		pc++
		switch in.op {
		case opAdd:
			s[in.dst] = (s[in.a] + s[in.b]) & in.imm
		case opSub:
			s[in.dst] = (s[in.a] - s[in.b]) & in.imm
		case opMul:
			s[in.dst] = s[in.a] * s[in.b] & in.imm
		case opAnd:
			s[in.dst] = s[in.a] & s[in.b] & in.imm
		case opOr:
			s[in.dst] = (s[in.a] | s[in.b]) & in.imm
		case opXor:
			s[in.dst] = (s[in.a] ^ s[in.b]) & in.imm
		case opShl:
			s[in.dst] = s[in.a] << s[in.b] & in.imm
		case opShr:
			s[in.dst] = s[in.a] >> s[in.b] & in.imm
		case opSar:
			s[in.dst] = uint64(int64(s[in.a])>>s[in.b]) & in.imm
		case opJoin:
			s[in.dst] = (s[in.a]<<(in.aux&63) | s[in.b]) & in.imm
		case opMove:
			s[in.dst] = s[in.a]
		case opLoad:
			s[in.dst] = binary.BigEndian.Uint64(packet.headers[in.a:]) >> (in.aux & 63) & in.imm
		case opPeek:
			s[in.dst] = packet.peek(int(in.imm), int(in.aux))
		case opRead:
			word := uint64(0)
			cells, i := p.registers[in.imm], s[in.a]
			if i < uint64(len(cells)) {
				word = cells[i]
			}
			s[in.dst] = word
		case opRandom:
			s[in.dst] = p.uniform(s[in.a], s[in.b]) & in.imm
		case opHash:
			s[in.dst] = p.hash(p.program.hashers[in.imm], packet)
		case opLookup:
			p.choose(in, p.tables[in.imm].find(s))
		case opApply:
			p.choose(in, p.apply(p.tables[in.imm], s[in.a], packet))
		case opMeter:
			colour := uint64(green)
			cells, i := p.meters[in.imm], s[in.a]
			if i < uint64(len(cells)) {
				colour = cells[i].mark(p.now, packet, p.program.meters[in.imm].inBytes)
			}
			s[in.dst] = colour
		case opDigest:
			p.digest(int(in.imm))
		case opStore:
			place := packet.headers[in.b:]
			word := binary.BigEndian.Uint64(place)
			binary.BigEndian.PutUint64(place, word&^(in.imm<<in.aux)|s[in.a]&in.imm<<in.aux)
			packet.rewritten = true
		case opWrite:
			cells, i := p.registers[in.imm], s[in.a]
			if i < uint64(len(cells)) {
				cells[i] = s[in.b]
			}
		case opCount:
			cells, i := p.counters[in.imm], s[in.a]
			if i < uint64(len(cells)) {
				cells[i].Packets++
				cells[i].Bytes += uint64(packet.Length)
			}
		case opValidate:
			packet.validate(p.program.headers[in.aux])
		case opInvalidate:
			packet.setValid(in.aux, false)
		case opCopyHeader:
			packet.copyHeader(p.program.headers[in.aux], p.program.headers[in.imm])
		case opExtractVarbit:
			packet.extractVarbit(p.program.headers[in.aux], int(s[in.a]))
		case opAdvance:
			packet.cursor += int(s[in.a])
			packet.rewritten = true
		case opEqual:
			if s[in.a] == s[in.b] {
				pc = int(in.dst)
			}
		case opNotEqual:
			if s[in.a] != s[in.b] {
				pc = int(in.dst)
			}
		case opLess:
			if s[in.a] < s[in.b] {
				pc = int(in.dst)
			}
		case opNotLess:
			if s[in.a] >= s[in.b] {
				pc = int(in.dst)
			}
		case opValid:
			if packet.isValid(in.aux) {
				pc = int(in.dst)
			}
		case opInvalid:
			if !packet.isValid(in.aux) {
				pc = int(in.dst)
			}
		case opShort:
			if uint64(len(packet.Data)-packet.cursor) < s[in.a] {
				pc = int(in.dst)
			}
		case opExtract:
			if !packet.extract(p.program.headers[in.aux]) {
				pc = int(in.dst)
			}
		case opJump:
			pc = int(in.dst)
		case opHalt:
			return
		}
	}
}

func (p *Pipeline) choose(in *insn, chosen *outcome) {
	if p.trace != nil {
		p.trace(p.tables[in.imm], chosen)
	}
	p.slots[in.dst] = chosen.action
	copy(p.slots[in.b:], chosen.words)
}

// The constants of wyrand, a generator short enough to emit as machine code.
const (
	randomStep = 0xa0761d6478bd642f
	randomMix  = 0xe7037ed1a0b428db
)

// uniform draws from [low, high]. Its bias is under (high - low) / 2^64.
func (p *Pipeline) uniform(low, high uint64) uint64 {
	p.random += randomStep
	draw, rest := bits.Mul64(p.random, p.random^randomMix)
	draw ^= rest
	span := high - low + 1
	if span != 0 {
		draw, _ = bits.Mul64(draw, span)
	}
	return low + draw
}
