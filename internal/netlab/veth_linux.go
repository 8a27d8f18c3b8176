package netlab

import (
	"fmt"
	"net"
	"runtime"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// End is one end of a veth pair.
type End struct {
	Name string
	In   *Namespace       // nil is the process's own
	MAC  net.HardwareAddr // random when nil
	MTU  int              // 1500 when zero
	// Offloads leaves checksum and segmentation offload on, as the kernel does.
	// Without them, every frame is one that a wire could carry.
	Offloads bool
}

// Veth joins two new interfaces and returns when frames can cross. They have no
// addresses and send nothing by themselves.
func Veth(a, b End) error {
	if purpose == "" {
		return errNotIsolated
	}
	pair := netlink.NewVeth(netlink.NewLinkAttrs())
	pair.Name, pair.HardwareAddr = a.Name, a.MAC
	pair.PeerName, pair.PeerHardwareAddr = b.Name, b.MAC
	if a.In != nil {
		pair.Namespace = netlink.NsFd(a.In.file.Fd())
	}
	if b.In != nil {
		pair.PeerNamespace = netlink.NsFd(b.In.file.Fd())
	}
	if err := netlink.LinkAdd(pair); err != nil {
		return fmt.Errorf("create veth pair %s, %s: %w", a.Name, b.Name, err)
	}
	for _, step := range []func(End) error{End.bringUp, End.awaitCarrier} {
		for _, end := range []End{a, b} {
			if err := end.In.Do(func() error { return step(end) }); err != nil {
				return fmt.Errorf("set up %s: %w", end.Name, err)
			}
		}
	}
	return nil
}

func (e End) bringUp() error {
	link, err := netlink.LinkByName(e.Name)
	if err != nil {
		return err
	}
	if e.MTU != 0 {
		if err := netlink.LinkSetMTU(link, e.MTU); err != nil {
			return err
		}
	}
	if !e.Offloads {
		if err := disableOffloads(e.Name); err != nil {
			return err
		}
	}
	return netlink.LinkSetUp(link)
}

// awaitCarrier waits for the kernel's link watcher: until it has run, an
// interface discards what it is given to send.
func (e End) awaitCarrier() error {
	const patience = 5 * time.Second
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		link, err := netlink.LinkByName(e.Name)
		if err != nil || link.Attrs().OperState == netlink.OperUp {
			return err
		}
	}
	return fmt.Errorf("no carrier after %v", patience)
}

// disableOffloads turns off segmentation and checksum offloads. The switch's end of a pair needs that too:
// otherwise libpcap cuts its 2 MB ring into 64 kB slots, and bmv2 loses whatever exceeds a burst of 32 frames.
func disableOffloads(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()

	for _, command := range []uint32{unix.ETHTOOL_STSO, unix.ETHTOOL_SGSO, unix.ETHTOOL_SGRO, unix.ETHTOOL_STXCSUM} {
		// These are struct ethtool_value and struct ifreq.
		value := &struct{ command, on uint32 }{command: command}
		request := &struct {
			name [unix.IFNAMSIZ]byte
			data unsafe.Pointer
			_    [24]byte
		}{data: unsafe.Pointer(value)}
		copy(request.name[:], name)
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(request)))
		runtime.KeepAlive(value)
		if errno != 0 {
			return fmt.Errorf("turn offloads off (ethtool command %#x): %w", command, errno)
		}
	}
	return nil
}

// Frames counts what an interface has carried since it was made.
type Frames struct {
	Sent     uint64 // including those that the peer had no room for
	Received uint64
}

// Frames reads the kernel's counters for an interface of the namespace.
func (ns *Namespace) Frames(name string) (frames Frames, err error) {
	err = ns.Do(func() error {
		link, err := netlink.LinkByName(name)
		if err != nil {
			return fmt.Errorf("read the counters of %s: %w", name, err)
		}
		stats := link.Attrs().Statistics
		frames = Frames{Sent: stats.TxPackets + stats.TxDropped, Received: stats.RxPackets}
		return nil
	})
	return frames, err
}
