package bottleneck

import (
	"math"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// queues is an AQM with its scheduler, which a link drains.
type queues interface {
	enqueue(now time.Duration, frame Frame) (queue int, admitted bool)
	// dequeue fills in all of d but its Start and End, unless nothing is left to
	// send. The header stays valid until the next call.
	dequeue(now time.Duration, d *Departure) bool
	Backlog() int
}

// link serves queues at a plain rate, or as a DOCSIS upstream does.
type link struct {
	queues   queues
	observer Observer
	settings scenario.Link
	shaper   datapath.Shaper
	bucket   bucket
	// grants holds the time at which each waiting packet may be sent. They go to
	// whichever packet is next, as a cable modem's do.
	grants    ring.Ring[time.Duration]
	next      time.Duration
	departure Departure
}

func newLink(settings scenario.Link, q queues, observer Observer) link {
	full := float64(settings.Burst)
	return link{queues: q, observer: observer, settings: settings, bucket: bucket{size: full, tokens: full}, next: Never}
}

func (l *link) SetRate(now time.Duration, rate float64) {
	l.bucket.fill(now)
	l.bucket.bytesPerSecond = rate / 8
	// A packet's end is told when it starts, so the shaper has to know the steps ahead.
	if len(l.settings.Steps) > 0 && l.settings.PeakRate == 0 {
		l.shaper.Follow(l.settings.Stretch)
	} else {
		l.shaper.SetRate(now, max(rate, l.settings.PeakRate))
	}
	l.plan(now)
}

func (l *link) Arrive(now time.Duration, frame Frame) (queue int, admitted bool) {
	queue, admitted = l.queues.enqueue(now, frame)
	if admitted && l.settings.GrantDelay+l.settings.MapInterval > 0 {
		l.grants.Push(l.nextRequest(now) + l.settings.GrantDelay)
	}
	if l.next == Never {
		l.plan(now)
	}
	return queue, admitted
}

func (l *link) nextRequest(now time.Duration) time.Duration {
	interval := l.settings.MapInterval
	if interval > 0 {
		return (now + interval - 1) / interval * interval
	}
	return now
}

func (l *link) Next() time.Duration { return l.next }

func (l *link) Advance(now time.Duration) {
	if now < l.next {
		return
	}
	d := &l.departure
	if l.queues.dequeue(now, d) {
		bytes := l.settings.LineBytes(d.Length - wire.EthernetBytes)
		d.Start, d.End = now, l.shaper.Send(now, bytes)
		l.bucket.take(now, bytes)
		l.observer.Departed(d)
	}
	l.plan(now)
}

// plan finds when the next transmission can start.
func (l *link) plan(now time.Duration) {
	backlog := l.queues.Backlog()
	// Grants that have come due are no longer a limit. More than the backlog are
	// left only after a drop from the queue's head.
	for l.grants.Len() > 0 && (*l.grants.Front() <= now || l.grants.Len() > backlog) {
		l.grants.Pop()
	}
	if backlog == 0 {
		l.next = Never
		return
	}
	l.next = max(now, l.shaper.Free(), l.bucket.solvent())
	if l.grants.Len() == backlog {
		l.next = max(l.next, *l.grants.Front())
	}
	l.next = l.shaper.Open(l.next)
}

// bucket is a token bucket, in bytes. A packet may overdraw it, and the next
// then waits until the debt is paid. One of no size sets no limit.
type bucket struct {
	size, tokens, bytesPerSecond float64
	filled                       time.Duration
}

func (b *bucket) fill(now time.Duration) {
	b.tokens = min(b.size, b.tokens+b.bytesPerSecond*(now-b.filled).Seconds())
	b.filled = now
}

func (b *bucket) take(now time.Duration, bytes int) {
	if b.size > 0 {
		b.fill(now)
		b.tokens -= float64(bytes)
	}
}

// solvent returns when the bucket is out of debt.
func (b *bucket) solvent() time.Duration {
	if b.tokens >= 0 {
		return 0
	}
	if b.bytesPerSecond == 0 {
		return Never - 1 // The next step plans again.
	}
	return b.filled + time.Duration(math.Ceil(-b.tokens/b.bytesPerSecond*float64(time.Second)))
}
