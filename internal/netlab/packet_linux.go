package netlab

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// SocketBuffer is what the lab's sockets ask for, in bytes, so that a stalled reader
// loses nothing. The kernel grants at most net.core.rmem_max.
const SocketBuffer = 8 << 20

// PacketSocket sends and receives whole Ethernet frames on one interface. It does not
// see what others send there. One goroutine may read while another writes.
type PacketSocket struct {
	file *os.File
	raw  syscall.RawConn
	lost uint64
}

// OpenPacketSocket opens an interface of the calling thread's namespace.
func OpenPacketSocket(name string) (*PacketSocket, error) {
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", name, err)
	}
	// With protocol 0 nothing is received until bind has chosen the interface.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket on %s: %w", name, err)
	}
	s := &PacketSocket{file: os.NewFile(uintptr(fd), name)}
	if s.raw, err = s.file.SyscallConn(); err == nil {
		err = bindPacketSocket(fd, iface.Index)
	}
	if err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("bind a packet socket to %s: %w", name, err)
	}
	return s, nil
}

func bindPacketSocket(fd, index int) error {
	for _, option := range []struct{ level, name, value int }{
		{unix.SOL_SOCKET, unix.SO_RCVBUF, SocketBuffer},
		{unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1},
		{unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1},
	} {
		if err := unix.SetsockoptInt(fd, option.level, option.name, option.value); err != nil {
			return err
		}
	}
	everyProtocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: index})
}

// Write sends one frame.
func (s *PacketSocket) Write(frame []byte) (int, error) { return s.file.Write(frame) }

// Read receives one frame, cut to fit the buffer. The kernel has removed its outer
// VLAN tag, if it had one.
func (s *PacketSocket) Read(frame []byte) (int, error) { return s.file.Read(frame) }

// SyscallConn lets a Batch or a Sender use the socket.
func (s *PacketSocket) SyscallConn() (syscall.RawConn, error) { return s.raw, nil }

// SetReadDeadline bounds reads, those in progress too.
func (s *PacketSocket) SetReadDeadline(t time.Time) error { return s.file.SetReadDeadline(t) }

// Lost returns how many frames have arrived to find the socket's buffer full.
func (s *PacketSocket) Lost() uint64 {
	_ = s.raw.Control(func(fd uintptr) {
		// Reading the statistics resets them.
		if stats, err := unix.GetsockoptTpacketStats(int(fd), unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
			s.lost += uint64(stats.Drops)
		}
	})
	return s.lost
}

// Close ends any read in progress.
func (s *PacketSocket) Close() error { return s.file.Close() }
