package testbed

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/finetimer"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/sim/internal/cc"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	// A datagram starts with the fields of a cc.Data or a cc.Ack, as 64-bit numbers.
	dataBytes = 16
	ackBytes  = 32

	// minSleep makes a fast flow send a few packets for each wake-up.
	minSleep = 100 * time.Microsecond
	// sendBatch is how many packets one system call sends.
	sendBatch = 16
	// maxBatches keeps a flow that is faster than the machine from holding its lock for ever.
	maxBatches = 16
)

// udpFlow carries a schedule's packets over UDP, with real ECN bits.
type udpFlow struct {
	start            time.Time
	sender, receiver *net.UDPConn
	timer            *finetimer.Timer
	running          sync.WaitGroup
	holes            holes

	mu        sync.Mutex
	schedule  schedule
	out       *netlab.Sender
	datagrams [sendBatch][]byte
	alarm     time.Duration // when the timer expires
	stopped   bool
}

func (n *Network) startUDP(spec scenario.Flow, port uint16) (*udpFlow, error) {
	f := &udpFlow{start: time.Now()}
	for i := range f.datagrams {
		f.datagrams[i] = make([]byte, spec.PacketSize-ipv4Bytes-udpBytes)
	}
	from, to := netip.AddrPortFrom(n.hosts.Sender.IP, port), netip.AddrPortFrom(n.hosts.Receiver.IP, port)
	var errs [4]error
	f.schedule, errs[0] = newSchedule(spec)
	f.timer, errs[1] = finetimer.New()
	f.sender, errs[2] = dialUDP(n.Senders, from, to, int(spec.DSCP)<<2|int(spec.ECN))
	f.receiver, errs[3] = dialUDP(n.Receivers, to, from, 0)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	var acks, data *netlab.Batch
	var replies *netlab.Sender
	acks, errs[0] = netlab.NewBatch(f.sender, batchSize, ackBytes)
	data, errs[1] = netlab.NewBatch(f.receiver, batchSize, dataBytes)
	f.out, errs[2] = netlab.NewSender(f.sender, sendBatch)
	if spec.CC != scenario.CBR {
		replies, errs[3] = netlab.NewSender(f.receiver, 1)
	}
	if err := errors.Join(errs[:]...); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	f.running.Go(func() { f.receive(data, replies) })
	f.running.Go(func() { f.listen(acks) })
	f.running.Go(f.keepTime)
	return f, nil
}

func dialUDP(in *netlab.Namespace, from, to netip.AddrPort, tos int) (conn *net.UDPConn, err error) {
	dialer := net.Dialer{
		LocalAddr: net.UDPAddrFromAddrPort(from),
		Control: func(_, _ string, raw syscall.RawConn) error {
			return control(raw, func(fd int) error {
				return errors.Join(
					unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, tos),
					unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTOS, 1),
					unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, netlab.SocketBuffer))
			})
		},
	}
	err = in.Do(func() error {
		dialed, err := dialer.Dial("udp4", to.String())
		if err == nil {
			conn = dialed.(*net.UDPConn)
		}
		return err
	})
	return conn, err
}

func (f *udpFlow) now() time.Duration { return time.Since(f.start) }

func (f *udpFlow) keepTime() {
	for running := true; running; running = f.timer.Wait() {
		f.mu.Lock()
		f.alarm = cc.Never
		f.sendDue()
		f.mu.Unlock()
	}
}

func (f *udpFlow) listen(batch *netlab.Batch) {
	for {
		messages, err := batch.Read()
		if err != nil && !errors.Is(err, syscall.ECONNREFUSED) {
			return
		}
		f.mu.Lock()
		now := f.now()
		for _, m := range messages {
			if len(m.Data) == ackBytes {
				f.schedule.Acknowledge(now, decodeAck(m.Data))
			}
		}
		f.sendDue()
		f.mu.Unlock()
	}
}

// sendDue sends what may leave now, and sets the timer for the rest. It needs the lock.
func (f *udpFlow) sendDue() {
	if f.stopped {
		return
	}
	now := f.now()
	for batch := 0; batch < maxBatches && f.schedule.Ready(now); batch++ {
		count := 0
		for ; count < sendBatch && f.schedule.Ready(now); count++ {
			data := f.schedule.Send(now)
			putNumbers(f.datagrams[count], data.Number, uint64(data.Sent))
		}
		// A packet that the host refuses is a loss like any other.
		f.out.Send(f.datagrams[:count]...)
	}
	wake := f.schedule.Wake()
	if wake < f.alarm {
		f.alarm = wake
		f.timer.Reset(max(wake-f.now(), minSleep))
	}
}

// receive answers each batch with one Ack, and so each packet while it keeps up.
// Without replies it only counts.
func (f *udpFlow) receive(batch *netlab.Batch, replies *netlab.Sender) {
	var receiver cc.Receiver
	reply := make([]byte, ackBytes)
	for {
		messages, err := batch.Read()
		if err != nil && !errors.Is(err, syscall.ECONNREFUSED) {
			return
		}
		now := f.now()
		for _, m := range messages {
			if len(m.Data) == dataBytes {
				receiver.Receive(now, cc.Data{Number: number(m.Data, 0), Sent: time.Duration(number(m.Data, 1))}, isCE(m.TOS))
			}
		}
		ack := receiver.Ack(now)
		if ack.Received == 0 {
			continue
		}
		f.holes.note(ack.Highest + 1 - min(ack.Received, ack.Highest+1))
		if replies != nil {
			putNumbers(reply, ack.Highest, ack.Received, ack.Marked, uint64(ack.Echo))
			replies.Send(reply)
		}
	}
}

func decodeAck(b []byte) cc.Ack {
	return cc.Ack{Highest: number(b, 0), Received: number(b, 1), Marked: number(b, 2), Echo: time.Duration(number(b, 3))}
}

func number(b []byte, index int) uint64 { return binary.BigEndian.Uint64(b[8*index:]) }

func putNumbers(b []byte, numbers ...uint64) {
	for i, n := range numbers {
		binary.BigEndian.PutUint64(b[8*i:], n)
	}
}

func (f *udpFlow) Lost() uint64 { return f.holes.lasting() }

// holes counts the numbers that a receiver has skipped. A packet that queue protection
// sent to C leaves a hole for a while, and is not lost.
type holes struct {
	mu          sync.Mutex
	now, fewest uint64
}

func (h *holes) note(count uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now, h.fewest = count, min(h.fewest, count)
}

// lasting returns how many packets have been missing ever since the previous call.
func (h *holes) lasting() uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	lasting := h.fewest
	h.fewest = h.now
	return lasting
}

func (f *udpFlow) Stop() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stopped = true
}

func (f *udpFlow) Close() error {
	f.Stop()
	if f.timer != nil {
		_ = f.timer.Close()
	}
	for _, conn := range []*net.UDPConn{f.sender, f.receiver} {
		if conn != nil {
			_ = conn.Close()
		}
	}
	f.running.Wait()
	return nil
}
