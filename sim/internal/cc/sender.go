package cc

import (
	"math"
	"time"
)

// Sender decides when packets may leave. Its owner runs this loop:
//
//	for s.Ready(now) { transmit(s.Send(now)) }
//	wait for an Ack, or until s.Wake(); give the Ack to s.Acknowledge
type Sender struct {
	// Packets is the length of the transfer. Zero means that it has no end.
	Packets uint64
	// Slack is how much lateness a paced sender makes up for with a burst. It is
	// for real timers; in virtual time it stays zero.
	Slack time.Duration

	law law
	// paced senders spread their window over the RTT instead of following the Acks.
	paced bool
	state
}

// state is what Reset clears.
type state struct {
	window window
	rtt    rttEstimate
	// next is the number of the next packet.
	next uint64
	// reached is the number after the highest that has arrived, and missing counts the holes below.
	reached, missing uint64
	// ack is the latest valid Ack, and feedback its difference from the one before.
	ack      Ack
	feedback feedback
	losses   lossDetector
	recovery recovery
	timer    retransmitTimer
	usage    usage
	// release is when pacing lets the next packet go.
	release time.Duration
}

// NewSender returns a sender that runs reno, cubic, dctcp, prague or scalable.
func NewSender(name string) (*Sender, error) {
	control, err := newLaw(name)
	if err != nil {
		return nil, err
	}
	s := &Sender{law: control, paced: name == "prague"}
	s.Reset()
	return s, nil
}

// Reset readies the sender for a new connection.
func (s *Sender) Reset() {
	s.state = state{window: window{size: initialWindow, threshold: math.Inf(1)}}
	s.law.reset()
}

// Connect gives the sender the RTT that a handshake has measured. It is optional.
func (s *Sender) Connect(rtt time.Duration) { s.rtt.add(rtt) }

// Window returns the congestion window.
func (s *Sender) Window() float64 { return s.window.size }

// RTT returns the smoothed round-trip time, or 0 before the first sample.
func (s *Sender) RTT() time.Duration { return s.rtt.smoothed }

// Done reports whether a transfer with an end has arrived whole.
func (s *Sender) Done() bool { return s.Packets > 0 && s.ack.Received >= s.Packets }

// Ready runs the timers that are due and reports whether a packet may leave now.
func (s *Sender) Ready(now time.Duration) bool {
	if now >= s.losses.deadline() {
		s.declareLosses(now)
	}
	// No timeout is shorter than the probe's margin.
	if now >= s.timer.since+probeMargin && now >= s.retransmitDeadline() {
		s.expire(now)
	}
	return s.timer.probeDue || now >= s.release && s.hasRoom()
}

// Wake returns when Ready may turn true without an Ack, or Never.
func (s *Sender) Wake() time.Duration {
	wake := min(s.losses.deadline(), s.retransmitDeadline())
	if s.hasRoom() {
		return min(wake, s.release)
	}
	return wake
}

// Send accounts for one packet leaving now, and returns its header.
func (s *Sender) Send(now time.Duration) Data {
	if s.inFlight() == 0 {
		s.timer.since = now
	}
	s.timer.probeDue = false
	s.recovery.sent++
	s.next++
	s.usage.peak = max(s.usage.peak, s.inFlight())
	if s.paced {
		s.release = max(s.release, now-s.Slack) + s.pacingGap()
	}
	return Data{Number: s.next - 1, Sent: now}
}

// Acknowledge takes in an Ack. It ignores one that is stale or impossible.
func (s *Sender) Acknowledge(now time.Duration, ack Ack) {
	if !s.isNews(ack) {
		return
	}
	sample := max(now-ack.Echo, time.Microsecond)
	s.rtt.add(sample)
	f := &s.feedback
	f.now, f.highest, f.next = now, ack.Highest, s.next
	f.delivered, f.marked = float64(ack.Received-s.ack.Received), float64(ack.Marked-s.ack.Marked)
	f.rtt, f.smoothedRTT, f.minRTT = sample, s.rtt.smoothed, s.rtt.lowest
	s.ack, s.reached = ack, ack.Highest+1
	s.missing = s.reached - min(ack.Received, s.reached)
	s.timer = retransmitTimer{since: now}

	if s.recovery.active && ack.Highest >= s.recovery.end {
		s.recovery.active = false
	}
	s.detectLosses(now)
	if s.law.observe(&s.window, f) {
		s.backOff(ack.Highest)
	}
	if s.recovery.active {
		s.recovery.allow(f.delivered, float64(s.inFlight()), s.window.size)
	} else {
		s.grow(f)
	}
}

func (s *Sender) isNews(ack Ack) bool {
	return ack.Received > s.ack.Received && ack.Highest >= s.ack.Highest && ack.Highest < s.next &&
		ack.Received <= s.next && ack.Marked >= s.ack.Marked && ack.Marked-s.ack.Marked <= ack.Received-s.ack.Received
}

// usage remembers the most that was in flight in this round and the last.
type usage struct {
	peak, lastPeak, roundEnd uint64
}

func (s *Sender) grow(f *feedback) {
	if f.highest >= s.usage.roundEnd {
		s.usage = usage{lastPeak: s.usage.peak, roundEnd: s.next}
	}
	w := &s.window
	switch {
	case w.size >= 2*float64(max(s.usage.peak, s.usage.lastPeak)):
		// A window that is not being used says nothing about the path (RFC 7661).
	case w.size < w.threshold:
		w.size = min(w.size+f.delivered, w.threshold)
	default:
		s.law.increase(w, f)
	}
}

// inFlight counts the packets that have neither arrived nor been given up.
func (s *Sender) inFlight() uint64 {
	return s.next - max(s.reached, s.losses.writtenOff) + s.missing - s.losses.declared
}

func (s *Sender) hasRoom() bool {
	inFlight := s.inFlight()
	switch {
	case s.Packets > 0 && s.ack.Received+inFlight >= s.Packets:
		return false
	case s.paced:
		// Pacing sets the rate. The window only stops a sender whose Acks have
		// stopped, and leaves room for one that the receiver is holding.
		return float64(inFlight) < s.window.size+1
	case s.recovery.active:
		return float64(inFlight+1) <= s.recovery.limit
	}
	return float64(inFlight+1) <= s.window.size
}

func (s *Sender) pacingGap() time.Duration {
	rtt, size := s.rtt.smoothed, s.window.size
	if rtt == 0 {
		rtt = referenceRTT
	}
	if size < s.window.threshold/2 {
		size *= 2 // Slow start sends the next round's window.
	}
	return time.Duration(float64(rtt) / size)
}
