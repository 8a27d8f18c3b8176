package engine

import "encoding/binary"

// A varbit field is kept as bmv2 keeps it: as a number, in a field of its greatest width, with
// its present length beside it. In a header that length is two hidden bytes after the last field,
// so whatever copies or clears a header treats the length alike.

const lengthBytes = 2

// varbit is the place of a header's varbit field, in bytes from the start of the header.
type varbit struct{ start, end int }

// lengthSpec describes the hidden field that holds a varbit's length in bytes.
var lengthSpec = fieldSpec{name: "$length$", width: 8 * lengthBytes}

// sizeVarbit gives a type's varbit field, if it has one, the width that the type's greatest
// size leaves for it, and adds the hidden length.
func sizeVarbit(owner string, specs []fieldSpec, maxBytes int) []fieldSpec {
	found, fixedBits := -1, 0
	for i, spec := range specs {
		if spec.varbit && found >= 0 {
			refuse("%s has two varbit fields", owner)
		} else if spec.varbit {
			found = i
		}
		fixedBits += spec.width
	}
	if found < 0 {
		return specs
	}
	if maxBytes < 0 || maxBytes > maxHeaderBytes || 8*maxBytes < fixedBits {
		refuse("%s has a max_length of %d; the limit is %d bytes", owner, maxBytes, maxHeaderBytes)
	}
	specs[found].width = 8*maxBytes - fixedBits
	return append(specs, lengthSpec)
}

// linkVarbit joins the varbit field among an owner's, if there is one, to its length and its header.
func (c *compiler) linkVarbit(owner string, specs []fieldSpec) {
	for _, spec := range specs {
		if !spec.varbit {
			continue
		}
		f := c.fields[[2]string{owner, spec.name}]
		f.length = c.fields[[2]string{owner, lengthSpec.name}]
		if f.header == nil {
			continue
		}
		if f.offset%8 != 0 || f.width%8 != 0 {
			unsupported("varbit field %s, which does not start and end on a byte,", f.name)
		}
		start := f.offset/8 - f.header.offset
		f.header.varbit = &varbit{start, start + f.width/8}
	}
}

// extractVarbit emits the extraction of a header whose varbit field has the given length in bits.
// The checks are in bmv2's order.
func (c *compiler) extractVarbit(h *header, length *node) {
	if h.varbit == nil {
		refuse("a length is given for a header with no varbit field")
	}
	room := h.varbit.end - h.varbit.start
	bytes := c.wholeBytes(length)
	total := c.arithmetic(opAdd, bytes, c.constant(uint64(h.size-lengthBytes-room)))
	c.rejectIf(insn{op: opShort, a: total.slot}, "PacketTooShort")
	c.rejectIf(insn{op: opLess, a: c.constant(uint64(room)).slot, b: bytes.slot}, "HeaderTooShort")
	c.emit(step{insn: insn{op: opExtractVarbit, aux: h.index, a: bytes.slot}})
}

func (c *compiler) assignVarbit(to, from *field) {
	if to.length == nil || from.length == nil {
		refuse("%s and %s are not both varbit fields", to.name, from.name)
	}
	c.write(to, c.read(from)...)
	c.write(to.length, c.read(from.length)...)
}

// onWire returns a header's bytes in a frame: those before the unused part of its varbit field, and those after it.
func (p *Packet) onWire(h *header) (before, after []byte) {
	all := p.bytesOf(h)
	if h.varbit == nil {
		return all, nil
	}
	end := len(all) - lengthBytes
	length := int(binary.BigEndian.Uint16(all[end:]))
	return all[:h.varbit.start], all[max(h.varbit.end-length, h.varbit.start):end]
}

// extractVarbit extracts a header, once the program has checked the length against the field and the frame.
func (p *Packet) extractVarbit(h *header, length int) {
	all := p.bytesOf(h)
	clear(all)
	binary.BigEndian.PutUint16(all[len(all)-lengthBytes:], uint16(length))
	before, after := p.onWire(h)
	p.cursor += copy(before, p.Data[p.cursor:])
	p.cursor += copy(after, p.Data[p.cursor:])
	p.noteExtracted(h)
}
