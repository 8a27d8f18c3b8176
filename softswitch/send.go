package softswitch

// Sending costs as much as all other work together, because the kernel copies each frame and may run the
// receiver's stack too. So when one core cannot keep up, a second goroutine, the courier, does the sending.

import (
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/softswitch/internal/datapath"
)

const (
	// sendSize is the most frames in a parcel.
	sendSize = 256
	// worthHandingOver is the fewest frames for which the second goroutine is woken.
	worthHandingOver = 32
	// maxHandedOver bounds the parcels queued for the courier, because the AQM does not see that wait.
	maxHandedOver = 4
)

// parcel is a batch of frames for one link. After send it also holds how many were sent and lost.
type parcel struct {
	port    *port
	link    Link
	burst   int
	packets []*datapath.Packet
	frames  [][]byte

	sent int
	lost portloss.Counts
}

func (p *parcel) send() {
	if p.link == nil {
		p.sent, p.lost[portloss.NoLink] = 0, uint64(len(p.frames))
		return
	}
	p.sent = p.link.send(p.frames, p.burst, &p.lost)
}

// courier holds the channels to and from the sending goroutine, and the parcels that are free.
type courier struct {
	todo, done chan *parcel
	spare      []*parcel
}

func newCourier() courier {
	c := courier{todo: make(chan *parcel, maxHandedOver), done: make(chan *parcel, maxHandedOver)}
	for range maxHandedOver {
		c.spare = append(c.spare, new(parcel))
	}
	return c
}

// deliver is the courier's loop, and runs until Close. It never takes Switch.mu.
func (s *Switch) deliver() {
	for p := range s.courier.todo {
		p.send()
		s.courier.done <- p
	}
}

// release sends the packets whose delay is over.
func (s *Switch) release(out *port) {
	for s.headIsDue(out) {
		p := s.takeParcel()
		p.port, p.link, p.burst = out, out.link, s.burst(out)
		for len(p.packets) < sendSize && s.headIsDue(out) {
			packet := out.line.Pop()
			p.packets, p.frames = append(p.packets, packet), append(p.frames, packet.Data)
		}
		// Frames must not overtake those that were handed over before.
		handOver := out.sending > 0 || s.saturated && len(p.packets) >= worthHandingOver
		out.sending += len(p.packets)
		if handOver && !s.closed {
			s.courier.todo <- p
			continue
		}
		p.send()
		s.settle(p)
	}
}

func (s *Switch) headIsDue(out *port) bool {
	return out.line.Len() > 0 && out.line.Head().Enqueued <= s.now
}

// takeParcel returns a free parcel. If the courier has them all, it waits for one.
func (s *Switch) takeParcel() *parcel {
	c := &s.courier
	s.settleDone()
	if len(c.spare) == 0 {
		s.settle(<-c.done)
	}
	p := c.spare[len(c.spare)-1]
	c.spare = c.spare[:len(c.spare)-1]
	return p
}

func (s *Switch) settleDone() {
	for len(s.courier.done) > 0 {
		s.settle(<-s.courier.done)
	}
}

// settle counts a parcel that has been sent, and frees it.
func (s *Switch) settle(p *parcel) {
	p.port.sending -= len(p.packets)
	p.port.stats.Sent += uint64(p.sent)
	for reason, count := range p.lost {
		p.port.lost[reason] += count
	}
	for _, packet := range p.packets {
		s.path.Free(packet)
	}
	*p = parcel{packets: p.packets[:0], frames: p.frames[:0]}
	s.courier.spare = append(s.courier.spare, p)
}
