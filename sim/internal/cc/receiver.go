package cc

import "time"

// Data is what a packet carries for the transport.
type Data struct {
	// Number counts from 0.
	Number uint64
	// Sent is the sender's time.
	Sent time.Duration
}

// Ack is the receiver's account of the whole connection so far.
type Ack struct {
	// Highest is the highest Number that has arrived.
	Highest uint64
	// Received counts packets, and Marked those that came with CE.
	Received, Marked uint64
	// Echo is the last packet's Sent plus the time that the receiver held it,
	// so that the sender's time minus Echo is the RTT.
	Echo time.Duration
}

const (
	// AckDelay is the longest that a receiver holds an Ack, as in Linux.
	AckDelay = 40 * time.Millisecond
	// firstQuickAcks packets are acknowledged singly, to speed up slow start.
	firstQuickAcks = 16
)

// Receiver acknowledges every second packet, and at once whatever the sender
// should hear of quickly. Its zero value is ready to use.
type Receiver struct {
	ack       Ack
	arrived   time.Duration
	held      int
	quickAcks int
	lastCE    bool
}

// Receive takes in a packet and reports whether an Ack is due now. It is also
// correct to send one after every packet.
func (r *Receiver) Receive(now time.Duration, data Data, ce bool) (ackNow bool) {
	if r.ack.Received > 0 && data.Number != r.ack.Highest+1 {
		r.quickAcks = reorderPackets
	}
	r.ack.Highest = max(r.ack.Highest, data.Number)
	r.ack.Echo, r.arrived = data.Sent, now
	r.ack.Received++
	if ce {
		r.ack.Marked++
	}
	r.held++
	ackNow = r.held >= 2 || ce != r.lastCE || r.quickAcks > 0 || r.ack.Received <= firstQuickAcks
	r.lastCE, r.quickAcks = ce, max(r.quickAcks-1, 0)
	return ackNow
}

// Deadline returns when a held Ack is due, or Never.
func (r *Receiver) Deadline() time.Duration {
	if r.held == 0 {
		return Never
	}
	return r.arrived + AckDelay
}

// Received returns the number of packets that have arrived.
func (r *Receiver) Received() uint64 { return r.ack.Received }

// Ack returns the Ack to send now.
func (r *Receiver) Ack(now time.Duration) Ack {
	r.held = 0
	return Ack{Highest: r.ack.Highest, Received: r.ack.Received, Marked: r.ack.Marked, Echo: r.ack.Echo + now - r.arrived}
}
