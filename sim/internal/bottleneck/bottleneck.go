// Package bottleneck is the link of a simulation with the queues in front of it.
// The compiled P4, the CoDel baselines and the FPGA core all fit behind it.
package bottleneck

import (
	"math"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

const (
	// Never is the next event of an idle bottleneck.
	Never = time.Duration(math.MaxInt64)
	// Port is the egress port that a Programmable is configured as.
	Port = 2
)

// Frame is an Ethernet frame of which only the headers exist.
type Frame struct {
	// Header is valid only during the call that passes it.
	Header []byte
	// Length is that of the whole frame.
	Length int
	// Tag is the simulator's, and comes back unchanged.
	Tag uint64
}

// Departure is a frame on its way out, with its header as rewritten.
type Departure struct {
	Frame
	// Queue is 0 for C and 1 for L.
	Queue int
	// Start and End are those of the transmission.
	Enqueued, Start, End time.Duration
}

// Observer hears what becomes of each frame that was admitted. It does not call
// back into the bottleneck.
type Observer interface {
	Departed(d *Departure)
	Dropped(now time.Duration, tag uint64, queue int)
}

// Bottleneck keeps its own time on the link. Calls come in order of time.
type Bottleneck interface {
	// Arrive offers a frame, and returns the queue that took or refused it.
	Arrive(now time.Duration, frame Frame) (queue int, admitted bool)
	// Next returns when to call Advance. It may be early, but Advance moves it on.
	Next() time.Duration
	// Advance tells the Observer of the transmissions that have started by now.
	Advance(now time.Duration)
	// SetRate is called at time 0 and at each step, in bits per second.
	SetRate(now time.Duration, rate float64)
	// Backlog counts the admitted frames of which the Observer has not heard.
	Backlog() int
	// Counters returns running totals. The simulator takes from them only what
	// it cannot see for itself: drops at the limit, redirections and fallbacks.
	Counters(now time.Duration) stats.Port
	// Err returns the first failure, after which the other methods do nothing.
	Err() error
	Close() error
}

// Programmable is a bottleneck with the tables and registers of the P4 program,
// which the simulator configures and steers as a controller would.
type Programmable interface {
	Bottleneck
	Pipeline() *binding.Pipeline
	// Write applies an update to a table.
	Write(now time.Duration, update *p4v1.Update) error
	// Read fills in Prob, LeastWait, Queue, Head and Tail.
	Read(now time.Duration, reading *binding.Reading)
	// WriteProb stores a word of pi2_prob.
	WriteProb(now time.Duration, word uint64)
}
