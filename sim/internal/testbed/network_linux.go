package testbed

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/vishvananda/netlink"

	"github.com/pi2-aqm/pi2/internal/netlab"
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

// The hosts' addresses, from the block for benchmarks (RFC 2544).
var (
	SenderAddress   = netip.MustParseAddr("198.18.0.1")
	ReceiverAddress = netip.MustParseAddr("198.18.0.2")
	// ecnAddress is the receivers' too. Linux cannot ask for ECN socket by socket,
	// but it can route by route.
	ecnAddress = netip.MustParseAddr("198.18.0.3")
)

// routeFeatureECN is RTAX_FEATURE_ECN of linux/rtnetlink.h.
const routeFeatureECN = 1

// Layout chooses among the ways to wire a Network. The zero value is the lab's.
type Layout struct {
	// BothWays sends acknowledgements through the switch, which must then delay them.
	BothWays bool
	// Offloads leaves the veth pairs as the kernel makes them.
	Offloads bool
	// MTU is the size of the largest packet, if that is over 1500.
	MTU int
}

// Network is the two hosts and the links between them.
type Network struct {
	Senders, Receivers *netlab.Namespace

	back *delayLine // nil with Layout.BothWays

	openTransfers, refusedTransfers atomic.Int64
}

// NewNetwork builds the hosts, and InInterface and OutInterface for a switch to open.
func NewNetwork(layout Layout) (n *Network, err error) {
	n = &Network{}
	if n.Senders, err = newHostNamespace(); err != nil {
		return nil, err
	}
	if n.Receivers, err = newHostNamespace(); err != nil {
		return nil, err
	}
	sender := host{in: n.Senders, mac: net.HardwareAddr{2, 0, 0, 0, 0, 1}, addresses: []netip.Addr{SenderAddress}}
	receiver := host{in: n.Receivers, mac: net.HardwareAddr{2, 0, 0, 0, 0, 2}, addresses: []netip.Addr{ReceiverAddress, ecnAddress}}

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
	if err = errors.Join(sender.configure(receiver, dataInterface), receiver.configure(sender, wayBack)); err != nil {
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
	mac       net.HardwareAddr // of all its interfaces
	addresses []netip.Addr
}

func (h host) plug(name, peer string, layout Layout) error {
	mtu := max(layout.MTU, 1500)
	return netlab.Veth(
		netlab.End{Name: name, In: h.in, MAC: h.mac, MTU: mtu, Offloads: layout.Offloads},
		netlab.End{Name: peer, MTU: mtu, Offloads: layout.Offloads})
}

// hostSettings undo whatever a new namespace inherits from the machine that would
// change a result.
var hostSettings = [][2]string{
	// Packets come back by another interface than they left by.
	{"net.ipv4.conf.all.rp_filter", "0"},
	{"net.ipv4.conf.default.rp_filter", "0"},
	// Accept ECN, and ask for it only where the route says so.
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

// configure gives the host its addresses, and a way to the other host that needs no ARP.
func (h host) configure(other host, via string) error {
	return h.in.Do(func() error {
		link, err := netlink.LinkByName(via)
		if err != nil {
			return err
		}
		for _, address := range h.addresses {
			if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: single(address)}); err != nil {
				return fmt.Errorf("add address %v: %w", address, err)
			}
		}
		for _, address := range other.addresses {
			if err := addRoute(link.Attrs().Index, address, other.mac); err != nil {
				return fmt.Errorf("add a route to %v: %w", address, err)
			}
		}
		return nil
	})
}

func addRoute(link int, to netip.Addr, mac net.HardwareAddr) error {
	route := &netlink.Route{LinkIndex: link, Dst: single(to), Scope: netlink.SCOPE_LINK}
	if to == ecnAddress {
		route.Features = routeFeatureECN
	}
	neighbour := &netlink.Neigh{LinkIndex: link, IP: to.AsSlice(), HardwareAddr: mac, State: netlink.NUD_PERMANENT}
	return errors.Join(netlink.NeighAdd(neighbour), netlink.RouteAdd(route))
}

func single(address netip.Addr) *net.IPNet {
	return &net.IPNet{IP: address.AsSlice(), Mask: net.CIDRMask(32, 32)}
}
