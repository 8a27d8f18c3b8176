package testbed

import (
	"errors"
	"os"
	"time"

	"github.com/pi2-aqm/pi2/internal/netlab"
)

// tapRest lets frames gather, so that a tap does not wake for each one. The kernel
// has stamped them already.
const tapRest = time.Millisecond

// Tap sees the frames that come out of the bottleneck, where they reach the receivers.
type Tap struct {
	socket *netlab.PacketSocket
	done   chan struct{}
}

// Tap calls see, from one goroutine, with the first snap bytes of each frame.
func (n *Network) Tap(snap int, see func(netlab.Message)) (*Tap, error) {
	t := &Tap{done: make(chan struct{})}
	err := n.Receivers.Do(func() (err error) {
		t.socket, err = netlab.OpenPacketSocket(dataInterface)
		return err
	})
	if err != nil {
		return nil, err
	}
	batch, err := netlab.NewBatch(t.socket, batchSize, snap)
	if err != nil {
		return nil, errors.Join(err, t.socket.Close())
	}
	go func() {
		defer close(t.done)
		for {
			messages, err := batch.Read()
			if errors.Is(err, os.ErrDeadlineExceeded) {
				// Close has been called: take what is left, without waiting for more.
				for messages = batch.Poll(); len(messages) > 0; messages = batch.Poll() {
					seeAll(messages, see)
				}
			}
			if err != nil {
				return
			}
			seeAll(messages, see)
			if len(messages) < batchSize {
				time.Sleep(tapRest)
			}
		}
	}()
	return t, nil
}

func seeAll(messages []netlab.Message, see func(netlab.Message)) {
	for _, message := range messages {
		see(message)
	}
}

// Close waits until every frame so far has been seen, and returns how many never
// were because the tap fell behind. Stop the flows first.
func (t *Tap) Close() (missed uint64) {
	_ = t.socket.SetReadDeadline(time.Now())
	<-t.done
	missed = t.socket.Lost()
	_ = t.socket.Close()
	return missed
}
