package offload

import "encoding/binary"

// IP protocol numbers.
const (
	protocolIPv4 = 4
	protocolTCP  = 6
	protocolUDP  = 17
	protocolIPv6 = 41
	protocolGRE  = 47
)

const etherIPv4, etherIPv6 = 0x0800, 0x86dd

func isVLAN(etherType uint16) bool { return etherType == 0x8100 || etherType == 0x88a8 }

// path is where the headers of a merged send are, up to its TCP or UDP header.
type path struct {
	ip int // the outermost IP header
	// For a tunnel, protocol is the outer header's protocol, tunnel the offset of its payload, and inner the
	// offset of the inner IP header. Otherwise they are 0.
	protocol      byte
	tunnel, inner int
}

// findPath follows the headers to the transport header at start. Linux merges through one
// tunnel at most: in UDP (VXLAN, Geneve and the like), in GRE, or directly in IP.
func findPath(frame []byte, start int) (p path, ok bool) {
	for p.ip = 14; p.ip+20 <= start; p.ip += 4 {
		etherType := binary.BigEndian.Uint16(frame[p.ip-2:])
		if etherType == etherIPv4 || etherType == etherIPv6 {
			break
		}
		if !isVLAN(etherType) {
			return p, false
		}
	}
	end, protocol := endOfIP(frame[:start], p.ip)
	if end == start || end == 0 {
		return p, end != 0
	}
	p.protocol, p.tunnel = protocol, end
	const greSequence = 0x10 // each segment would need its own number
	switch {
	case protocol == protocolUDP, protocol == protocolGRE && frame[end]&greSequence == 0 && frame[end]&greChecksum != 0:
		end += 8
	case protocol == protocolGRE && frame[end]&greSequence == 0:
		end += 4
	case protocol != protocolIPv4 && protocol != protocolIPv6:
		return p, false
	}
	// A tunnel's own header can have any length, so the inner IP header is sought from its
	// end. Its length field confirms it.
	for p.inner = start - 20; p.inner >= end; p.inner -= 4 {
		length := int(binary.BigEndian.Uint16(frame[p.inner+2:]))
		if frame[p.inner]>>4 == 6 {
			length = 40 + int(binary.BigEndian.Uint16(frame[p.inner+4:]))
		}
		after, _ := endOfIP(frame[:start], p.inner)
		if after == start && length == len(frame)-p.inner {
			return p, true
		}
	}
	return p, false
}

const greChecksum = 0x80

// endOfIP returns where an IP header and its extensions end, and what follows. It returns 0
// if there is no whole header at that offset.
func endOfIP(headers []byte, at int) (end int, protocol byte) {
	switch {
	case at+20 > len(headers):
	case headers[at]>>4 == 4 && headers[at]&15 >= 5:
		end, protocol = at+4*int(headers[at]&15), headers[at+9]
	case headers[at]>>4 == 6:
		end, protocol = at+40, headers[at+6]
		for end+8 <= len(headers) && (protocol == 0 || protocol == 43 || protocol == 60) {
			end, protocol = end+8+8*int(headers[end+1]), headers[end]
		}
	}
	if end > len(headers) {
		return 0, 0
	}
	return end, protocol
}

// mend gives a segment's IP and tunnel headers their lengths and checksums. Its transport
// header must be finished, because a tunnel's checksum covers that.
func (p path) mend(segment []byte, number int) {
	resizeIP(segment[p.ip:], len(segment)-p.ip, number)
	if p.inner == 0 {
		return
	}
	resizeIP(segment[p.inner:], len(segment)-p.inner, number)
	tunnel := segment[p.tunnel:]
	switch {
	case p.protocol == protocolGRE && tunnel[0]&greChecksum != 0:
		clear(tunnel[4:6])
		finishChecksum(tunnel, 4)
	case p.protocol == protocolUDP:
		binary.BigEndian.PutUint16(tunnel[4:], uint16(len(tunnel)))
		if binary.BigEndian.Uint16(tunnel[udpChecksum:]) == 0 {
			return
		}
		addresses := segment[p.ip+12:][:8]
		if segment[p.ip]>>4 == 6 {
			addresses = segment[p.ip+8:][:32]
		}
		binary.BigEndian.PutUint16(tunnel[udpChecksum:], fold(uint64(sum(addresses))+protocolUDP+uint64(len(tunnel))))
		finishChecksum(tunnel, udpChecksum)
	}
}
