package softswitch

import (
	"encoding/binary"
	"errors"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// An interface can go down, vanish and come back under the same name. The sockets stay, and
// are bound anew; they keep the namespace in which they were opened.

// watch follows the kernel's news of interfaces until Close.
func (n *netInterface) watch() error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		return errors.Join(err, unix.Close(fd))
	}
	n.news = os.NewFile(uintptr(fd), "netlink socket")
	n.watching.Go(func() {
		// What a message says does not matter, nor that some were lost.
		for ignored := make([]byte, 64); ; {
			n.mu.Lock()
			n.refresh()
			n.mu.Unlock()
			if _, err := n.news.Read(ignored); errors.Is(err, os.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(100 * time.Millisecond)
			}
		}
	})
	return nil
}

// refresh finds the interface's state, and attaches to it if it is new.
func (n *netInterface) refresh() {
	n.faulty, n.reason = true, portloss.LinkRemoved
	bound, err := unix.Getsockname(n.tx)
	if err != nil {
		return
	}
	// A renamed interface stays attached, unless another takes its name.
	index := bound.(*unix.SockaddrLinklayer).Ifindex
	request, err := unix.NewIfreq(n.name)
	if err == nil && unix.IoctlIfreq(n.tx, unix.SIOCGIFINDEX, request) == nil && int(request.Uint32()) != index {
		if index = int(request.Uint32()); n.attach(index) != nil {
			return
		}
	}
	request = &unix.Ifreq{}
	request.SetUint32(uint32(index))
	if unix.IoctlIfreq(n.tx, unix.SIOCGIFNAME, request) != nil || unix.IoctlIfreq(n.tx, unix.SIOCGIFFLAGS, request) != nil {
		return
	}
	n.faulty, n.reason = request.Uint16()&unix.IFF_RUNNING == 0, portloss.LinkDown
}

func (n *netInterface) attach(index int) error {
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL}) // in network order
	promiscuous := &unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	if err := errors.Join(
		unix.SetsockoptPacketMreq(n.rx, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, promiscuous),
		unix.Bind(n.rx, &unix.SockaddrLinklayer{Ifindex: index, Protocol: everything}),
	); err != nil {
		return err
	}
	return unix.Bind(n.tx, &unix.SockaddrLinklayer{Ifindex: index})
}

// whyRefused names the error of a send.
func whyRefused(errno syscall.Errno) portloss.Reason {
	switch errno {
	case unix.EMSGSIZE:
		return portloss.TooLong
	case unix.ENETDOWN:
		return portloss.LinkDown
	case unix.ENXIO, unix.ENODEV:
		return portloss.LinkRemoved
	}
	return portloss.LinkRefused
}

func (n *netInterface) fault() (portloss.Reason, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.reason, n.faulty
}
