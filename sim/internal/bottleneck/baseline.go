package bottleneck

import (
	"math/bits"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// baseline is FQ-CoDel (RFC 8290). With a single queue it is plain CoDel.
type baseline struct {
	link
	config aqm.Config
	seed   uint64
	queues []codelQueue
	// Queues that have just become busy go before those that have been for a while.
	fresh, old     ring.Ring[*codelQueue]
	packets, bytes int
	counters       stats.Port
}

// NewBaseline returns a link behind one of the AQMs that pi2 is compared with.
func NewBaseline(config aqm.Config, settings scenario.Link, seed uint64, observer Observer) Bottleneck {
	if config.Type == aqm.LinuxDualPI2 {
		return newDualPI2(config, settings, seed, observer)
	}
	b := &baseline{config: config, seed: seed, queues: make([]codelQueue, 1)}
	if config.Type == aqm.FQCoDel {
		b.queues = make([]codelQueue, config.Flows)
	}
	b.link = newLink(settings, b, observer)
	return b
}

func (b *baseline) enqueue(now time.Duration, frame Frame) (queue int, admitted bool) {
	if b.packets >= b.config.Limit {
		b.counters.C.DroppedAtLimit++
		if len(b.queues) == 1 {
			return binding.C, false
		}
		b.drop(now, b.pop(b.fattest()))
	}
	p := packet{header: wire.Header(frame.Header), length: frame.Length, tag: frame.Tag, enqueued: now}
	q := &b.queues[b.hash(p.header.FlowKey())]
	q.packets.Push(p)
	q.bytes += p.ipBytes()
	b.bytes += p.ipBytes()
	b.packets++
	if !q.scheduled {
		q.scheduled, q.deficit = true, b.config.Quantum
		b.fresh.Push(q)
	}
	return binding.C, true
}

// hash picks a queue at random for each flow and seed, so flows can collide.
func (b *baseline) hash(key []byte) uint64 {
	const odd = 0x9e3779b97f4a7c15
	state := b.seed * odd
	for _, octet := range key {
		state = (state ^ state>>29 ^ uint64(octet)) * odd
	}
	index, _ := bits.Mul64((state^state>>32)*odd, uint64(len(b.queues)))
	return index
}

func (b *baseline) fattest() *codelQueue {
	fattest := &b.queues[0]
	for i := range b.queues {
		if b.queues[i].bytes > fattest.bytes {
			fattest = &b.queues[i]
		}
	}
	return fattest
}

func (b *baseline) dequeue(now time.Duration, d *Departure) bool {
	for b.fresh.Len()+b.old.Len() > 0 {
		list := &b.fresh
		if list.Len() == 0 {
			list = &b.old
		}
		q := *list.Front()
		if q.deficit <= 0 {
			q.deficit += b.config.Quantum
			list.Pop()
			b.old.Push(q)
			continue
		}
		p := b.serve(now, q)
		if p != nil {
			q.deficit -= p.ipBytes()
			d.Frame, d.Queue, d.Enqueued = Frame{p.header[:], p.length, p.tag}, binding.C, p.enqueued
			return true
		}
		// An emptied new queue moves to the old list, so that it cannot keep its priority forever.
		list.Pop()
		q.scheduled = list == &b.fresh
		if q.scheduled {
			b.old.Push(q)
		}
	}
	return false
}

func (b *baseline) pop(q *codelQueue) *packet {
	p := q.packets.Front()
	q.packets.Pop()
	q.bytes -= p.ipBytes()
	b.bytes -= p.ipBytes()
	b.packets--
	return p
}

func (b *baseline) drop(now time.Duration, p *packet) { b.observer.Dropped(now, p.tag, binding.C) }

func (b *baseline) Backlog() int { return b.packets }

func (b *baseline) Counters(time.Duration) stats.Port { return b.counters }

func (b *baseline) Err() error { return nil }

func (b *baseline) Close() error { return nil }
