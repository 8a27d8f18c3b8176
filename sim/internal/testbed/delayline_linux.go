package testbed

import (
	"container/heap"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pi2-aqm/pi2/internal/finetimer"
	"github.com/pi2-aqm/pi2/internal/netlab"
)

const (
	// maxAckBytes has room for a TCP header with every option. Receivers send no data.
	maxAckBytes = 128
	// batchSize is how many packets one system call may bring.
	batchSize = 32
)

// delayLine carries acknowledgements back, each after its flow's base RTT.
// It stands in for netem, which many kernels lack or do not load for a mere user.
type delayLine struct {
	in, out *netlab.PacketSocket
	timer   *finetimer.Timer
	start   time.Time
	refused atomic.Uint64
	running sync.WaitGroup

	mu      sync.Mutex
	flows   map[uint16]*flowDelay // by the receiver's port
	waiting ackHeap
	spare   []*heldAck
}

type flowDelay struct {
	delay   time.Duration
	lastDue time.Duration
}

type heldAck struct {
	due    time.Duration // since start
	length int
	frame  [maxAckBytes]byte
}

func newDelayLine(in, out string) (d *delayLine, err error) {
	d = &delayLine{start: time.Now(), flows: map[uint16]*flowDelay{}}
	if d.in, err = netlab.OpenPacketSocket(in); err != nil {
		return nil, err
	}
	if d.out, err = netlab.OpenPacketSocket(out); err != nil {
		return nil, err
	}
	if d.timer, err = finetimer.New(); err != nil {
		return nil, err
	}
	batch, err := netlab.NewBatch(d.in, batchSize, maxAckBytes)
	if err != nil {
		return nil, err
	}
	sender, err := netlab.NewSender(d.out, batchSize)
	if err != nil {
		return nil, err
	}
	d.running.Go(func() { d.admit(batch) })
	d.running.Go(func() { d.release(sender) })
	return d, nil
}

// setDelay applies to what is sent from the given port from now on.
func (d *delayLine) setDelay(port uint16, delay time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.flows[port] = &flowDelay{delay: delay}
}

func (d *delayLine) admit(batch *netlab.Batch) {
	for {
		messages, err := batch.Read()
		if err != nil {
			return
		}
		now := time.Now()
		d.mu.Lock()
		for _, m := range messages {
			// Counting from the kernel's timestamp keeps our own lateness out of the RTT.
			// That stamp is on the wall clock, which may step back, so the age is kept from being negative.
			age := max(0, now.Sub(m.Arrived))
			d.hold(m.Data, now.Sub(d.start)-age)
		}
		d.mu.Unlock()
	}
}

func (d *delayLine) hold(frame []byte, arrived time.Duration) {
	var ack *heldAck
	last := len(d.spare) - 1
	if last >= 0 {
		ack, d.spare = d.spare[last], d.spare[:last]
	} else {
		ack = new(heldAck)
	}
	ack.length = copy(ack.frame[:], frame)
	ack.due = arrived
	flow := d.flows[portsOf(frame).source]
	if flow != nil {
		// Two processors can stamp a flow's packets out of order.
		ack.due = max(arrived+flow.delay, flow.lastDue+1)
		flow.lastDue = ack.due
	}
	heap.Push(&d.waiting, ack)
	if d.waiting[0] == ack {
		d.timer.Reset(ack.due - time.Since(d.start))
	}
}

func (d *delayLine) release(sender *netlab.Sender) {
	var acks []*heldAck
	var frames [][]byte
	for d.timer.Wait() {
		for acks = d.takeDue(acks); len(acks) > 0; acks = d.takeDue(acks) {
			frames = frames[:0]
			for _, ack := range acks {
				frames = append(frames, ack.frame[:ack.length])
			}
			// The senders' TCP runs inside this call, so no lock is held.
			d.refused.Add(uint64(len(frames) - sender.Send(frames...)))
		}
	}
}

// takeDue recycles the frames just sent, and returns a batch of those that are due. If none
// is due, it sets the timer for the next.
func (d *delayLine) takeDue(sent []*heldAck) []*heldAck {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.spare = append(d.spare, sent...)
	due, now := sent[:0], time.Since(d.start)
	for len(due) < batchSize && len(d.waiting) > 0 && d.waiting[0].due <= now {
		due = append(due, heap.Pop(&d.waiting).(*heldAck))
	}
	if len(due) == 0 && len(d.waiting) > 0 {
		d.timer.Reset(max(d.waiting[0].due-now, minSleep))
	}
	return due
}

func (d *delayLine) lost() uint64 { return d.in.Lost() + d.refused.Load() }

func (d *delayLine) close() error {
	err := errors.Join(d.in.Close(), d.timer.Close(), d.out.Close())
	d.running.Wait()
	return err
}

// ackHeap has the earliest due at index 0.
type ackHeap []*heldAck

func (h ackHeap) Len() int           { return len(h) }
func (h ackHeap) Less(i, j int) bool { return h[i].due < h[j].due }
func (h ackHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *ackHeap) Push(ack any)      { *h = append(*h, ack.(*heldAck)) }

func (h *ackHeap) Pop() any {
	last := len(*h) - 1
	ack := (*h)[last]
	*h = (*h)[:last]
	return ack
}
