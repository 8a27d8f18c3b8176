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

	// serve starts delivering the link's frames to a port. It is called under Switch.mu.
	serve(s *Switch, to *port)
	// send never blocks. It returns how many of the frames the link took, and counts the others.
	// It may merge up to burst bytes of them.
	send(frames [][]byte, burst int, lost *portloss.Counts) int
	// collect adds to lost the incoming frames that were dropped since its last call.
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

func (p *Pipe) serve(s *Switch, to *port) {
	deliver := func(frame []byte) { to.intake.Receive(append(to.intake.Buffer(), frame...)) }
	s.running.Go(func() {
		for {
			select {
			case <-p.closed:
				return
			case first := <-p.in:
				s.batch(func() {
					deliver(first)
					for range min(len(p.in), batchSize-1) {
						deliver(<-p.in)
					}
				})
			}
		}
	})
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
