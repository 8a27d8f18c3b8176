// Package tm is the traffic manager: a port's queues, their scheduler and the link's shaper.
package tm

import (
	"math/bits"

	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// Queues is the number of queues on a port: one for each value of v1model's priority.
const Queues = 8

// DefaultClassicShare is in percent.
const DefaultClassicShare = 10

// FIFO is a queue of packets, linked through their Next fields.
type FIFO struct {
	head, tail *engine.Packet
	length     int
}

// Len returns the number of packets.
func (q *FIFO) Len() int { return q.length }

// Head returns the oldest packet, or nil.
func (q *FIFO) Head() *engine.Packet { return q.head }

// Push appends a packet.
func (q *FIFO) Push(p *engine.Packet) {
	p.Next = nil
	if q.head == nil {
		q.head = p
	} else {
		q.tail.Next = p
	}
	q.tail = p
	q.length++
}

// Pop removes the oldest packet from a queue that is not empty.
func (q *FIFO) Pop() *engine.Packet {
	p := q.head
	q.head = p.Next
	q.length--
	return p
}

// Port schedules one link's queues. The highest-numbered queue goes first, except that
// queue 0 (C) gets ClassicShare percent of the bytes while it has to compete. This is
// the conditional priority of RFC 9332 2.5.1.
type Port struct {
	ClassicShare int

	queues  [Queues]FIFO
	waiting uint8 // a bit for each queue that is not empty
	length  int
	credit  int // what C has earned, in bytes times percent
	before  int // the credit before the last Pop
}

// Len returns the number of packets in all queues.
func (p *Port) Len() int { return p.length }

// QueueLen returns the number of packets in one queue.
func (p *Port) QueueLen(queue int) int { return p.queues[queue].length }

// Push adds a packet to the queue that it names.
func (p *Port) Push(packet *engine.Packet) {
	p.queues[packet.Queue].Push(packet)
	p.waiting |= 1 << packet.Queue
	p.length++
}

// Pop removes the packet that goes next, or returns nil.
func (p *Port) Pop() *engine.Packet {
	if p.waiting == 0 {
		return nil
	}
	queue := bits.Len8(p.waiting) - 1
	p.before = p.credit
	classic := p.queues[0].head
	if classic != nil {
		price := weight(classic) * (100 - p.ClassicShare)
		if queue == 0 || p.credit >= price {
			// C also pays for packets sent while L is empty, so that it does not later interrupt L for a share
			// that it has had.
			queue, p.credit = 0, max(p.credit-price, 0)
		} else {
			p.credit += weight(p.queues[queue].head) * p.ClassicShare
		}
	}
	packet := p.queues[queue].Pop()
	p.length--
	if p.queues[queue].length == 0 {
		p.waiting &^= 1 << queue
		if queue == 0 {
			p.credit = 0
		}
	}
	return packet
}

// Refund says that the last packet from Pop was dropped, and so used none of its queue's share.
func (p *Port) Refund() {
	if p.queues[0].length > 0 {
		p.credit = p.before
	}
}

// weight is at least 1, so that frames with no payload cannot starve the other queue.
func weight(p *engine.Packet) int { return max(p.Size, 1) }
