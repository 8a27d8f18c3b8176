package engine

import (
	"slices"
	"time"
)

// Packet is a frame with the state that it carries from ingress to egress.
// Reusing one avoids all allocation.
type Packet struct {
	Data   []byte // the frame, or just its headers
	Length int    // of the whole frame
	Tag    uint64 // the caller's; a clone inherits it

	Port     uint32 // egress port
	Group    uint16 // the multicast group that ingress chose, or 0
	Replica  uint16 // egress_rid
	Queue    int    // egress queue
	Size     int    // bytes that the link is charged for
	Enqueued time.Duration
	Found    int     // packets ahead of it when it was enqueued
	Next     *Packet // for whichever list holds the packet

	headers   []byte // each header at its own fixed offset
	valid     uint64
	cursor    int  // bytes of Data that the parser consumed
	lastRank  int  // deparser position of the last header extracted
	rewritten bool // the deparser would not give Data[:cursor] back
	instance  uint64
	carried   []uint64
}

// reset readies the packet for program's parser.
func (p *Packet) reset(program *Program) {
	// Loads and stores move eight bytes at a time, so they may reach beyond the last header.
	size := program.headerBytes + 8
	if len(p.headers) != size || len(p.carried) != len(program.carried) {
		p.headers, p.carried = make([]byte, size), make([]uint64, len(program.carried))
	}
	p.valid, p.cursor, p.lastRank, p.rewritten = 0, 0, 0, false
}

// CopyTo makes another packet the same as p, from which it goes its own way.
func (p *Packet) CopyTo(other *Packet) {
	other.Data = append(other.Data[:0], p.Data...)
	other.headers = append(other.headers[:0], p.headers...)
	other.carried = append(other.carried[:0], p.carried...)
	data, headers, carried := other.Data, other.headers, other.carried
	*other = *p
	other.Data, other.headers, other.carried = data, headers, carried
}

func (p *Packet) bytesOf(h *header) []byte { return p.headers[h.offset : h.offset+h.size] }

func (p *Packet) isValid(index uint8) bool { return p.valid>>(index&63)&1 != 0 }

func (p *Packet) setValid(index uint8, valid bool) {
	p.valid &^= 1 << index
	if valid {
		p.valid |= 1 << index
	}
	p.rewritten = true
}

func (p *Packet) validate(h *header) {
	if !p.isValid(h.index) {
		clear(p.bytesOf(h))
		p.setValid(h.index, true)
	}
}

func (p *Packet) copyHeader(to, from *header) {
	copy(p.bytesOf(to), p.bytesOf(from))
	p.setValid(to.index, p.isValid(from.index))
}

func (p *Packet) extract(h *header) bool {
	rest := p.Data[p.cursor:]
	if len(rest) < h.size {
		return false
	}
	copy(p.bytesOf(h), rest)
	p.cursor += h.size
	p.noteExtracted(h)
	return true
}

func (p *Packet) noteExtracted(h *header) {
	p.valid |= 1 << (h.index & 63)
	if h.rank <= p.lastRank {
		p.rewritten = true
	}
	p.lastRank = h.rank
}

func (p *Packet) peek(offset, width int) uint64 {
	word := uint64(0)
	for bit := 8*p.cursor + offset; width > 0; {
		taken := min(8-bit%8, width)
		word = word<<taken | uint64(p.Data[bit/8]>>(8-bit%8-taken))&ones(taken)
		bit, width = bit+taken, width-taken
	}
	return word
}

// deparse replaces what the parser consumed with the headers that are valid now.
func (p *Packet) deparse(order []*header) {
	size := 0
	for _, h := range order {
		if p.isValid(h.index) {
			before, after := p.onWire(h)
			size += len(before) + len(after)
		}
	}
	growth := size - p.cursor
	if growth != 0 {
		before := len(p.Data)
		grown := slices.Grow(p.Data, max(growth, 0))[:max(before, before+growth)]
		copy(grown[size:], grown[p.cursor:before])
		p.Data, p.Length, p.cursor = grown[:before+growth], p.Length+growth, size
	}
	rest := p.Data
	for _, h := range order {
		if p.isValid(h.index) {
			before, after := p.onWire(h)
			rest = rest[copy(rest, before):]
			if after != nil {
				rest = rest[copy(rest, after):]
			}
		}
	}
}
