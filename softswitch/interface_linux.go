package softswitch

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/softswitch/internal/offload"
)

// Frames arrive in a ring that is shared with the kernel. It needs no system call and, unlike a socket buffer,
// is not capped by net.core.rmem_max. A frame too long for its slot (a jumbo frame, or merged TCP segments) is
// truncated there, and read whole from the socket.
const (
	slotSize   = 2048
	ringSlots  = 4096
	blockSize  = 1 << 16
	bufferSize = 16 << 20
	maxFrame   = 512 << 10 // BIG TCP's limit
)

// netInterface is a link over two packet sockets.
type netInterface struct {
	name          string
	index         int // of the interface that is attached, or 0
	state         atomic.Pointer[interfaceState]
	notifications *os.File
	watching      sync.WaitGroup
	closing       sync.Once

	mu     sync.Mutex // keeps Close from releasing the ring or rx while they are in use
	rx, tx int
	timer  int    // a timerfd for the poller, made in advance because serve cannot return an error
	ring   []byte // nil once closed
	next   int
	whole  []byte
	missed portloss.Counts

	sending sync.Mutex // the same for tx
	outbox  outbox
}

// OpenInterface attaches to a network interface of the calling thread's namespace, in
// promiscuous mode. The interface's offloads may stay on: the link finishes checksums, splits
// merged segments and merges them again, and puts VLAN tags back. If the interface is removed, the link waits
// for another of that name. An interface in a Linux bridge is refused.
func OpenInterface(name string) (Link, error) {
	if _, err := net.InterfaceByName(name); err != nil {
		return nil, fmt.Errorf("there is no interface %q: `ip link` lists them", name)
	}
	return AwaitInterface(name)
}

// AwaitInterface is OpenInterface for an interface that may not exist yet. It returns at once.
func AwaitInterface(name string) (Link, error) {
	n := &netInterface{name: name, rx: -1, tx: -1, timer: -1, whole: make([]byte, offload.HeaderSize+maxFrame)}
	err := n.open()
	switch {
	case errors.Is(err, os.ErrPermission):
		err = fmt.Errorf("attach to %s: %w: run as root, or grant CAP_NET_RAW with `sudo setcap cap_net_raw+ep` on this binary", name, err)
	case err != nil:
		err = fmt.Errorf("attach to %s: %w", name, err)
	default:
		err = n.state.Load().refusal
	}
	if err != nil {
		_ = n.Close()
		return nil, err
	}
	return n, nil
}

func (n *netInterface) open() (err error) {
	// With protocol 0 a socket receives nothing until it is bound, and so nothing from elsewhere.
	for _, fd := range []*int{&n.rx, &n.tx} {
		if *fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
			return err
		}
	}
	if n.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC); err != nil {
		return err
	}
	growBuffer(n.rx, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF)
	growBuffer(n.tx, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF)
	if err := errors.Join(
		unix.SetsockoptInt(n.rx, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptInt(n.rx, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(n.tx, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(n.rx, unix.SOL_PACKET, unix.PACKET_COPY_THRESH, 1),
		unix.SetsockoptInt(n.rx, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptTpacketReq(n.rx, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{
			Block_size: blockSize, Block_nr: ringSlots * slotSize / blockSize, Frame_size: slotSize, Frame_nr: ringSlots,
		}),
	); err != nil {
		return err
	}
	if n.ring, err = unix.Mmap(n.rx, 0, ringSlots*slotSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return err
	}
	return n.watch()
}

// growBuffer sets a socket's buffer to bufferSize, or without CAP_NET_ADMIN to the system's maximum.
func growBuffer(fd, forced, capped int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, bufferSize) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, bufferSize)
	}
}

// filled returns the next slot if the kernel has handed it over.
func (n *netInterface) filled() (*unix.Tpacket2Hdr, []byte) {
	if n.ring == nil {
		return nil, nil
	}
	slot := n.ring[n.next*slotSize:][:slotSize]
	header := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0]))
	if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
		return nil, nil
	}
	return header, slot
}

// drain delivers about batchSize frames at most. It also returns the socket on which to wait for more.
func (n *netInterface) drain(to offload.Receiver) (delivered, socket int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for delivered < batchSize {
		header, slot := n.filled()
		if header == nil {
			break
		}
		data := slot[header.Mac-offload.HeaderSize : uint32(header.Mac)+header.Snaplen]
		if header.Status&unix.TP_STATUS_COPY != 0 {
			data = n.receiveWhole()
		}
		tag := uint32(0)
		if header.Status&unix.TP_STATUS_VLAN_VALID != 0 {
			tag = uint32(header.Vlan_tpid)<<16 | uint32(header.Vlan_tci)
		}
		count, reason := 0, portloss.InputOverflow // unless the socket had room for the whole of it
		if len(data) == offload.HeaderSize+int(header.Len) {
			count, reason = offload.Finish(data, tag, to), portloss.Offload
		}
		if count == 0 {
			n.missed[reason]++
		}
		delivered += max(count, 1)
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
		n.next = (n.next + 1) % ringSlots
	}
	return delivered, n.rx
}

func (n *netInterface) receiveWhole() []byte {
	size, err := unix.Read(n.rx, n.whole)
	if errors.Is(err, unix.ENETDOWN) { // an old error, reported once
		size, _ = unix.Read(n.rx, n.whole)
	}
	return n.whole[:max(size, 0)]
}

func (n *netInterface) send(frames [][]byte, burst int, lost *portloss.Counts) int {
	n.sending.Lock()
	defer n.sending.Unlock()
	// With no carrier the kernel would take the frames, and drop them without a word.
	state := n.state.Load()
	if state.fault != nil {
		lost[state.fault.reason] += uint64(len(frames))
		return 0
	}
	n.outbox.fill(frames, burst, state.mtu)
	return n.outbox.send(n.tx, lost)
}

func (n *netInterface) collect(lost *portloss.Counts) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.ring != nil {
		// Reading resets the kernel's count.
		if stats, err := unix.GetsockoptTpacketStats(n.rx, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
			n.missed[portloss.InputOverflow] += uint64(stats.Drops)
		}
	}
	for reason, count := range n.missed {
		lost[reason] += count
	}
	clear(n.missed[:])
}

func (n *netInterface) Close() (err error) {
	n.closing.Do(func() {
		if n.notifications != nil {
			err = n.notifications.Close()
			n.watching.Wait()
		}
		n.mu.Lock()
		n.sending.Lock()
		ring, sockets := n.ring, []int{n.rx, n.tx, n.timer}
		n.ring, n.rx, n.tx, n.timer = nil, -1, -1, -1
		n.sending.Unlock()
		n.mu.Unlock()
		if ring != nil {
			err = errors.Join(err, unix.Munmap(ring))
		}
		for _, fd := range sockets {
			if fd >= 0 {
				err = errors.Join(err, unix.Close(fd))
			}
		}
	})
	return err
}
