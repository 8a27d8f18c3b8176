package testbed

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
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
	spec   scenario.Flow
	sender *os.File
	resent atomic.Uint64 // as last read from the sender

	stopReceiving      context.CancelFunc
	sending, receiving sync.WaitGroup
	err                error // the sender's
}

func (n *Network) listen(port uint16) (listener net.Listener, to netip.AddrPort, err error) {
	to = netip.AddrPortFrom(n.hosts.Receiver.IP, port)
	err = n.Receivers.Do(func() (err error) {
		config := net.ListenConfig{KeepAlive: -1}
		config.SetMultipathTCP(false)
		listener, err = config.Listen(context.Background(), "tcp4", to.String())
		return err
	})
	return listener, to, err
}

func (n *Network) startTCP(spec scenario.Flow, port uint16) (*tcpFlow, error) {
	listener, to, err := n.listen(port)
	if err != nil {
		return nil, err
	}
	f := &tcpFlow{spec: spec}
	err = n.Senders.Do(func() (err error) {
		f.sender, err = connect(spec, netip.AddrPortFrom(n.hosts.Sender.IP, port), to)
		return err
	})
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	f.stopReceiving = cancel
	f.receiving.Go(func() { f.receive(ctx, listener) })
	f.sending.Go(f.send)
	return f, nil
}

// connect does not wait for the handshake, which crosses the bottleneck and can take
// seconds. The first write does.
func connect(spec scenario.Flow, from, to netip.AddrPort) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		// This comes before the handshake, in which ECN is agreed.
		setCongestionControl(fd, string(spec.Control())),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_MAXSEG, spec.PacketSize-ipv4Bytes-tcpBytes),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(spec.DSCP)<<2),
		// An orderly close would go on sending what is buffered.
		unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}),
		unix.Bind(fd, socketAddress(from)))
	if err == nil {
		err = sendSYN(fd, to, spec.ECN != scenario.NotECT)
	}
	if err != nil && !errors.Is(err, unix.EINPROGRESS) {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), "tcp"), nil
}

// asking is held while net.ipv4.tcp_ecn is set for one connection's SYN, since all sockets share it.
var asking sync.Mutex

// sendSYN works round Linux, which cannot ask for ECN socket by socket. It reads the setting of
// the thread's namespace as it sends the SYN.
func sendSYN(fd int, to netip.AddrPort, ecn bool) error {
	const setting, ask, accept = "/proc/sys/net/ipv4/tcp_ecn", "1", "2"
	asking.Lock()
	defer asking.Unlock()
	if ecn {
		if err := os.WriteFile(setting, []byte(ask), 0); err != nil {
			return err
		}
		defer func() { _ = os.WriteFile(setting, []byte(accept), 0) }()
	}
	return unix.Connect(fd, socketAddress(to))
}

func socketAddress(address netip.AddrPort) *unix.SockaddrInet4 {
	return &unix.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}
}

func setCongestionControl(fd int, name string) error {
	if err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name); err != nil {
		return fmt.Errorf("this kernel has no TCP %s (%w): load it with `sudo modprobe tcp_%[1]s`", name, err)
	}
	return nil
}

// newChunk returns room for a whole number of segments.
func (f *tcpFlow) newChunk() []byte {
	return make([]byte, chunkSegments*(f.spec.PacketSize-ipv4Bytes-tcpBytes-timestampBytes))
}

func (f *tcpFlow) send() {
	var err error
	for chunk := f.newChunk(); err == nil; {
		_, err = f.sender.Write(chunk)
	}
	// A connection that times out under congestion is a result of the run, not an error.
	if !errors.Is(err, os.ErrClosed) && !errors.Is(err, unix.ETIMEDOUT) {
		f.err = fmt.Errorf("%s flow: %w", f.spec.CC, err)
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
	// Lingering would leave the kernel sending a FIN to nobody.
	_ = conn.SetLinger(0)
	defer func() { _ = conn.Close() }()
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

func (f *tcpFlow) Lost() uint64 {
	// This fails once the connection is closed, and the last count stands.
	if resent, err := retransmissions(f.sender); err == nil {
		f.resent.Store(resent)
	}
	return f.resent.Load()
}

func retransmissions(socket *os.File) (count uint64, err error) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return 0, err
	}
	err = control(raw, func(fd int) error {
		info, err := unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
		if err == nil {
			count = uint64(info.Total_retrans)
		}
		return err
	})
	return count, err
}

func (f *tcpFlow) Stop() {
	f.Lost()
	_ = f.sender.Close()
	f.sending.Wait()
}

func (f *tcpFlow) Close() error {
	f.Stop()
	f.stopReceiving()
	f.receiving.Wait()
	return f.err
}
