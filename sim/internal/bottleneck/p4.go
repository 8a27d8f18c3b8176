package bottleneck

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const inPort = 1

// p4Switch is a compiled P4 program with the embedded switch's traffic manager.
type p4Switch struct {
	link
	device   *datapath.Switch
	pipeline *binding.Pipeline
	events   []*p4v1.Entity
	// The live cells of the registers, from those of Port on.
	prob, queue, head, tail, leastWait []uint64
	// sent is the packet whose header the last departure lent out.
	sent *datapath.Packet
	now  time.Duration
	err  error
}

// NewP4 loads a v1model program, with no table entries yet.
func NewP4(program p4.Program, settings scenario.Link, seed uint64, observer Observer) (Programmable, error) {
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	s := &p4Switch{}
	if s.device, err = datapath.Load(program.Config, info, seed, false); err != nil {
		return nil, err
	}
	if s.pipeline, err = binding.New(info); err != nil {
		return nil, err
	}
	s.device.SetQueuesBy(binding.QueueSettings())
	s.device.Wired = func(port uint32) bool { return port == Port }
	s.link, s.events = newLink(settings, s, observer), s.pipeline.Events(Port)
	s.prob, s.queue = s.cells("pi2_prob", 1), s.cells("pi2_queue", 2)
	s.head, s.tail = s.cells("pi2_head", 2), s.cells("pi2_tail", 2)
	s.leastWait = s.cells("pi2_least_wait", 1)
	if s.prob == nil || s.queue == nil {
		return nil, errors.New("the simulator needs the registers pi2_prob and pi2_queue, each in one piece")
	}
	s.device.OnEgressDrop = func(p *datapath.Packet) { observer.Dropped(s.now, p.Tag, min(p.Queue, binding.L)) }
	return s, nil
}

func (s *p4Switch) cells(register string, perPort int) []uint64 {
	cells := s.device.Register(register)
	if len(cells) < (Port+1)*perPort {
		return nil
	}
	return cells[Port*perPort:][:perPort]
}

func (s *p4Switch) enqueue(now time.Duration, frame Frame) (queue int, admitted bool) {
	p := s.device.NewPacket()
	p.Data, p.Length, p.Tag = append(p.Data, frame.Header...), frame.Length, frame.Tag
	admitted = s.device.Receive(now, inPort, p)
	// Any priority that a user's program gives above C's is reported as L.
	queue = min(p.Queue, binding.L)
	switch {
	case !admitted:
		s.device.Free(p)
	case p.Port != Port && s.err == nil:
		s.err = fmt.Errorf("the program sent a packet from port %d to port %d, but the link is on port %d", inPort, p.Port, Port)
	}
	return queue, admitted
}

func (s *p4Switch) dequeue(now time.Duration, d *Departure) bool {
	if s.sent != nil {
		s.device.Free(s.sent)
	}
	s.now = now
	p := s.device.Dequeue(now, Port)
	s.sent = p
	if p == nil {
		return false
	}
	d.Header, d.Length, d.Tag = p.Data, p.Length, p.Tag
	d.Queue, d.Enqueued = min(p.Queue, binding.L), p.Enqueued
	return true
}

func (s *p4Switch) Backlog() int { return s.device.Backlog(Port) }

func (s *p4Switch) Counters(time.Duration) stats.Port {
	var reply []*p4v1.Entity
	for _, query := range s.events {
		s.err = cmp.Or(s.err, s.device.Read(query, func(entity *p4v1.Entity) { reply = append(reply, entity) }))
	}
	counters, err := s.pipeline.DecodeCounters(Port, reply, [2]uint64{})
	s.err = cmp.Or(s.err, err)
	return counters
}

func (s *p4Switch) Pipeline() *binding.Pipeline { return s.pipeline }

func (s *p4Switch) Write(_ time.Duration, update *p4v1.Update) error { return s.device.Write(update) }

func (s *p4Switch) Read(_ time.Duration, reading *binding.Reading) {
	reading.Prob = s.prob[0]
	if s.leastWait != nil {
		reading.LeastWait = s.leastWait[0]
	}
	copy(reading.Queue[:], s.queue)
	copy(reading.Head[:], s.head)
	copy(reading.Tail[:], s.tail)
}

func (s *p4Switch) WriteProb(_ time.Duration, word uint64) { s.prob[0] = word }

func (s *p4Switch) Err() error { return s.err }

func (s *p4Switch) Close() error { return nil }
