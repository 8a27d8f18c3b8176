package cc

import (
	"math"
	"time"
)

const (
	// reorderPackets must arrive after a hole before it counts as a loss, unless
	// a quarter of an RTT passes first (RFC 8985).
	reorderPackets = 3

	initialTimeout = time.Second // RFC 6298
	// minTimeoutMargin is the least by which a timeout exceeds the RTT, as in Linux.
	minTimeoutMargin = 200 * time.Millisecond
	maxTimeout       = 60 * time.Second
	maxDoublings     = 10
	probeMargin      = 2 * time.Millisecond
)

// rttEstimate follows RFC 6298.
type rttEstimate struct {
	smoothed, deviation, lowest time.Duration
}

func (e *rttEstimate) add(sample time.Duration) {
	if e.smoothed == 0 {
		*e = rttEstimate{smoothed: sample, deviation: sample / 2, lowest: sample}
		return
	}
	e.deviation += ((sample - e.smoothed).Abs() - e.deviation) / 4
	e.smoothed += (sample - e.smoothed) / 8
	e.lowest = min(e.lowest, sample)
}

// lossDetector tells losses from reordering.
type lossDetector struct {
	// declared counts the holes that have been taken for losses.
	declared uint64
	// writtenOff is the first packet sent since the last timeout.
	writtenOff uint64

	// suspect is set while packet number hole is missing but may only be reordered. It is
	// declared lost at the time until, or once confirmAt packets have arrived in all.
	suspect         bool
	hole, confirmAt uint64
	until           time.Duration
}

func (l *lossDetector) deadline() time.Duration {
	if !l.suspect {
		return Never
	}
	return l.until
}

func (s *Sender) detectLosses(now time.Duration) {
	l := &s.losses
	if s.missing <= l.declared {
		l.declared, l.suspect = s.missing, false
		return
	}
	if !l.suspect {
		// The receiver reports a gap at once, so it ends just below Highest.
		l.suspect, l.hole = true, s.ack.Highest-1
		l.confirmAt, l.until = s.ack.Received+reorderPackets-1, now+s.rtt.lowest/4
	}
	if s.ack.Received >= l.confirmAt || l.hole < s.recovery.end {
		s.declareLosses(now)
	}
}

func (s *Sender) declareLosses(now time.Duration) {
	s.losses.declared, s.losses.suspect = s.missing, false
	s.timer.since = now
	s.backOff(s.losses.hole)
}

// recovery is the round after a reduction. It brings the packets in flight down
// to the new window gradually, by Proportional Rate Reduction (RFC 6937).
type recovery struct {
	active bool
	// end is the first packet sent after the reduction. Signals about earlier
	// ones belong to the same congestion event.
	end uint64
	// prior is the window before the reduction.
	prior           float64
	delivered, sent float64
	// limit is how many packets may be in flight for now.
	limit float64
}

// backOff reduces the window for a signal about the given packet.
func (s *Sender) backOff(packet uint64) {
	if packet < s.recovery.end {
		return
	}
	// The first retransmission leaves at once.
	s.recovery = recovery{active: true, end: s.next, prior: s.window.size, limit: float64(s.inFlight() + 1)}
	s.window.size = s.backedOff()
	s.window.threshold = s.window.size
}

func (s *Sender) backedOff() float64 {
	floor := float64(minWindow)
	if s.paced {
		floor = pragueFloor(max(s.rtt.smoothed, time.Microsecond))
	}
	return max(s.law.backedOff(s.window.size), floor)
}

func (r *recovery) allow(delivered, inFlight, target float64) {
	r.delivered += delivered
	var count float64
	if inFlight > target {
		count = math.Ceil(r.delivered*target/r.prior) - r.sent
	} else {
		count = min(target-inFlight, max(r.delivered-r.sent, delivered)+1)
	}
	if r.sent == 0 {
		count = max(count, 1)
	}
	r.limit = inFlight + max(count, 0)
}

// retransmitTimer runs while packets are in flight and no Ack comes. It first
// sends one probe for a lost tail (RFC 8985 section 7), and then times out.
type retransmitTimer struct {
	since    time.Duration
	expiries int
	probeDue bool
}

func (s *Sender) retransmitDeadline() time.Duration {
	inFlight := s.inFlight()
	if inFlight == 0 || s.Done() {
		return Never
	}
	timeout := initialTimeout
	if s.rtt.smoothed > 0 {
		timeout = s.rtt.smoothed + max(4*s.rtt.deviation, minTimeoutMargin)
	}
	switch {
	case s.timer.expiries > 0:
		timeout = min(timeout<<min(s.timer.expiries-1, maxDoublings), maxTimeout)
	case s.rtt.smoothed > 0 && inFlight == 1:
		timeout = min(timeout, 2*s.rtt.smoothed+probeMargin+AckDelay)
	case s.rtt.smoothed > 0:
		timeout = min(timeout, 2*s.rtt.smoothed+probeMargin)
	}
	return s.timer.since + timeout
}

func (s *Sender) expire(now time.Duration) {
	s.timer.since = now
	s.timer.expiries++
	if s.timer.expiries == 1 {
		s.timer.probeDue = true
		return
	}
	if s.timer.expiries == 2 && !s.recovery.active {
		s.window.threshold = s.backedOff()
	}
	s.window.size = min(s.window.size, 1)
	s.law.reset()
	s.losses = lossDetector{declared: s.missing, writtenOff: s.next}
	s.recovery = recovery{end: s.next}
}
