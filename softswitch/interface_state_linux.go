package softswitch

// An interface can go down, vanish and come back under the same name. The sockets stay, and
// are bound anew. They keep the namespace in which they were opened.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// interfaceState is what the kernel last said of an interface.
type interfaceState struct {
	fault *fault // nil if it can send
	// refusal is set for a fault that will not clear by itself. AwaitInterface returns it.
	refusal error
	mtu     int
}

// watch finds the interface's state, and follows the kernel's link notifications until Close.
func (n *netInterface) watch() error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	n.notifications = os.NewFile(uintptr(fd), "netlink socket")
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		return err
	}
	kernel, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	n.state.Store(n.inspect(kernel))
	n.watching.Go(func() {
		defer kernel.Close()
		// Any notification, or the loss of one, is just a cue to read the interface's state again.
		for ignored := make([]byte, 64); ; {
			_, err := n.notifications.Read(ignored)
			if errors.Is(err, os.ErrClosed) {
				return
			}
			if err != nil {
				time.Sleep(100 * time.Millisecond)
			}
			n.state.Store(n.inspect(kernel))
		}
	})
	return nil
}

// inspect finds the interface's state, and attaches to it if it is new. It holds no lock,
// because the kernel can keep it waiting.
func (n *netInterface) inspect(kernel *netlink.Handle) *interfaceState {
	state := &interfaceState{fault: &fault{portloss.LinkRemoved, n.name}}
	device, err := kernel.LinkByName(n.name)
	if err != nil && n.index != 0 {
		// A renamed interface stays attached, unless another takes its name.
		device, err = kernel.LinkByIndex(n.index)
	}
	if err != nil {
		n.index = 0
		return state
	}
	attributes := device.Attrs()
	if len(attributes.HardwareAddr) != 6 {
		state.refusal = fmt.Errorf("%s is not an Ethernet interface", n.name)
		return state
	}
	if err := n.attach(attributes.Index); err != nil {
		state.refusal = fmt.Errorf("attach to %s: %w", n.name, err)
		return state
	}
	state.mtu = attributes.MTU
	bridge := bridgeOf(kernel, attributes)
	switch {
	case bridge != "":
		state.fault = &fault{portloss.Bridged, n.name + " is in " + bridge}
		state.refusal = fmt.Errorf("%s is in the bridge %s, which would forward its frames a second time, past the shaper: "+
			"take it out with `ip link set %[1]s nomaster`", n.name, bridge)
	case attributes.RawFlags&unix.IFF_RUNNING == 0:
		state.fault.reason = portloss.LinkDown
	default:
		state.fault = nil
	}
	return state
}

// bridgeOf names the bridge that an interface is in, also by way of a bond.
func bridgeOf(kernel *netlink.Handle, member *netlink.LinkAttrs) string {
	for member.MasterIndex != 0 {
		master, err := kernel.LinkByIndex(member.MasterIndex)
		if err != nil {
			break
		}
		member = master.Attrs()
		if master.Type() == "bridge" || master.Type() == "openvswitch" {
			return member.Name
		}
	}
	return ""
}

// attach binds the sockets to an interface, unless they are bound to it.
func (n *netInterface) attach(index int) error {
	// An interface can return with its old index, but the kernel has unbound the sockets by then.
	bound, err := unix.Getsockname(n.tx)
	if err != nil || bound.(*unix.SockaddrLinklayer).Ifindex == index {
		return err
	}
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL}) // in network order
	promiscuous := &unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	if err := errors.Join(
		unix.SetsockoptPacketMreq(n.rx, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, promiscuous),
		unix.Bind(n.rx, &unix.SockaddrLinklayer{Ifindex: index, Protocol: everything}),
	); err != nil {
		return err
	}
	n.index = index
	return unix.Bind(n.tx, &unix.SockaddrLinklayer{Ifindex: index})
}

func (n *netInterface) fault() *fault { return n.state.Load().fault }
