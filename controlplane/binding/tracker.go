package binding

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

const (
	// A word of pi2_queue is wait ++ stamp.
	stampBits = 32
	// A word of pi2_head or pi2_tail is packets ++ bytes.
	byteBits = 40
)

// Tracker turns successive readings of one port into samples for the law.
//
// A queue's word says how long its head had waited at the last departure. While
// the word stays the same nothing has left, so the head's wait grows with the
// reader's own clock. The two clocks are never compared, and either may wrap.
type Tracker struct {
	tick    time.Duration
	started bool
	last    Reading
	lastAt  time.Duration
	// firstSeen is when each queue's present word was first read.
	firstSeen [2]time.Duration
	delay     [2]time.Duration
}

// NewTracker returns a tracker for one port.
func (p *Pipeline) NewTracker() Tracker { return Tracker{tick: p.tick} }

// Sample takes a reading made at now, on any monotonic clock. The first sample
// has no Elapsed or Departed.
func (t *Tracker) Sample(reading *Reading, now time.Duration) aqm.Sample {
	var sample aqm.Sample
	for queue, word := range reading.Queue {
		if !t.started || word != t.last.Queue[queue] {
			t.firstSeen[queue] = now
		}
		t.delay[queue] = 0
		if wait := word >> stampBits; wait != 0 {
			t.delay[queue] = time.Duration(wait)*t.tick + now - t.firstSeen[queue]
		}
		_, bytes := reading.Backlog(queue)
		sample.Backlog += bytes
		if t.started {
			_, departed := distance(t.last.Head[queue], reading.Head[queue])
			sample.Departed += departed
		}
	}
	sample.Delay = max(t.delay[C], t.delay[L])
	if t.started {
		sample.Elapsed = now - t.lastAt
	}
	t.started, t.last, t.lastAt = true, *reading, now
	return sample
}

// Delay returns the delay of queue C or L at the last sample.
func (t *Tracker) Delay(queue int) time.Duration { return t.delay[queue] }

// Backlog returns what queue C or L holds.
func (r *Reading) Backlog(queue int) (packets, bytes int64) {
	return distance(r.Head[queue], r.Tail[queue])
}

// distance subtracts two running sums, across a wrap. A sum that went backwards
// was reset or torn, and gives 0.
func distance(from, to uint64) (packets, bytes int64) {
	difference := max(int64(to-from), 0)
	return difference >> byteBits, difference & (1<<byteBits - 1)
}
