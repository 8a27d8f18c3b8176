package softswitch

import (
	"bytes"
	"sync"
	"sync/atomic"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// Link is what a port is plugged into: an interface from OpenInterface, or a Pipe.
type Link interface {
	Close() error

	// wait blocks until drain has work, and returns false once the link is closed.
	wait() bool
	// drain delivers about batchSize frames at most, without blocking. A frame is valid
	// only during the call.
	drain(deliver func(frame []byte))
	// send never blocks. It returns how many of the frames the link took, and counts the others.
	// It may merge up to burst bytes of them.
	send(frames [][]byte, burst int, lost *portloss.Counts) int
	// collect adds the frames that have arrived since its last call and could not be delivered.
	collect(lost *portloss.Counts)
	// fault says what keeps the link from sending, or is nil.
	fault() *fault
}

type fault struct {
	reason portloss.Reason
	detail string // names the interface
}

// pipeDepth is how many frames a Pipe holds in each direction.
const pipeDepth = 4096

// Pipe is a link in memory, for running a switch with no privilege.
type Pipe struct {
	in, out chan []byte
	first   []byte // taken by wait, for drain
	closed  chan struct{}
	once    sync.Once
	late    atomic.Uint64
}

// NewPipe returns an open pipe.
func NewPipe() *Pipe {
	return &Pipe{in: make(chan []byte, pipeDepth), out: make(chan []byte, pipeDepth), closed: make(chan struct{})}
}

// Inject gives the switch a copy of a frame, and waits if the pipe is full.
func (p *Pipe) Inject(frame []byte) {
	select {
	case p.in <- bytes.Clone(frame):
	case <-p.closed:
		p.late.Add(1)
	}
}

// Frames yields what the switch sends. If nobody reads, further frames count as OutputLost.
// The channel is never closed.
func (p *Pipe) Frames() <-chan []byte { return p.out }

// Close detaches the pipe.
func (p *Pipe) Close() error {
	p.once.Do(func() { close(p.closed) })
	return nil
}

func (p *Pipe) wait() bool {
	select {
	case p.first = <-p.in:
		return true
	case <-p.closed:
		return false
	}
}

func (p *Pipe) drain(deliver func([]byte)) {
	deliver(p.first)
	for range min(len(p.in), batchSize-1) {
		deliver(<-p.in)
	}
}

func (p *Pipe) send(frames [][]byte, _ int, lost *portloss.Counts) int {
	for i, frame := range frames {
		select {
		case p.out <- bytes.Clone(frame):
		default:
			lost[portloss.LinkRefused] += uint64(len(frames) - i)
			return i
		}
	}
	return len(frames)
}

func (p *Pipe) collect(lost *portloss.Counts) { lost[portloss.InputOverflow] += p.late.Swap(0) }

func (p *Pipe) fault() *fault { return nil }
