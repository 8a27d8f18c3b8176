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

	// stallTime is PI2_STALL of the data plane.
	stallTime = time.Second
	// L goes first, so it cannot hold a packet while C moves in this many samples.
	maxPassedOver = 3
)

// Tracker turns successive readings of one port into samples for the law.
//
// A queue's word says how long its head had waited at the last departure. While
// the word stays the same nothing has left, so the head's wait grows with the
// reader's own clock. The two clocks are never compared, and either may wrap.
//
// A queue that stands still may hold nothing: the traffic manager can lose packets
// unseen. No probability would move it, and the law would rise until it closed the
// port, so a queue that has stalled is left out of the sample.
type Tracker struct {
	tick      time.Duration
	cellBytes int64
	started   bool
	last      Reading
	lastAt    time.Duration
	// firstSeen is when each queue's present word was first read.
	firstSeen [2]time.Duration
	delay     [2]time.Duration
	// passedOver counts the samples in which C has moved since L last did.
	passedOver int
}

// NewTracker returns a tracker for one port.
func (p *Pipeline) NewTracker() Tracker { return Tracker{tick: p.tick, cellBytes: p.cellBytes} }

// Sample takes a reading made at now, on any monotonic clock. The first sample
// has no Elapsed or Departed.
func (t *Tracker) Sample(reading *Reading, now time.Duration) aqm.Sample {
	return t.Measure(reading, now).Sample
}

// Measure is Sample with each queue's part.
func (t *Tracker) Measure(reading *Reading, now time.Duration) aqm.Measurement {
	var sample aqm.Measurement
	switch {
	case reading.Queue[L] != t.last.Queue[L]:
		t.passedOver = 0
	case reading.Queue[C] != t.last.Queue[C]:
		t.passedOver++
	}
	if t.started {
		sample.Elapsed = now - t.lastAt
	}
	t.lastAt = now
	for queue, word := range reading.Queue {
		if !t.started || word != t.last.Queue[queue] {
			t.firstSeen[queue] = now
		}
		t.delay[queue] = 0
		wait := word >> stampBits
		if wait != 0 {
			t.delay[queue] = time.Duration(wait)*t.tick + now - t.firstSeen[queue]
		}
		part := [2]*aqm.QueueSample{C: &sample.C, L: &sample.L}[queue]
		backlog, departed := t.bytes(reading, queue)
		if t.started {
			part.Departed = departed
		}
		if !t.Stalled(queue) && (queue == C || t.passedOver < maxPassedOver) {
			part.Delay, part.Backlog = t.delay[queue], backlog
		}
	}
	sample.Delay = max(sample.C.Delay, sample.L.Delay)
	sample.Backlog, sample.Departed = sample.C.Backlog+sample.L.Backlog, sample.C.Departed+sample.L.Departed
	t.started, t.last = true, *reading
	return sample
}

// bytes returns what a queue holds, and what it has sent since the last reading.
func (t *Tracker) bytes(reading *Reading, queue int) (backlog, departed int64) {
	if t.cellBytes == 0 {
		_, backlog = reading.Backlog(queue)
		_, departed = distance(t.last.Head[queue], reading.Head[queue])
		return backlog, departed
	}
	// A word of pi2_cells is sent ++ left, as of the last departure.
	sent := int32(reading.Cells[queue]>>32 - t.last.Cells[queue]>>32)
	// An empty queue has no wait, but may seem to hold a few cells of the last packet.
	if reading.Queue[queue]>>stampBits != 0 {
		backlog = int64(uint32(reading.Cells[queue])) * t.cellBytes
	}
	return backlog, int64(max(sent, 0)) * t.cellBytes
}

// Stalled reports whether queue C or L claims to hold packets, and has sent none for a second.
func (t *Tracker) Stalled(queue int) bool {
	return t.delay[queue] != 0 && t.lastAt-t.firstSeen[queue] > stallTime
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
