package testbed

import (
	"net"
	"net/netip"

	"github.com/pi2-aqm/pi2/sim/internal/wire"
)

// The hosts' addresses unless a Layout gives others, from the block for benchmarks (RFC 2544).
var (
	SenderAddress   = netip.MustParseAddr("198.18.0.1")
	ReceiverAddress = netip.MustParseAddr("198.18.0.2")
)

// Hosts are the addresses of a Network.
type Hosts struct {
	Sender, Receiver wire.Host
	// NextHop is the destination of the sender's frames.
	NextHop net.HardwareAddr
}

// DefaultHosts has the receiver as the sender's next hop.
func DefaultHosts() Hosts {
	receiver := wire.Host{IP: ReceiverAddress, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}}
	return Hosts{Sender: wire.Host{IP: SenderAddress, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}}, Receiver: receiver, NextHop: receiver.MAC}
}
