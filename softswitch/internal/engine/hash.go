package engine

import (
	"encoding/binary"
	"hash/crc32"
)

var algorithms = map[string]func([]byte) uint64{
	"crc32":    func(data []byte) uint64 { return uint64(crc32.ChecksumIEEE(data)) },
	"crc16":    crc16,
	"csum16":   csum16,
	"xor16":    xor16,
	"identity": identity,
}

// hasher describes one use of a hash. Its arguments are the input words, then the modulus.
type hasher struct {
	algorithm func([]byte) uint64
	inputs    []hashInput
	payload   bool
	args      []slot
}

type hashInput struct {
	width int
	needs uint64 // as on bmv2, the fields of an invalid header are left out
	// varbit, if not 0, makes this input the length in bytes of a varbit field of that many bits,
	// whose words follow. The length itself is not hashed.
	varbit int
}

// hash emits a calculation, reduced by modulus unless that is 0.
func (c *compiler) hash(name string, modulus value) value {
	return c.hashOf(lookup(c.calculations, "calculation", name), modulus)
}

func (c *compiler) hashOf(spec jsonCalculation, modulus value) value {
	h := &hasher{algorithm: algorithms[spec.Algo]}
	if h.algorithm == nil {
		unsupported("hash algorithm %q", spec.Algo)
	}
	var args []slot
	for _, input := range spec.Input {
		if input.Type == "payload" {
			h.payload = true
			continue
		}
		needs := uint64(0)
		if input.Type == "field" && c.validityOf(input.Value) == nil {
			f := c.field(input.Value)
			if f.header != nil {
				needs = 1 << f.header.index
			}
			if f.length != nil {
				args = append(args, c.read(f.length)[0].slot)
				h.inputs = append(h.inputs, hashInput{needs: needs, varbit: f.width})
			}
		}
		words := c.hashWords(input)
		for i := len(words) - 1; i >= 0; i-- {
			args = append(args, words[i].slot)
			h.inputs = append(h.inputs, hashInput{width: words[i].bits, needs: needs})
		}
	}
	c.program.hashers = append(c.program.hashers, h)
	index := uint64(len(c.program.hashers) - 1)
	return c.compute(step{insn: insn{op: opHash, imm: index}, args: append(args, modulus.slot)}, 64)
}

func (c *compiler) hashWords(input node) []value {
	if input.Type != "hexstr" {
		return c.bitsOf(input)
	}
	if input.Bitwidth < 0 || input.Bitwidth > 64 {
		unsupported("hashing a constant of %d bits", input.Bitwidth)
	}
	return []value{{slot: c.mask(c.value(&input), ones(input.Bitwidth)).slot, bits: input.Bitwidth}}
}

// checksums emits the verifications that follow the parser, or the updates before the deparser.
func (c *compiler) checksums(update bool) {
	for _, spec := range c.json.Checksums {
		if (update && !spec.Update) || (!update && !spec.Verify) {
			continue
		}
		c.position = "checksum " + spec.Name + ": "
		target, start, done := c.field(spec.Target), newBlock(), newBlock()
		if target.header != nil {
			c.leaveIf(insn{op: opInvalid, aux: target.header.index}, done)
		}
		if spec.Condition != nil {
			c.test(spec.Condition, start, done)
			c.enter(start)
		}
		sum := c.mask(c.hash(spec.Calculation, c.constant(0)), ones(min(target.width, 64)))
		if update {
			c.write(target, sum)
		} else {
			c.leaveIf(insn{op: opEqual, a: sum.slot, b: c.read(target)[0].slot}, done)
			c.move(slotChecksumError, c.constant(1))
		}
		c.jump(done)
		c.enter(done)
	}
}

func (p *Pipeline) hash(h *hasher, packet *Packet) uint64 {
	data, spare := p.scratch[:0], 0 // spare bits in the last byte
	unused := 0                     // leading bits of a varbit field that are yet to be skipped
	for i, input := range h.inputs {
		if packet.valid&input.needs != input.needs {
			continue
		}
		word := p.slots[h.args[i]]
		skipped := min(unused, input.width)
		unused -= skipped
		if input.varbit != 0 {
			unused = max(input.varbit-8*int(word), 0)
		}
		for left := input.width - skipped; left > 0; {
			if spare == 0 {
				data, spare = append(data, 0), 8
			}
			taken := min(left, spare)
			left, spare = left-taken, spare-taken
			data[len(data)-1] |= byte(word >> left & ones(taken) << spare)
		}
	}
	if h.payload {
		data = append(data, packet.Data[packet.cursor:]...)
	}
	p.scratch = data
	sum := h.algorithm(data)
	modulus := p.slots[h.args[len(h.inputs)]]
	if modulus != 0 {
		sum %= modulus
	}
	return sum
}

// crc16 is CRC-16/ARC.
func crc16(data []byte) uint64 {
	crc := uint16(0)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xa001&-(crc&1)
		}
	}
	return uint64(crc)
}

func foldPairs(data []byte, combine func(sum, pair uint64) uint64) uint64 {
	sum := uint64(0)
	for ; len(data) >= 2; data = data[2:] {
		sum = combine(sum, uint64(binary.BigEndian.Uint16(data)))
	}
	if len(data) == 1 {
		sum = combine(sum, uint64(data[0])<<8)
	}
	return sum
}

// csum16 is the Internet checksum of RFC 1071.
func csum16(data []byte) uint64 {
	sum := foldPairs(data, func(sum, pair uint64) uint64 { return sum + pair })
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return sum ^ 0xffff
}

func xor16(data []byte) uint64 {
	return foldPairs(data, func(sum, pair uint64) uint64 { return sum ^ pair })
}

// identity is the first eight bytes.
func identity(data []byte) uint64 {
	word := uint64(0)
	for _, b := range data[:min(len(data), 8)] {
		word = word<<8 | uint64(b)
	}
	return word
}
