package testbed

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	tcpBytes       = 20
	timestampBytes = 12
	// chunkSegments is how much is written, and read, at a time.
	chunkSegments = 48
)

// tcpFlow is a bulk transfer by the kernel's own TCP.
type tcpFlow struct {
	spec scenario.Flow

	stopSending, stopReceiving context.CancelFunc
	sending, receiving         sync.WaitGroup
	err                        error // the sender's

	sender atomic.Pointer[net.TCPConn]
	resent atomic.Uint64 // as last read from the sender
}

func (n *Network) startTCP(spec scenario.Flow, port uint16) (*tcpFlow, error) {
	// Finding out here keeps a missing module from looking like an idle flow.
	if err := n.Senders.Do(func() error { return tryCongestionControl(string(spec.CC)) }); err != nil {
		return nil, err
	}
	to := netip.AddrPortFrom(ReceiverAddress, port).String()
	if spec.ECN != scenario.NotECT {
		to = netip.AddrPortFrom(ecnAddress, port).String()
	}
	var listener net.Listener
	err := n.Receivers.Do(func() (err error) {
		config := net.ListenConfig{KeepAlive: -1}
		config.SetMultipathTCP(false)
		listener, err = config.Listen(context.Background(), "tcp4", to)
		return err
	})
	if err != nil {
		return nil, err
	}

	sending, stopSending := context.WithCancel(context.Background())
	receiving, stopReceiving := context.WithCancel(context.Background())
	f := &tcpFlow{spec: spec, stopSending: stopSending, stopReceiving: stopReceiving}
	f.receiving.Go(func() { f.receive(receiving, listener) })
	f.sending.Go(func() {
		// The handshake crosses the bottleneck, so it can take seconds.
		var conn net.Conn
		err := n.Senders.Do(func() (err error) {
			conn, err = f.dialer(port).DialContext(sending, "tcp4", to)
			return err
		})
		if err == nil {
			err = f.send(sending, conn.(*net.TCPConn))
		}
		// A connection that congestion starves to death is a result, not a fault.
		if sending.Err() == nil && !errors.Is(err, syscall.ETIMEDOUT) {
			f.err = fmt.Errorf("%s flow: %w", spec.CC, err)
		}
	})
	return f, nil
}

func tryCongestionControl(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()
	if err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name); err != nil {
		return fmt.Errorf("this kernel has no TCP %s (%w): load it with `sudo modprobe tcp_%[1]s`", name, err)
	}
	return nil
}

// dialer sets the congestion control before connecting, since ECN is agreed in the handshake.
func (f *tcpFlow) dialer(port uint16) *net.Dialer {
	return &net.Dialer{
		LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(SenderAddress, port)),
		KeepAlive: -1,
		Control: func(_, _ string, raw syscall.RawConn) error {
			return control(raw, func(fd int) error {
				return errors.Join(
					unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, string(f.spec.CC)),
					unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_MAXSEG, f.spec.PacketSize-ipv4Bytes-tcpBytes),
					unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(f.spec.DSCP)<<2))
			})
		},
	}
}

// newChunk returns room for a whole number of segments.
func (f *tcpFlow) newChunk() []byte {
	return make([]byte, chunkSegments*(f.spec.PacketSize-ipv4Bytes-tcpBytes-timestampBytes))
}

func (f *tcpFlow) send(ctx context.Context, conn *net.TCPConn) error {
	f.sender.Store(conn)
	defer abort(conn)
	defer f.Lost()
	defer context.AfterFunc(ctx, func() { _ = conn.SetWriteDeadline(time.Now()) })()
	for chunk := f.newChunk(); ; {
		if _, err := conn.Write(chunk); err != nil {
			return err
		}
	}
}

func (f *tcpFlow) receive(ctx context.Context, listener net.Listener) {
	defer func() { _ = listener.Close() }()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	accepted, err := listener.Accept()
	if err != nil {
		return
	}
	conn := accepted.(*net.TCPConn)
	defer abort(conn)
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })()

	chunk := f.newChunk()
	if raw, err := conn.SyscallConn(); err == nil {
		// Waking for every segment would cost more than the switch does.
		_ = control(raw, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVLOWAT, len(chunk)) })
	}
	for err == nil {
		_, err = conn.Read(chunk)
	}
}

// abort closes a connection at once. An orderly close would go on sending what is buffered.
func abort(conn *net.TCPConn) {
	_ = conn.SetLinger(0)
	_ = conn.Close()
}

func (f *tcpFlow) Lost() uint64 {
	if conn := f.sender.Load(); conn != nil {
		if raw, err := conn.SyscallConn(); err == nil {
			// This fails once the connection is closed, and the last count stands.
			_ = control(raw, func(fd int) error {
				info, err := unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
				if err == nil {
					f.resent.Store(uint64(info.Total_retrans))
				}
				return err
			})
		}
	}
	return f.resent.Load()
}

func (f *tcpFlow) Stop() {
	f.stopSending()
	f.sending.Wait()
}

func (f *tcpFlow) Close() error {
	f.Stop()
	f.stopReceiving()
	f.receiving.Wait()
	return f.err
}
