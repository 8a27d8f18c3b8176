package testbed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	// MaxFlows bounds the number given to Start.
	MaxFlows  = 20000
	firstPort = 10000

	ethernetBytes = 14
	ipv4Bytes     = 20
	udpBytes      = 8
)

// Flow is a sender and its receiver.
type Flow interface {
	// Lost returns how many packets have gone missing, as far as the ends can tell. For
	// TCP that is how many were sent again; for UDP it lags by one call.
	Lost() uint64
	// Stop ends the sending. The receiver still takes what is on its way.
	Stop()
	// Close ends both, and returns whatever had made the flow fail.
	Close() error
}

// FlowPort returns the port that a flow's receiver uses, and its sender unless that is web.
func FlowPort(number int) uint16 { return uint16(firstPort + number) }

// Start starts a flow at once, whatever its Start, Stop and Count. Reno, Cubic and BBR are
// the kernel's TCP, and the others go over UDP. No open flow may have the same number.
func (n *Network) Start(number int, spec scenario.Flow) (flow Flow, err error) {
	port := FlowPort(number)
	n.setDelay(number, spec.RTT)
	if spec.CC.IsClassic() {
		flow, err = n.startTCP(spec, port)
	} else {
		flow, err = n.startUDP(spec, port)
	}
	if err != nil {
		return nil, fmt.Errorf("start a %s flow: %w", spec.CC, err)
	}
	return flow, nil
}

func (n *Network) setDelay(number int, rtt time.Duration) {
	if n.back != nil {
		n.back.setDelay(FlowPort(number), rtt)
	}
}

// Packet is what the headers of a frame say.
type Packet struct {
	Flow   int // the number given to Start, or -1
	Bytes  int // IP bytes
	Marked bool
}

// Identify reads the headers of a frame, which may be cut short after them.
func Identify(frame []byte) Packet {
	packet := Packet{Flow: -1}
	port := int(portsOf(frame).destination)
	if port >= firstPort && port < firstPort+MaxFlows {
		ip := frame[ethernetBytes:]
		packet = Packet{Flow: port - firstPort, Bytes: int(binary.BigEndian.Uint16(ip[2:])), Marked: isCE(ip[1])}
	}
	return packet
}

type ports struct{ source, destination uint16 }

// portsOf reads them from TCP or UDP over IPv4 without options, or returns zeros.
func portsOf(frame []byte) ports {
	const (
		plainIPv4 = "\x08\x00\x45" // EtherType, version and header length
		offset    = ethernetBytes + ipv4Bytes
	)
	if len(frame) < offset+4 || string(frame[ethernetBytes-2:ethernetBytes+1]) != plainIPv4 {
		return ports{}
	}
	return ports{binary.BigEndian.Uint16(frame[offset:]), binary.BigEndian.Uint16(frame[offset+2:])}
}

func isCE(tos byte) bool { return scenario.ECN(tos&3) == scenario.CE }

// control calls f with a socket's descriptor.
func control(raw syscall.RawConn, f func(fd int) error) error {
	var inner error
	outer := raw.Control(func(fd uintptr) { inner = f(int(fd)) })
	return errors.Join(outer, inner)
}
