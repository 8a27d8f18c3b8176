package engine

import (
	"encoding/binary"
	"slices"
)

// Digest is a kind of message from ingress to the controller.
type Digest struct {
	Name  string
	Sizes []int // of each field in a message, in bytes

	args []slot
}

// digests follows ingress. As on bmv2, only the last digest that a packet asked for is sent,
// with the values that its fields have at the end.
func (c *compiler) digests() {
	for i, list := range c.json.Digests {
		c.position = "digest " + list.Name + ": "
		other, digest := newBlock(), &Digest{Name: list.Name}
		c.leaveIf(insn{op: opNotEqual, a: slotDigest, b: c.constant(list.ID).slot}, other)
		send := step{insn: insn{op: opDigest, imm: uint64(i)}}
		for _, element := range list.Elements {
			words := c.words(&element)
			if element.Type == "field" {
				words = c.bitsOf(element)
			}
			digest.Sizes = append(digest.Sizes, 8*len(words))
			for _, word := range slices.Backward(words) {
				send.args = append(send.args, word.slot)
			}
		}
		c.program.digests = append(c.program.digests, digest)
		c.emit(send)
		c.jump(other)
		c.enter(other)
	}
}

// Digests lists the program's digests, as OnDigest numbers them.
func (p *Pipeline) Digests() []*Digest { return p.program.digests }

func (p *Pipeline) digest(index int) {
	p.scratch = p.scratch[:0]
	for _, arg := range p.program.digests[index].args {
		p.scratch = binary.BigEndian.AppendUint64(p.scratch, p.slots[arg])
	}
	if p.OnDigest != nil {
		p.OnDigest(index, p.scratch)
	}
}
