// Package cc is a small congestion-controlled transport with no clock, socket
// or allocation of its own. The simulator drives it in virtual time and the lab
// over UDP, so both run the same control laws and the same loss recovery.
//
// Packets are numbered once and never resent under the same number. An Ack
// carries running totals, so a lost Ack costs nothing and the sender knows
// exactly how many packets are missing, as it would with SACK.
//
// Windows count packets. Times are offsets from any origin, and the two ends
// need not share it.
package cc

import (
	"fmt"
	"math"
	"time"
)

// Never is a time that does not come.
const Never = time.Duration(math.MaxInt64)

// AckCountingReno names Reno without byte counting (RFC 3465).
const AckCountingReno = "reno-ack-counting"

const (
	initialWindow = 10 // RFC 6928
	minWindow     = 2
)

// window is the state that a law shares with the Sender.
type window struct {
	size float64
	// threshold ends slow start.
	threshold float64
}

// feedback is what has changed since the Ack before.
type feedback struct {
	now time.Duration
	// delivered counts packets newly known to have arrived; marked, those with CE.
	delivered, marked float64
	// highest is the highest packet that has arrived; next, the next to be sent.
	highest, next uint64
	// rtt is this Ack's sample; smoothedRTT and minRTT are the Sender's estimates.
	rtt, smoothedRTT, minRTT time.Duration
}

// law is a congestion control. The Sender does slow start and recovery for it.
type law interface {
	// observe sees every Ack. It returns true to have marks treated as a loss.
	observe(w *window, f *feedback) (backOff bool)
	// increase is congestion avoidance.
	increase(w *window, f *feedback)
	// backedOff returns the window after a loss.
	backedOff(size float64) float64
	reset()
}

func newLaw(name string) (law, error) {
	switch name {
	case "reno":
		return reno{}, nil
	case AckCountingReno:
		return ackCountingReno{}, nil
	case "cubic":
		return &cubic{}, nil
	case "dctcp":
		return &dctcp{}, nil
	case "prague":
		return &prague{}, nil
	case "scalable":
		return scalable{}, nil
	}
	return nil, fmt.Errorf("no congestion control is named %q", name)
}
