package datapath

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
	"github.com/pi2-aqm/pi2/softswitch/internal/tm"
)

// A Tofino 1 with four pipes. docs/tofino.md gives the source of each assumption.
const (
	ChipPipes     = 4
	ChipCPUPort   = 320
	ChipCellBytes = 80

	portsPerPipe = 128
	loopPort     = 68  // within each pipe
	noPort       = 511 // what is sent here is lost
	fcsBytes     = 4
	shortestOut  = 60 // a shorter packet-out is a runt
	// maxPasses ends a packet that the program recirculates for ever.
	maxPasses = 16
	// defaultCells is the depth of a queue that nobody has set up.
	defaultCells = 1 << 16
)

// The ports at which p4/tna/model/pipe.p4 runs each half, and the size of its model_t.
const (
	ingressHalf, egressHalf = 0, 1
	modelBytes              = 11
)

// Chip is a model of a Tofino around the program of one pipe, p4/tna/model/pipe.p4.
// It is not safe for concurrent use.
type Chip struct {
	// Boot is what the 48-bit clock reads at time 0.
	Boot time.Duration
	// LoopOff says of each pipe that its recirculation port loses everything.
	LoopOff [ChipPipes]bool
	// OnPacketIn, if set, gets what leaves by the CPU port.
	OnPacketIn func(*p4v1.PacketIn)

	pipes   [ChipPipes]*Switch
	ports   [ChipPipes * portsPerPipe]*chipPort
	scratch Packet
}

type chipPort struct {
	tm.Port
	// Each queue's limit and depth are in cells.
	limit, depth [tm.Queues]int
	tailDrops    [tm.Queues]uint64
}

// NewChip loads the model's program under the P4Info that the Tofino compiler wrote.
func NewChip(config []byte, info *configv1.P4Info, seed uint64) (*Chip, error) {
	c := &Chip{}
	for i := range c.pipes {
		var err error
		if c.pipes[i], err = Load(config, info, seed*ChipPipes+uint64(i), false); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func cellsOf(length int) int { return (length + fcsBytes + ChipCellBytes - 1) / ChipCellBytes }

func (c *Chip) port(number uint32) *chipPort {
	if c.ports[number] == nil {
		c.ports[number] = &chipPort{Port: tm.Port{ClassicShare: tm.DefaultClassicShare}}
		for queue := range tm.Queues {
			c.ports[number].limit[queue] = defaultCells
		}
	}
	return c.ports[number]
}

// SetUp sets a port's traffic manager: queue 0's share of the link in percent, and the cells
// that each of the first queues may hold.
func (c *Chip) SetUp(port uint32, share int, limits ...int) {
	out := c.port(port)
	out.ClassicShare = share
	copy(out.limit[:], limits)
}

// Depth returns the cells that a queue holds.
func (c *Chip) Depth(port uint32, queue int) int { return c.port(port).depth[queue] }

// Flush loses what a port holds, unseen by the program, as when its link goes down.
func (c *Chip) Flush(port uint32) {
	out := c.port(port)
	out.Port, out.depth = tm.Port{ClassicShare: out.ClassicShare}, [tm.Queues]int{}
}

// Backlog returns the number of packets queued on a port.
func (c *Chip) Backlog(port uint32) int { return c.port(port).Len() }

// TailDrops counts what a queue had no room for. The program never hears of these.
func (c *Chip) TailDrops(port uint32, queue int) uint64 { return c.port(port).tailDrops[queue] }

// verdict is the model_t that comes out of a half.
type verdict struct {
	port         uint32
	queue        int
	bypass, drop bool
}

// run puts the clock and an intrinsic header in front of a packet, and passes it through
// one half of the pipe that has the port.
func (c *Chip) run(now time.Duration, half, port uint32, intrinsic []byte, p *Packet) verdict {
	s, pipeline := &c.scratch, c.pipes[port/portsPerPipe].pipeline
	s.Data = append(binary.BigEndian.AppendUint64(s.Data[:0], uint64(c.Boot+now)<<16), 0, 0, 0)
	s.Data, s.Length = append(append(s.Data, intrinsic...), p.Data...), p.Length+fcsBytes
	pipeline.Ingress(s, now, half)
	pipeline.Egress(s, now, 0)
	frame := s.Data[modelBytes:]
	p.Length += len(frame) - len(p.Data)
	p.Data = append(p.Data[:0], frame...)
	return verdict{uint32(binary.BigEndian.Uint16(s.Data[6:])), int(s.Data[8]), s.Data[9] != 0, s.Data[10] != 0}
}

// Receive is Switch.Receive. The CPU and recirculation ports have no queue: what is sent
// to them is dealt with at once.
func (c *Chip) Receive(now time.Duration, inPort uint32, p *Packet) (queued bool) {
	for range maxPasses {
		var intrinsic [16]byte // the second half is the port's metadata
		binary.BigEndian.PutUint64(intrinsic[:], uint64(inPort)<<48|uint64(c.Boot+now)&(1<<48-1))
		size := p.Length + fcsBytes // pkt_length, which leaves out the headers that ingress adds
		v := c.run(now, ingressHalf, inPort, intrinsic[:], p)
		p.Port, p.Queue, p.Size, p.Enqueued, p.Replica = v.port, v.queue, size, now, 0
		if v.bypass {
			p.Replica = bypasses
		}
		switch {
		case v.drop || v.port == noPort || v.queue >= tm.Queues:
			return false
		case v.port == ChipCPUPort:
			if c.egress(now, p, cellsOf(p.Length)) && c.OnPacketIn != nil {
				c.OnPacketIn(c.pipes[0].PacketInOf(p.Data))
			}
			return false
		case v.port%portsPerPipe != loopPort:
			return c.port(v.port).admit(p)
		case c.LoopOff[v.port/portsPerPipe] || !c.egress(now, p, cellsOf(p.Length)):
			return false
		}
		inPort = v.port
	}
	return false
}

// bypasses marks a packet that skips egress. It is stored in Packet.Replica, which the model does not
// otherwise use.
const bypasses = 1

func (out *chipPort) admit(p *Packet) bool {
	cells := cellsOf(p.Length)
	if out.depth[p.Queue]+cells > out.limit[p.Queue] {
		out.tailDrops[p.Queue]++
		return false
	}
	out.depth[p.Queue] += cells
	out.Push(p)
	return true
}

func (c *Chip) egress(now time.Duration, p *Packet, depth int) (forward bool) {
	if p.Replica == bypasses {
		return true
	}
	const depthBits = 19
	var intrinsic [8]byte
	binary.BigEndian.PutUint64(intrinsic[:], uint64(p.Port)<<48|uint64(min(depth, 1<<depthBits-1))<<16|uint64(uint16(p.Size)))
	return !c.run(now, egressHalf, p.Port, intrinsic[:], p).drop
}

// Dequeue returns a port's next packet, or nil. One that egress drops has used its time
// on the link all the same.
func (c *Chip) Dequeue(now time.Duration, port uint32) (p *Packet, forward bool) {
	out := c.port(port)
	p = out.Pop()
	if p == nil {
		return nil, false
	}
	depth, cells := out.depth[p.Queue], cellsOf(p.Length)
	out.depth[p.Queue] -= cells
	return p, c.egress(now, p, depth)
}

// PacketOut puts a packet on the CPU port.
func (c *Chip) PacketOut(now time.Duration, packet *p4v1.PacketOut) error {
	frame, err := c.pipes[0].FrameOf(packet)
	if len(frame) >= shortestOut {
		c.Receive(now, ChipCPUPort, &Packet{Data: frame, Length: len(frame)})
	}
	return err
}

// Write applies an update in every pipe.
func (c *Chip) Write(update *p4v1.Update) (err error) {
	for _, pipe := range c.pipes {
		err = cmp.Or(err, pipe.Write(update))
	}
	return err
}

// Read answers as Stratum does: a counter is summed over the pipes, and all else is pipe 0's.
func (c *Chip) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	return c.pipes[0].Read(query, func(entity *p4v1.Entity) {
		entry := entity.GetCounterEntry()
		if entry != nil {
			c.sum(entry)
		}
		emit(entity)
	})
}

func (c *Chip) sum(entry *p4v1.CounterEntry) {
	entry.Data.PacketCount, entry.Data.ByteCount = 0, 0
	for _, pipe := range c.pipes {
		counter := pipe.counters[slices.IndexFunc(pipe.counters, func(a *array[engine.Count]) bool { return a.preamble.GetId() == entry.GetCounterId() })]
		cell := counter.cells[entry.GetIndex().GetIndex()]
		adjust, _ := pipe.pipeline.Register(counter.preamble.GetName() + "_adjust")
		entry.Data.PacketCount += int64(cell.Packets)
		entry.Data.ByteCount += int64(cell.Bytes - cell.Packets*adjust[0])
	}
}

// Register returns one pipe's live cells of a register, or nil.
func (c *Chip) Register(pipe int, name string) []uint64 { return c.pipes[pipe].Register(name) }
