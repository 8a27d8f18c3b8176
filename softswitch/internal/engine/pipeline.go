package engine

import (
	"math/rand/v2"
	"os"
	"slices"
	"time"
)

// Values of standard_metadata.instance_type.
const (
	instanceNormal = iota
	instanceIngressClone
	instanceEgressClone
	instanceReplica = 5
)

// Count is one cell of a counter. Bytes are those of whole frames.
type Count struct{ Packets, Bytes uint64 }

// Pipeline is a program with its tables, registers and counters. It is not safe for
// concurrent use.
type Pipeline struct {
	// OnDigest, if set, gets each digest that ingress sends. The message is valid only during the call.
	OnDigest func(index int, message []byte)

	program   *Program
	native    *native // nil where the code is interpreted
	trace     func(*Table, *outcome)
	now       time.Duration
	slots     *[maxSlots]uint64
	tables    []*Table
	registers [][]uint64
	counters  [][]Count
	meters    [][]Meter
	random    uint64 // the generator's state
	scratch   []byte
}

// NewPipeline gives a program its initial state. The seed fixes every random number.
// With interpret, or with PI2_INTERPRET in the environment, no machine code is made or run.
func NewPipeline(program *Program, seed uint64, interpret bool) *Pipeline {
	p := &Pipeline{program: program, slots: new([maxSlots]uint64), random: rand.NewPCG(seed, 0).Uint64()}
	setting := os.Getenv("PI2_INTERPRET")
	if !interpret && (setting == "" || setting == "0") {
		p.native = program.native()
	}
	for _, meter := range program.meters {
		p.meters = append(p.meters, make([]Meter, meter.Size))
	}
	for s, n := range program.constants {
		p.slots[s] = n
	}
	for _, spec := range program.tables {
		p.tables = append(p.tables, newTable(spec))
	}
	for _, register := range program.registers {
		p.registers = append(p.registers, make([]uint64, register.Size))
	}
	for _, counter := range program.counters {
		p.counters = append(p.counters, make([]Count, counter.Size))
	}
	return p
}

// Interprets tells whether the pipeline runs without machine code.
func (p *Pipeline) Interprets() bool { return p.native == nil }

// Table returns the table of that name, or nil.
func (p *Pipeline) Table(name string) *Table {
	i := slices.IndexFunc(p.tables, func(t *Table) bool { return t.Name == name })
	if i >= 0 {
		return p.tables[i]
	}
	return nil
}

// Register returns the live cells of a register and their width, or nil.
func (p *Pipeline) Register(name string) (cells []uint64, width int) {
	i := indexOf(p.program.registers, name)
	if i >= 0 {
		return p.registers[i], p.program.registers[i].Width
	}
	return nil, 0
}

// Counter returns the live cells of a counter, or nil.
func (p *Pipeline) Counter(name string) []Count {
	i := indexOf(p.program.counters, name)
	if i >= 0 {
		return p.counters[i]
	}
	return nil
}

// Meter returns the live cells of a meter, or nil.
func (p *Pipeline) Meter(name string) []Meter {
	i := indexOf(p.program.meters, name)
	if i >= 0 {
		return p.meters[i]
	}
	return nil
}

func indexOf(arrays []Array, name string) int {
	return slices.IndexFunc(arrays, func(a Array) bool { return a.Name == name })
}

// ticks is the v1model clock: microseconds that wrap at the given width.
func ticks(t time.Duration, width int) uint64 { return uint64(t) / 1000 & ones(width) }

// Ingress parses the packet and runs ingress. It sets Port, which is DropPort for a
// drop, Group and Queue. A session other than 0 asks for CloneOfIngress.
func (p *Pipeline) Ingress(packet *Packet, now time.Duration, port uint32) (session uint32) {
	s := p.slots
	packet.reset(p.program)
	packet.instance, packet.Replica, p.now = instanceNormal, 0, now
	s[slotIngressPort] = uint64(port)
	s[slotPacketLength] = uint64(packet.Length)
	s[slotIngressTime] = ticks(now, 48)
	p.run(p.program.ingress, packet)

	for i, kept := range p.program.carried {
		packet.carried[i] = s[kept]
	}
	packet.Port, packet.Queue = uint32(s[slotEgressSpec]), int(s[slotPriority])
	packet.Group = uint16(s[slotGroup])
	if packet.Group != 0 {
		packet.instance = instanceReplica
	}
	return uint32(s[slotCloneSession])
}

// Egress runs egress and the deparser on a packet that leaves `left` others in its queue.
// A session other than 0 asks for CloneOfEgress.
func (p *Pipeline) Egress(packet *Packet, now time.Duration, left int) (forward bool, session uint32) {
	const depthBits = 19
	s := p.slots
	for i, kept := range p.program.carried {
		s[kept] = packet.carried[i]
	}
	enqueued, dequeued := ticks(packet.Enqueued, 48), ticks(now, 48)
	s[slotPacketLength] = uint64(packet.Length)
	s[slotEgressSpec], s[slotCloneSession], s[slotCloneList] = 0, 0, 0
	s[slotEgressPort] = uint64(packet.Port)
	s[slotQueueID] = uint64(packet.Queue)
	s[slotInstanceType] = packet.instance
	s[slotReplica], p.now = uint64(packet.Replica), now
	s[slotEnqueueTime] = enqueued & ones(32)
	s[slotEnqueueDepth] = min(uint64(packet.Found), ones(depthBits))
	s[slotEgressTime] = dequeued
	s[slotSojourn] = (dequeued - enqueued) & ones(32)
	s[slotDequeueDepth] = min(uint64(left), ones(depthBits))
	p.run(p.program.egress, packet)

	if packet.rewritten {
		packet.deparse(p.program.emitted)
	}
	return s[slotEgressSpec] != DropPort, uint32(s[slotCloneSession])
}

// CloneOfIngress makes clone the frame that Ingress has just seen, as it arrived.
func (p *Pipeline) CloneOfIngress(original, clone *Packet, port uint32) {
	p.startClone(original, clone, instanceIngressClone)
	p.slots[slotIngressPort] = uint64(port)
	p.run(p.program.reparser, clone)
}

// CloneOfEgress makes clone the frame that Egress has just produced.
func (p *Pipeline) CloneOfEgress(original, clone *Packet) {
	p.startClone(original, clone, instanceEgressClone)
	copy(clone.headers, original.headers)
	clone.valid, clone.cursor = original.valid, original.cursor
}

// startClone copies the frame and those metadata that the clone's field list preserves.
func (p *Pipeline) startClone(original, clone *Packet, instance uint64) {
	clone.reset(p.program)
	clone.Data = append(clone.Data[:0], original.Data...)
	clone.Length, clone.Tag, clone.instance = original.Length, original.Tag, instance
	preserved := p.program.preserved[p.slots[slotCloneList]]
	for i, kept := range p.program.carried {
		clone.carried[i] = 0
		if slices.Contains(preserved, kept) {
			clone.carried[i] = p.slots[kept]
		}
	}
	clone.Queue = 0
	if slices.Contains(preserved, slotPriority) {
		clone.Queue = int(p.slots[slotPriority])
	}
}
