package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/vishvananda/netlink"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
)

// The switch's ports, and their interfaces in the process's own namespace.
const (
	InPort        = 1
	OutPort       = 2 // the bottleneck
	InInterface   = "port1"
	OutInterface  = "port2"
	dataInterface = "eth0" // each host's way to the switch
	backInterface = "eth1" // and to the delay line
)

// Ports maps the switch's ports to their interfaces.
func Ports() map[uint32]string { return map[uint32]string{InPort: InInterface, OutPort: OutInterface} }

// Layout chooses among the ways to wire a Network. The zero value is the lab's.
type Layout struct {
	// BothWays sends acknowledgements through the switch, which must then delay them.
	BothWays bool
	// Offloads leaves the veth pairs as the kernel makes them.
	Offloads bool
	// MTU is the size of the largest packet, if that is over 1500.
	MTU int
	// Hosts, if set, replaces DefaultHosts.
	Hosts *Hosts
}

// Network is the two hosts and the links between them.
type Network struct {
	Senders, Receivers *netlab.Namespace

	hosts Hosts
	back  *delayLine // nil with Layout.BothWays

	openTransfers, refusedTransfers atomic.Int64
}

// NewNetwork builds the hosts, and InInterface and OutInterface for a switch to open.
func NewNetwork(layout Layout) (n *Network, err error) {
	n = &Network{hosts: *cmp.Or(layout.Hosts, new(DefaultHosts()))}
	if n.Senders, err = newHostNamespace(); err != nil {
		return nil, err
	}
	if n.Receivers, err = newHostNamespace(); err != nil {
		return nil, err
	}
	sender, receiver := host{n.Senders, n.hosts.Sender}, host{n.Receivers, n.hosts.Receiver}

	err = errors.Join(
		sender.plug(dataInterface, InInterface, layout),
		receiver.plug(dataInterface, OutInterface, layout))
	if err != nil {
		return nil, err
	}
	wayBack := dataInterface
	if !layout.BothWays {
		wayBack = backInterface
		const lineIn, lineOut = "delay-in", "delay-out"
		plain := Layout{MTU: layout.MTU} // The receivers' MTU sets TCP's segment size.
		if err = errors.Join(receiver.plug(wayBack, lineIn, plain), sender.plug(wayBack, lineOut, plain)); err != nil {
			return nil, err
		}
		if n.back, err = newDelayLine(lineIn, lineOut); err != nil {
			return nil, err
		}
	}
	if err = errors.Join(sender.configure(receiver.IP, n.hosts.NextHop, dataInterface), receiver.configure(sender.IP, sender.MAC, wayBack)); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Close stops the delay line and lets go of the hosts. Stop the flows first.
func (n *Network) Close() error {
	var err error
	if n.back != nil {
		err = n.back.close()
	}
	return errors.Join(err, n.Senders.Close(), n.Receivers.Close())
}

type host struct {
	in        *netlab.Namespace
	wire.Host // all its interfaces have the one MAC address
}

func (h host) plug(name, peer string, layout Layout) error {
	mtu := max(layout.MTU, 1500)
	return netlab.Veth(
		netlab.End{Name: name, In: h.in, MAC: h.MAC, MTU: mtu, Offloads: layout.Offloads},
		netlab.End{Name: peer, MTU: mtu, Offloads: layout.Offloads})
}

// hostSettings undo whatever a new namespace inherits from the machine that would
// change a result.
var hostSettings = [][2]string{
	// Packets come back by another interface than they left by.
	{"net.ipv4.conf.all.rp_filter", "0"},
	{"net.ipv4.conf.default.rp_filter", "0"},
	// Accept ECN, and ask for it only where connect says so.
	{"net.ipv4.tcp_ecn", "2"},
	// A flow learns nothing from the one before it.
	{"net.ipv4.tcp_no_metrics_save", "1"},
	// The network limits a flow, not its buffers, up to 1 Gb/s over 250 ms.
	{"net.ipv4.tcp_rmem", "4096 1048576 67108864"},
	{"net.ipv4.tcp_wmem", "4096 65536 67108864"},
}

func newHostNamespace() (*netlab.Namespace, error) {
	ns, err := netlab.NewNamespace()
	if err != nil {
		return nil, err
	}
	for _, setting := range hostSettings {
		if err := ns.Sysctl(setting[0], setting[1]); err != nil {
			return nil, errors.Join(err, ns.Close())
		}
	}
	return ns, nil
}

// configure gives the host its address, and a way to the other host that needs no ARP.
func (h host) configure(other netip.Addr, nextHop net.HardwareAddr, via string) error {
	return h.in.Do(func() error {
		link, err := netlink.LinkByName(via)
		if err != nil {
			return err
		}
		if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: single(h.IP)}); err != nil {
			return fmt.Errorf("add address %v: %w", h.IP, err)
		}
		index := link.Attrs().Index
		if err := errors.Join(
			netlink.NeighAdd(&netlink.Neigh{LinkIndex: index, IP: other.AsSlice(), HardwareAddr: nextHop, State: netlink.NUD_PERMANENT}),
			netlink.RouteAdd(&netlink.Route{LinkIndex: index, Dst: single(other), Scope: netlink.SCOPE_LINK}),
		); err != nil {
			return fmt.Errorf("add a route to %v: %w", other, err)
		}
		return nil
	})
}

func single(address netip.Addr) *net.IPNet {
	return &net.IPNet{IP: address.AsSlice(), Mask: net.CIDRMask(32, 32)}
}
