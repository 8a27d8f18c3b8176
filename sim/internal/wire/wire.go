// Package wire builds the headers of simulated packets: Ethernet, IPv4, and TCP or UDP.
package wire

import "encoding/binary"

// Sizes of headers.
const (
	EthernetBytes = 14
	// OverheadBytes is what IPv4 and TCP take of a packet.
	OverheadBytes = 40
	HeaderBytes   = EthernetBytes + OverheadBytes
)

// The ECN codepoints that a queue tells apart.
const (
	NotECT = 0
	ECT1   = 1
	ECT0   = 2
	CE     = 3
)

// Offsets in a frame.
const (
	ipAt        = EthernetBytes
	tosAt       = ipAt + 1
	lengthAt    = ipAt + 2
	protocolAt  = ipAt + 9
	checksumAt  = ipAt + 10
	addressesAt = ipAt + 12
	transportAt = ipAt + 20
)

const (
	protocolTCP = 6
	protocolUDP = 17
	// The receiver has iperf3's port, and senders count up from the first
	// dynamic port, moving to the next address when they run out.
	receiverPort = 5201
	firstPort    = 49152
	portBits     = 14
)

// Header is the start of a frame.
type Header [HeaderBytes]byte

// NewHeader returns the header of the nth connection. Its addresses are from the
// block for benchmarks (RFC 2544).
func NewHeader(n uint32, tcp bool, dscp, ecn uint8, ipBytes int) Header {
	host := n >> portBits
	h := Header{
		2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x08, 0x00,
		0x45, dscp<<2 | ecn, 0, 0, 0, 0, 0x40, 0, 64, protocolUDP, 0, 0,
		198, 19, byte(host >> 8), byte(host), 198, 18, 0, 2,
	}
	binary.BigEndian.PutUint16(h[transportAt:], uint16(firstPort+n%(1<<portBits)))
	binary.BigEndian.PutUint16(h[transportAt+2:], receiverPort)
	if tcp {
		const fiveWords, flagACK = 0x50, 0x10
		h[protocolAt] = protocolTCP
		copy(h[transportAt+12:], []byte{fiveWords, flagACK, 0xff, 0xff})
	}
	h.SetLength(ipBytes)
	return h
}

// SetLength sets the size of the IP packet.
func (h *Header) SetLength(ipBytes int) {
	binary.BigEndian.PutUint16(h[lengthAt:], uint16(ipBytes))
	if h[protocolAt] == protocolUDP {
		binary.BigEndian.PutUint16(h[transportAt+4:], uint16(ipBytes+ipAt-transportAt))
	}
	h.seal()
}

// SetSequence sets TCP's sequence number, for whoever reads a capture.
func (h *Header) SetSequence(sequence uint32) {
	if h[protocolAt] == protocolTCP {
		binary.BigEndian.PutUint32(h[transportAt+4:], sequence)
	}
}

// SetSYN makes a TCP segment the first of its connection.
func (h *Header) SetSYN() {
	if h[protocolAt] == protocolTCP {
		h[transportAt+13] = 0x02
	}
}

// SetECN changes the codepoint.
func (h *Header) SetECN(ecn uint8) {
	h[tosAt] = h[tosAt]&^CE | ecn
	h.seal()
}

// FlowKey returns the addresses and ports.
func (h *Header) FlowKey() []byte { return h[addressesAt : transportAt+4] }

func (h *Header) seal() {
	binary.BigEndian.PutUint16(h[checksumAt:], 0)
	binary.BigEndian.PutUint16(h[checksumAt:], Checksum(h[ipAt:transportAt]))
}

// Checksum returns the Internet checksum of an IPv4 header, which is 0 if the header holds the right one.
func Checksum(ip []byte) uint16 {
	sum := uint32(0)
	for ; len(ip) >= 2; ip = ip[2:] {
		sum += uint32(binary.BigEndian.Uint16(ip))
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum + sum>>16)
}

// IPv4 returns the IP header of a frame that began as a Header, or nil. A user's program
// may have pushed VLAN tags, encapsulated the packet, or cut the frame short.
func IPv4(frame []byte) []byte {
	const tagBytes = 4
	for len(frame) >= transportAt {
		switch binary.BigEndian.Uint16(frame[ipAt-2:]) {
		case 0x0800:
			end := max(ipAt+4*int(frame[ipAt]&0xf), transportAt)
			return frame[ipAt:min(end, len(frame))]
		case 0x8100, 0x88a8:
			frame = frame[tagBytes:]
		default:
			return nil
		}
	}
	return nil
}

// ECN returns the codepoint of a frame, which is NotECT if IPv4 finds no header.
func ECN(frame []byte) uint8 {
	ip := IPv4(frame)
	if ip == nil {
		return NotECT
	}
	return ip[tosAt-ipAt] & CE
}
