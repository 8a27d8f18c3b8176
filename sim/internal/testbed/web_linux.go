package testbed

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/web"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	// MaxTransfers bounds the web connections that a network has open, and so its open files.
	MaxTransfers = 1000
	// sizeBytes is the size of the prefix that tells the receiver a transfer's length.
	sizeBytes = 8
)

// Transfers is told when a web flow's transfers begin and end, from any goroutine.
type Transfers interface {
	Begin(at time.Time)
	Complete(began, ended time.Time, bytes int64)
}

// webFlow opens a connection of the kernel's TCP for each transfer. As in the simulator,
// one lasts from the start of the handshake until the sender hears that all has arrived.
type webFlow struct {
	network  *Network
	spec     scenario.Flow
	to       netip.AddrPort
	observer Transfers
	resent   atomic.Uint64

	stopArrivals, abort context.CancelFunc
	running             sync.WaitGroup
	failure             atomic.Pointer[error]
}

// StartWeb is Start for a web flow. Stop ends its arrivals, and the end of ctx the
// transfers that are still open.
func (n *Network) StartWeb(ctx context.Context, number int, spec scenario.Flow, random *rand.Rand, observer Transfers) (Flow, error) {
	n.setDelay(number, spec.RTT)
	listener, to, err := n.listen(FlowPort(number))
	if err != nil {
		return nil, fmt.Errorf("start a web flow: %w", err)
	}
	f := &webFlow{network: n, spec: spec, to: to, observer: observer}
	ctx, f.abort = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	f.running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			f.running.Go(func() { receiveTransfer(ctx, conn.(*net.TCPConn)) })
		}
	})
	arriving, stop := context.WithCancel(ctx)
	f.stopArrivals = stop
	f.running.Go(func() {
		for next := time.Now(); ; {
			next = next.Add(web.Gap(&spec, random))
			select {
			case <-arriving.Done():
				return
			case <-time.After(time.Until(next)):
			}
			bytes := web.Size(&spec, random)
			f.running.Go(func() { f.transfer(ctx, bytes) })
		}
	})
	return f, nil
}

// RefusedTransfers counts those that never began, because MaxTransfers were open.
func (n *Network) RefusedTransfers() int64 { return n.refusedTransfers.Load() }

func (f *webFlow) transfer(ctx context.Context, bytes int64) {
	n, began := f.network, time.Now()
	f.observer.Begin(began)
	defer n.openTransfers.Add(-1)
	if n.openTransfers.Add(1) > MaxTransfers {
		n.refusedTransfers.Add(1)
		return
	}
	var socket *os.File
	err := n.Senders.Do(func() (err error) {
		socket, err = connect(f.spec, netip.AddrPortFrom(n.hosts.Sender.IP, 0), f.to)
		return err
	})
	if err != nil {
		f.failure.CompareAndSwap(nil, &err)
		return
	}
	defer func() { _ = socket.Close() }()
	defer context.AfterFunc(ctx, func() { _ = socket.SetDeadline(time.Now()) })()

	left := max(bytes, sizeBytes)
	chunk := make([]byte, min(left, 64<<10))
	binary.BigEndian.PutUint64(chunk, uint64(left))
	for ; left > 0 && err == nil; left -= int64(len(chunk)) {
		_, err = socket.Write(chunk[:min(left, int64(len(chunk)))])
	}
	if err == nil {
		_, err = socket.Read(chunk)
	}
	if errors.Is(err, io.EOF) {
		f.observer.Complete(began, time.Now(), bytes)
	}
	resent, _ := retransmissions(socket)
	f.resent.Add(resent)
}

// receiveTransfer closes the connection once it has everything, which tells the sender.
func receiveTransfer(ctx context.Context, conn *net.TCPConn) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	var size int64
	err := binary.Read(conn, binary.BigEndian, &size)
	if err == nil {
		_, err = io.CopyN(io.Discard, conn, size-sizeBytes)
	}
	if err != nil {
		_ = conn.SetLinger(0)
	}
}

// Lost counts the retransmissions of the transfers that have ended.
func (f *webFlow) Lost() uint64 { return f.resent.Load() }

func (f *webFlow) Stop() { f.stopArrivals() }

func (f *webFlow) Close() error {
	f.abort()
	f.running.Wait()
	if err := f.failure.Load(); err != nil {
		return fmt.Errorf("web flow: %w", *err)
	}
	return nil
}
