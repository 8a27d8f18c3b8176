package softswitch

// A packet's way through the switch, under Switch.mu:
//
//  1. receive: a batch of a link's frames goes through ingress into the queues
//  2. transmit: the shaper lets packets through egress into the delay line
//  3. release: packets whose delay is over go to the link, in parcels (send.go)
//
// Steps 2 and 3 follow every batch, and the timer runs them when the next packet is due.
// One goroutine does all this for the interfaces: see poller_linux.go. Each Pipe has its own.

import (
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/finetimer"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/softswitch/internal/datapath"
	"github.com/pi2-aqm/pi2/softswitch/internal/tm"
)

const (
	never = datapath.Never

	// batchSize is how many frames a link delivers before the queues are served again.
	batchSize = 64

	// minSleep makes a fast link send a few packets for each wake-up.
	minSleep = 50 * time.Microsecond

	// maxCatchUp is how much link time the shaper makes up, in a burst, after the process
	// was kept waiting. Without it a busy host would lower the rate.
	maxCatchUp = 20 * time.Millisecond

	// maxInLine bounds the memory of a delay line, in packets.
	maxInLine = 1 << 19
)

type port struct {
	number uint32
	link   Link // nil for the CPU port, and for a port that only the program knows
	intake intake
	shaper tm.Shaper
	delay  time.Duration
	line   tm.FIFO   // here a packet's Enqueued is the time at which it is due
	stats  PortStats // Received, Sent and Refused
	lost   portloss.Counts

	own           portrate.Shaping
	scheduled     bool               // by FollowRates
	encapsulation line.Encapsulation // its own, or its controller's

	active    bool
	busySince time.Duration
	sending   int // packets in parcels
}

// intake passes a link's frames to ingress. It implements offload.Receiver.
type intake struct {
	owner  *Switch
	port   *port
	packet *datapath.Packet // whose buffer is being filled
}

func (in *intake) Buffer() []byte {
	in.packet = in.owner.path.NewPacket()
	return in.packet.Data
}

func (in *intake) Receive(frame []byte) {
	in.port.stats.Received++
	in.packet.Data = frame
	if !in.owner.ingress(in.port.number, in.packet, p4server.Everyone) {
		in.port.stats.Refused++
	}
}

// keepTime serves the ports when they are due, until the timer is closed.
func (s *Switch) keepTime(timer *finetimer.Timer) {
	expired := func() { s.alarm = never }
	for timer.Wait() {
		s.batch(expired)
	}
}

// batch takes the lock, reads the clock once, runs work, and then serves every port.
func (s *Switch) batch(work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readClock()
	work()
	s.wakeBy(s.serve())
}

func (s *Switch) readClock() {
	s.now = time.Since(s.epoch)
	s.path.Now = s.now
}

// serve sends the packets that are due, and returns when the next will be.
func (s *Switch) serve() time.Duration {
	if s.path.Due <= s.now {
		s.path.Notify()
	}
	next := s.path.Due
	// Egress can wake further ports by cloning, so the list may grow.
	for i := 0; i < len(s.active); i++ {
		s.transmit(s.active[i])
		s.release(s.active[i])
	}
	s.active = slices.DeleteFunc(s.active, func(p *port) bool {
		due := s.due(p)
		next, p.active = min(next, due), due != never
		return !p.active
	})
	return next
}

func (s *Switch) wakeBy(next time.Duration) {
	if next < s.alarm && !s.closed {
		s.alarm = next
		s.timer.Reset(max(next-time.Since(s.epoch), minSleep))
	}
}

func (s *Switch) ingress(number uint32, packet *datapath.Packet, from p4server.Origin) bool {
	packet.Length, packet.Tag = len(packet.Data), uint64(from)
	queued := s.path.Receive(s.now, number, packet)
	if !queued {
		s.path.Free(packet)
	}
	return queued
}

// port returns the port with that number, creating it without a link if need be.
func (s *Switch) port(number uint32) *port {
	if s.ports[number] == nil {
		p := &port{number: number}
		p.intake, s.ports[number] = intake{owner: s, port: p}, p
	}
	return s.ports[number]
}

// wake notes that a port's queues are no longer empty.
func (s *Switch) wake(number uint32) {
	p := s.port(number)
	p.busySince = s.now
	if !p.active {
		p.active, s.active = true, append(s.active, p)
	}
}

// transmit moves packets through egress as the shaper allows. If it runs late, it catches up, so that the rate
// stays exact. Sojourns use the real clock, so they include that lateness.
func (s *Switch) transmit(p *port) {
	for left := s.path.Backlog(p.number); left > 0 && p.shaper.Free() <= s.now; left-- {
		start := p.shaper.Open(max(p.busySince, s.now-maxCatchUp))
		if start > s.now {
			return
		}
		packet := s.path.Dequeue(s.now, p.number)
		if packet == nil {
			return
		}
		p.shaper.Send(start, p.encapsulation.Bytes(packet.Size))
		if s.onDeparture != nil && p.link != nil {
			s.onDeparture(Departure{
				Time: s.epoch.Add(s.now), Port: p.number, Queue: packet.Queue,
				Size: packet.Size, Sojourn: s.now - packet.Enqueued, Frame: packet.Data,
			})
		}
		if p.link == nil || p.line.Len() >= maxInLine {
			s.leaveWithoutLink(p, packet)
			continue
		}
		packet.Enqueued = start + p.delay
		p.line.Push(packet)
	}
}

func (s *Switch) leaveWithoutLink(p *port, packet *datapath.Packet) {
	switch {
	case p.link != nil:
		p.lost[portloss.DelayLineFull]++
	case p.number != s.cpuPort:
		p.lost[portloss.NoLink]++
	default:
		in := s.path.PacketInOf(packet.Data)
		if in == nil || !s.server.Notify(p4server.Origin(packet.Tag), &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: in}}) {
			p.lost[portloss.NoController]++
		}
	}
	s.path.Free(packet)
}

// due returns when a port next has something to do.
func (s *Switch) due(p *port) time.Duration {
	due := never
	if s.path.Backlog(p.number) > 0 {
		due = p.shaper.Free()
	}
	head := p.line.Head()
	if head != nil {
		due = min(due, head.Enqueued)
	}
	return due
}
