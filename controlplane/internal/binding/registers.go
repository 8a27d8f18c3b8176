package binding

import (
	"fmt"
	"math"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// register is an array of words of up to 64 bits. A target with narrower
// registers keeps it in two: NAME_hi for the bits from 32 up, and NAME_lo.
type register struct {
	parts []registerPart
}

type registerPart struct {
	id           uint32
	size         int64
	shift, width int
}

func (b *binder) register(name string) register {
	whole, found := b.registerPart(name, 0, 64)
	if found {
		return register{parts: []registerPart{whole}}
	}
	high, hasHigh := b.registerPart(name+"_hi", 32, 32)
	low, hasLow := b.registerPart(name+"_lo", 0, 32)
	if hasHigh && hasLow {
		return register{parts: []registerPart{low, high}}
	}
	return register{}
}

func (b *binder) registerPart(name string, shift, widest int) (part registerPart, found bool) {
	info := find(b.info.GetRegisters(), name)
	width := int(info.GetTypeSpec().GetBitstring().GetBit().GetBitwidth())
	part = registerPart{id: info.GetPreamble().GetId(), size: int64(info.GetSize()), shift: shift, width: width}
	return part, width > 0 && width <= widest && part.size > 0
}

func (r register) width() int {
	width := 0
	for _, part := range r.parts {
		width = max(width, part.shift+part.width)
	}
	return width
}

func (r register) size() int64 {
	size := int64(math.MaxInt32)
	for _, part := range r.parts {
		size = min(size, part.size)
	}
	return size
}

// mask returns the largest value of a width.
func mask(width int) uint64 { return ^uint64(0) >> (64 - min(width, 64)) }

// A word of pi2_prob is a sequence number followed by p' in Q1.24.
const (
	probFraction = 24
	probBits     = 25
)

// Word is a value of pi2_prob for a port.
type Word struct {
	Port  uint32
	Value uint64
}

// ProbWord returns the word of pi2_prob that follows previous and holds prob.
func (p *Pipeline) ProbWord(previous uint64, prob float64) uint64 {
	if !(prob > 0) { // NaN too.
		prob = 0
	}
	sequence := previous>>probBits + 1
	return (sequence<<probBits | fixed(min(prob, 1), probFraction)) & mask(p.prob.width())
}

// Prob returns the p' in a word of pi2_prob.
func Prob(word uint64) float64 {
	return min(math.Ldexp(float64(word&mask(probBits)), -probFraction), 1)
}

// ProbUpdate returns the write that stores a word of pi2_prob.
func (p *Pipeline) ProbUpdate(port uint32, word uint64) *p4v1.Update {
	var room [8]byte
	return &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: p4bytes.Cell(p.prob.parts[0].id, int64(port), p4bytes.Append(room[:0], word))}
}

// AppendProbUpdate appends ProbUpdate, encoded as a field of a WriteRequest.
//
// Deprecated: Use ProbUpdate.
func (p *Pipeline) AppendProbUpdate(out []byte, port uint32, word uint64) []byte {
	// Encoding fails only on invalid text, and this message has none.
	out, _ = proto.MarshalOptions{}.MarshalAppend(out, &p4v1.WriteRequest{Updates: []*p4v1.Update{p.ProbUpdate(port, word)}})
	return out
}

// Reading holds the raw words of one port's registers. Pairs are indexed by C and L.
type Reading struct {
	Port                        uint32
	Prob                        uint64
	Queue, Head, Tail, DelaySum [2]uint64
	// Cells comes with Queue, from a chip that has it in place of Head and Tail.
	Cells [2]uint64
	// LeastWait comes with Prob, from a pipeline that measures gaps in the link's service.
	LeastWait uint64
}

// Fields selects the parts of a Reading.
type Fields uint8

// The parts of a Reading. FieldBacklog is Head and Tail.
const (
	FieldProb Fields = 1 << iota
	FieldQueue
	FieldBacklog
	FieldDelaySum
)

// Has reports whether the pipeline has the registers behind all of fields.
func (p *Pipeline) Has(fields Fields) bool {
	return (fields&FieldBacklog == 0 || p.head.width() == 64 && p.tail.width() == 64) &&
		(fields&FieldDelaySum == 0 || p.delaySum.width() == 64)
}

// MeasuresGaps reports whether readings can have a LeastWait.
func (p *Pipeline) MeasuresGaps() bool { return p.leastWait.width() > 0 }

// Query is a read of several ports' registers that can be made again and again.
// It is not safe for concurrent use.
type Query struct {
	// Entities is what to ask the switch for.
	Entities []*p4v1.Entity
	// Readings has one item for each port, which Decode overwrites.
	Readings []Reading

	slots  []slot
	byCell map[cell]int
	seen   []bool
}

// cell names one index of one register or counter.
type cell struct {
	id    uint32
	index int64
}

// slot says where the value of a cell goes.
type slot struct {
	cell
	shift, width int
	word         *uint64
}

func (s *slot) set(value uint64) { *s.word = *s.word&^(mask(s.width)<<s.shift) | value<<s.shift }

// NewQuery prepares a read. It leaves out the fields that the pipeline lacks.
func (p *Pipeline) NewQuery(ports []uint32, fields Fields) *Query {
	q := &Query{Readings: make([]Reading, len(ports))}
	wants := func(field Fields) bool { return fields&field != 0 && p.Has(field) }
	for i, port := range ports {
		reading := &q.Readings[i]
		reading.Port = port
		if wants(FieldProb) {
			q.add(p.prob, int64(port), &reading.Prob)
			q.add(p.leastWait, int64(port), &reading.LeastWait)
		}
		for queue := range 2 {
			index := 2*int64(port) + int64(queue)
			if wants(FieldQueue) {
				q.add(p.queue, index, &reading.Queue[queue])
				q.add(p.cells, index, &reading.Cells[queue])
			}
			if wants(FieldBacklog) {
				// The head is read first, so that it cannot have passed the tail.
				q.add(p.head, index, &reading.Head[queue])
				q.add(p.tail, index, &reading.Tail[queue])
			}
			if wants(FieldDelaySum) {
				q.add(p.delaySum, index, &reading.DelaySum[queue])
			}
		}
	}
	q.seen = make([]bool, len(q.slots))
	return q
}

func (q *Query) add(r register, index int64, word *uint64) {
	for _, part := range r.parts {
		q.slots = append(q.slots, slot{cell{part.id, index}, part.shift, part.width, word})
		q.Entities = append(q.Entities, p4bytes.Cell(part.id, index, nil))
	}
}

// Decode fills Readings from a switch's reply, which may be in any order and may
// repeat cells. After an error Readings means nothing.
func (q *Query) Decode(reply []*p4v1.Entity) error {
	clear(q.seen)
	for position, entity := range reply {
		entry := entity.GetRegisterEntry()
		i, asked := q.slotOf(cell{entry.GetRegisterId(), entry.GetIndex().GetIndex()}, position)
		if !asked || q.seen[i] {
			continue
		}
		s := &q.slots[i]
		value, err := p4bytes.Uint(entry.GetData().GetBitstring(), s.width)
		if err != nil {
			return fmt.Errorf("register %d, index %d: %w", s.id, s.index, err)
		}
		s.set(value)
		q.seen[i] = true
	}
	return q.complete()
}

// DecodeWire is Decode for an encoded ReadResponse.
//
// Deprecated: Use Decode.
func (q *Query) DecodeWire(reply []byte) error {
	var response p4v1.ReadResponse
	if err := proto.Unmarshal(reply, &response); err != nil {
		return fmt.Errorf("the reply is not valid protobuf: %w", err)
	}
	return q.Decode(response.GetEntities())
}

// slotOf finds the slot of a reply's cell. Most switches answer in the order of the request.
func (q *Query) slotOf(c cell, position int) (i int, asked bool) {
	if position < len(q.slots) && q.slots[position].cell == c {
		return position, true
	}
	if q.byCell == nil {
		q.byCell = make(map[cell]int, len(q.slots))
		for i := range q.slots {
			q.byCell[q.slots[i].cell] = i
		}
	}
	i, asked = q.byCell[c]
	return i, asked
}

func (q *Query) complete() error {
	missing := 0
	for _, seen := range q.seen {
		if !seen {
			missing++
		}
	}
	if missing > 0 {
		return fmt.Errorf("the reply lacks %d of %d register cells", missing, len(q.slots))
	}
	return nil
}
