// Package datapath is a whole v1model switch without a clock, a socket or a goroutine:
// pipeline, queues and P4Runtime entities. The simulator and the embedded switch both
// drive it, and say what time it is.
package datapath

import (
	"encoding/binary"
	"sync"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
	"github.com/pi2-aqm/pi2/softswitch/internal/tm"
)

// Packet is a frame in the switch.
type Packet = engine.Packet

// Shaper is the clock of a link that a driver puts behind a port.
type Shaper = tm.Shaper

// Ports is the number of port numbers, the CPU port included.
const Ports = engine.DropPort

// minCapacity is the least that a port can hold, in packets. A program enforces its own
// limit below this; the capacity only bounds memory when it does not.
const minCapacity = 1 << 16

type port struct {
	tm.Port
	capacity int
	step     Step
}

// Switch is a pipeline with its queues. It is not safe for concurrent use, except as Live describes.
type Switch struct {
	// OnBusy, if set, is called when a packet joins an empty port.
	OnBusy func(port uint32)
	// OnEgressDrop, if set, sees each packet that egress drops, before it is freed.
	OnEgressDrop func(*Packet)
	// OnLoss, if set, hears of each packet that is not queued although the program wanted it.
	OnLoss func(port uint32, reason portloss.Reason)
	// Overflows counts packets that found their port at its capacity.
	Overflows uint64
	// OnNotice, if set, gets digests and idle time-outs for the controller.
	OnNotice func(*p4v1.StreamMessageResponse)
	// Wired, if set, says which ports get their copies of a multicast or a clone.
	Wired func(port uint32) bool

	// Live, if set, is the lock that the driver holds while forwarding. Read is then called without it, and
	// takes it briefly. Only a Write to a register may overlap such a Read.
	Live sync.Locker

	// Now is the current time, and Epoch its origin in Unix nanoseconds. A driver that needs digests or idle
	// time-outs keeps Now up to date, and calls Notify when it reaches Due.
	Now, Due time.Duration
	Epoch    int64

	pipeline *engine.Pipeline
	entities
	ports            [Ports]*port
	groups, sessions map[uint32]fanOut
	sweepAt          time.Duration
	spare            *Packet
}

// New loads a program. The seed fixes every random number that it draws.
func New(program p4.Program, seed uint64) (*Switch, error) {
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	return Load(program.Config, info, seed, false)
}

// Load is New for a P4Info that is already parsed. With interpret it makes no machine code.
func Load(config []byte, info *configv1.P4Info, seed uint64, interpret bool) (*Switch, error) {
	program, err := compile(p4entity.DeviceData(config))
	if err != nil {
		return nil, err
	}
	s := &Switch{
		pipeline: engine.NewPipeline(program, seed, interpret), Due: Never, sweepAt: Never, Live: noLock{},
		groups: map[uint32]fanOut{}, sessions: map[uint32]fanOut{},
	}
	if err := s.bind(info); err != nil {
		return nil, err
	}
	return s, nil
}

// lastCompiled spares a sweep from translating the same program for every run.
var lastCompiled struct {
	sync.Mutex
	config  string
	program *engine.Program
}

func compile(config []byte) (*engine.Program, error) {
	last := &lastCompiled
	last.Lock()
	defer last.Unlock()
	if last.program == nil || last.config != string(config) {
		program, err := engine.Compile(config)
		if err != nil {
			return nil, err
		}
		last.config, last.program = string(config), program
	}
	return last.program, nil
}

// Interprets tells whether the program runs without machine code.
func (s *Switch) Interprets() bool { return s.pipeline.Interprets() }

// Register returns the live cells of the register with that P4Info name or alias, or nil.
func (s *Switch) Register(name string) []uint64 {
	for _, r := range s.registers {
		if isCalled(r.preamble, name) {
			return r.cells
		}
	}
	return nil
}

// NewPacket returns an empty packet, reusing a freed one and its buffer if it can.
func (s *Switch) NewPacket() *Packet {
	p := s.spare
	if p == nil {
		return &Packet{}
	}
	s.spare, p.Data = p.Next, p.Data[:0]
	return p
}

// Free takes a packet back for reuse.
func (s *Switch) Free(p *Packet) {
	p.Next, s.spare = s.spare, p
}

// Receive runs ingress on a packet whose Data and Length are set. If the packet is not
// queued, it stays the caller's; Queue then holds the priority that the program gave it.
func (s *Switch) Receive(now time.Duration, inPort uint32, p *Packet) (queued bool) {
	session := s.pipeline.Ingress(p, now, inPort)
	if session != 0 {
		s.clone(now, inPort, session, func(clone *Packet) { s.pipeline.CloneOfIngress(p, clone, inPort) })
	}
	if p.Group != 0 {
		return s.multicast(now, inPort, p)
	}
	return s.enqueue(now, inPort, p)
}

func (s *Switch) lose(port uint32, reason portloss.Reason) {
	if s.OnLoss != nil {
		s.OnLoss(port, reason)
	}
}

func (s *Switch) enqueue(now time.Duration, inPort uint32, p *Packet) bool {
	p.Size = ipBytes(p)
	if p.Port >= Ports || uint(p.Queue) >= tm.Queues {
		if p.Port != engine.DropPort {
			s.lose(inPort, portloss.NoQueue)
		}
		return false
	}
	out := s.port(p.Port)
	if out.Len() >= out.capacity {
		s.Overflows++
		s.lose(p.Port, portloss.QueueFull)
		return false
	}
	p.Enqueued, p.Found = now, out.QueueLen(p.Queue)
	out.Push(p)
	if out.Len() == 1 && s.OnBusy != nil {
		s.OnBusy(p.Port)
	}
	return true
}

func (s *Switch) port(number uint32) *port {
	if s.ports[number] == nil {
		s.ports[number] = &port{Port: tm.Port{ClassicShare: tm.DefaultClassicShare}, capacity: minCapacity}
	}
	return s.ports[number]
}

// Backlog returns the number of packets queued on a port.
func (s *Switch) Backlog(port uint32) int {
	if s.ports[port] == nil {
		return 0
	}
	return s.ports[port].Len()
}

// Dequeue returns the next packet that survives egress, or nil if there is none.
// A packet that egress drops takes no time on the link.
func (s *Switch) Dequeue(now time.Duration, port uint32) *Packet {
	out := s.port(port)
	// Clones made on the way wait for the next call, so that a program cannot loop here.
	for range out.Len() {
		p := out.Pop()
		forward, session := s.pipeline.Egress(p, now, out.QueueLen(p.Queue))
		if session != 0 {
			s.clone(now, port, session, func(clone *Packet) { s.pipeline.CloneOfEgress(p, clone) })
		}
		if forward {
			return p
		}
		out.Refund()
		if s.OnEgressDrop != nil {
			s.OnEgressDrop(p)
		}
		s.Free(p)
	}
	return nil
}

// ipBytes is what rates count: the frame without its Ethernet header, up to two VLAN tags, and
// the PPPoE and PPP headers of a session.
func ipBytes(p *Packet) int {
	header := 14
	for ; header <= len(p.Data); header += 4 {
		t := binary.BigEndian.Uint16(p.Data[header-2:])
		if t == 0x8864 {
			return max(p.Length-header-8, 0)
		}
		if header == 22 || t != 0x8100 && t != 0x88a8 && t != 0x9100 {
			break
		}
	}
	return max(p.Length-header, 0)
}
