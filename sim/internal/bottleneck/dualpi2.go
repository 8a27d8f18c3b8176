package bottleneck

import (
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// dualPI2 is the pseudocode of RFC 9332 appendix A with the choices that Linux makes: it
// judges each packet at dequeue, marks L by a step, and schedules by weighted round robin.
// It shares no logic with pi2's own queue, and is not told the link's rate.
type dualPI2 struct {
	link
	config aqm.Config
	random *rand.Rand

	queues [2]ring.Ring[packet]
	bytes  int
	// credit is above 0 while C is owed a turn. Its unit is bytes times percent.
	credit int

	// prob is p'. It was last updated at the time updated, for a queue of lastDelay.
	prob               float64
	updated, lastDelay time.Duration
	counters           stats.Port
}

func newDualPI2(config aqm.Config, settings scenario.Link, seed uint64, observer Observer) *dualPI2 {
	q := &dualPI2{config: config, random: rand.New(rand.NewPCG(seed, 9332))}
	q.link = newLink(settings, q, observer)
	q.resetCredit()
	return q
}

// update runs the PI updates that were due by now. The queues have not changed since the
// last call, so the delay at each of those times is still known.
func (q *dualPI2) update(now time.Duration) {
	c := &q.config
	for q.updated+c.Tupdate <= now {
		q.updated += c.Tupdate
		var delay time.Duration
		for i := range q.queues {
			if q.queues[i].Len() > 0 {
				delay = max(delay, q.updated-q.queues[i].Front().enqueued)
			}
		}
		q.prob += c.Alpha*(delay-c.Target).Seconds() + c.Beta*(delay-q.lastDelay).Seconds()
		q.prob, q.lastDelay = min(max(q.prob, 0), c.MaxProb()), delay
	}
}

func (q *dualPI2) enqueue(now time.Duration, frame Frame) (queue int, admitted bool) {
	q.update(now)
	queue, counts := binding.C, &q.counters.C
	ecn := wire.ECN(frame.Header)
	if ecn == wire.ECT1 || ecn == wire.CE || ecn == wire.ECT0 && q.config.AnyECT {
		queue, counts = binding.L, &q.counters.L
	}
	if q.Backlog() >= q.config.Limit {
		counts.DroppedAtLimit++
		return queue, false
	}
	p := packet{header: wire.Header(frame.Header), length: frame.Length, tag: frame.Tag, enqueued: now}
	q.queues[queue].Push(p)
	q.bytes += p.ipBytes()
	return queue, true
}

func (q *dualPI2) dequeue(now time.Duration, d *Departure) bool {
	q.update(now)
	for q.Backlog() > 0 {
		queue, weight := q.schedule()
		p := q.queues[queue].Front()
		q.queues[queue].Pop()
		q.bytes -= p.ipBytes()
		drop, mark := q.judge(now, p, queue)
		if drop {
			q.observer.Dropped(now, p.tag, queue)
			continue
		}
		if mark {
			p.header.SetECN(wire.CE)
		}
		q.credit += weight * p.ipBytes()
		if q.Backlog() == 0 {
			q.resetCredit()
		}
		d.Frame, d.Queue, d.Enqueued = Frame{p.header[:], p.length, p.tag}, queue, p.enqueued
		return true
	}
	return false
}

// schedule returns the queue that goes next, and what each byte that it sends adds to the credit.
func (q *dualPI2) schedule() (queue, weight int) {
	switch {
	case q.queues[binding.C].Len() == 0:
		return binding.L, 0
	case q.queues[binding.L].Len() == 0:
		return binding.C, 0
	case q.credit <= 0:
		return binding.L, q.config.ClassicProtection
	}
	return binding.C, q.config.ClassicProtection - 100
}

// resetCredit gives a port that has gone idle a head start of one full packet for the heavier queue.
func (q *dualPI2) resetCredit() { q.credit = q.config.MTU * (2*q.config.ClassicProtection - 100) }

// judge decides the fate of a packet that has just left its queue.
func (q *dualPI2) judge(now time.Duration, p *packet, queue int) (drop, mark bool) {
	c := &q.config
	if queue == binding.L {
		left := q.queues[binding.L].Len()
		over := now-p.enqueued > c.StepThresh.Time
		if c.StepThresh.Packets > 0 {
			over = left > c.StepThresh.Packets
		}
		mark = over && left >= c.MinQlenStep
	}
	if q.bytes < c.MinBacklog {
		return false, mark
	}
	coupled := c.CouplingFactor * q.prob
	hit := q.random.Float64() < q.prob*q.prob
	switch {
	case hit && (coupled > 1 || wire.ECN(p.header[:]) == wire.NotECT):
		return true, false
	case queue == binding.L:
		return false, mark || q.random.Float64() < coupled
	}
	return false, hit
}

func (q *dualPI2) Backlog() int { return q.queues[binding.C].Len() + q.queues[binding.L].Len() }

func (q *dualPI2) Counters(time.Duration) stats.Port { return q.counters }

func (q *dualPI2) Err() error { return nil }

func (q *dualPI2) Close() error { return nil }
