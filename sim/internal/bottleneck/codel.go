package bottleneck

import (
	"math"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
)

type packet struct {
	header   wire.Header
	length   int
	tag      uint64
	enqueued time.Duration
}

func (p *packet) ipBytes() int { return p.length - wire.EthernetBytes }

// codelQueue is one FIFO under CoDel (RFC 8289).
type codelQueue struct {
	packets ring.Ring[packet]
	bytes   int

	// persistentAt is when the delay will have been above the target for an
	// interval, or 0 while it is below.
	persistentAt time.Duration
	dropping     bool
	nextDrop     time.Duration
	// count sets the rate of drops; it was firstCount when this spell began.
	count, firstCount int

	// scheduled and deficit belong to the round robin of FQ-CoDel.
	scheduled bool
	deficit   int
}

// serve returns the queue's next packet that CoDel lets through, or nil.
func (b *baseline) serve(now time.Duration, q *codelQueue) *packet {
	p, persistent := b.take(now, q)
	switch {
	case !persistent:
		q.dropping = false
	case !q.dropping:
		b.beginSpell(now, q)
		if !b.mark(p) {
			b.drop(now, p)
			p, _ = b.take(now, q)
		}
	default:
		for q.dropping && now >= q.nextDrop {
			q.count++
			if b.mark(p) {
				q.nextDrop += b.spacing(q)
				break
			}
			b.drop(now, p)
			p, q.dropping = b.take(now, q)
			if q.dropping {
				q.nextDrop += b.spacing(q)
			}
		}
	}
	return p
}

// beginSpell starts from the rate that controlled the queue lately, if any did.
func (b *baseline) beginSpell(now time.Duration, q *codelQueue) {
	const memory = 16 // intervals
	lastSpell := q.count - q.firstCount
	q.count = 1
	if lastSpell > 1 && now-q.nextDrop < memory*b.config.Interval {
		q.count = lastSpell
	}
	q.dropping, q.firstCount, q.nextDrop = true, q.count, now+b.spacing(q)
}

func (b *baseline) spacing(q *codelQueue) time.Duration {
	return time.Duration(float64(b.config.Interval) / math.Sqrt(float64(q.count)))
}

// take removes the head, and reports whether the delay has been too high for too long.
func (b *baseline) take(now time.Duration, q *codelQueue) (p *packet, persistent bool) {
	if q.packets.Len() == 0 {
		q.persistentAt = 0
		return nil, false
	}
	p = b.pop(q)
	switch {
	case now-p.enqueued < b.config.Target || b.bytes <= b.config.MTU:
		q.persistentAt = 0
	case q.persistentAt == 0:
		q.persistentAt = now + b.config.Interval
	}
	return p, q.persistentAt != 0 && now >= q.persistentAt
}

func (b *baseline) mark(p *packet) bool {
	if !b.config.ECN || wire.ECN(p.header[:]) == wire.NotECT {
		return false
	}
	p.header.SetECN(wire.CE)
	return true
}
