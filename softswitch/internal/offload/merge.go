package offload

import (
	"bytes"
	"encoding/binary"
)

// MaxHead is the longest head of a send: a virtio_net_hdr, Ethernet with two VLAN tags, IPv6, and TCP with options.
const MaxHead = HeaderSize + 22 + 40 + 60

// segment is where the headers of a TCP segment are.
type segment struct {
	ip, tcp, payload int
	v4               bool
}

// Merge is the inverse of Finish. It merges the longest run at the start of frames that the kernel or the card
// would split back into exactly those frames. Segments that differ in ECN are therefore never merged. The run
// has at most limit bytes, and each of its IP packets at most mtu.
//
// The send is head, which is built in buffer, followed by frames[i][skip:] for each i below count.
func Merge(buffer *[MaxHead]byte, frames [][]byte, limit, mtu int) (head []byte, skip, count int) {
	clear(buffer[:HeaderSize])
	first := frames[0]
	if len(frames) == 1 || len(first) >= limit {
		return buffer[:HeaderSize], 0, 1
	}
	s, ok := findSegment(first)
	if !ok || len(first)-s.ip > mtu {
		return buffer[:HeaderSize], 0, 1
	}
	headers := buffer[HeaderSize:][:s.payload]
	copy(headers, first)
	size, total := len(first)-s.payload, s.payload
	for _, frame := range frames {
		carried := len(frame) - s.payload
		limit -= len(frame)
		if carried <= 0 || carried > size || limit < 0 || total+carried-s.ip > 0xffff || !s.matches(headers, frame) {
			break
		}
		count, total = count+1, total+carried
		if carried < size || frame[s.tcp+13]&tcpPSH != 0 {
			break
		}
		s.advance(headers, size)
	}
	if count < 2 {
		return buffer[:HeaderSize], 0, 1
	}
	copy(headers, first)
	headers[s.tcp+13] = frames[count-1][s.tcp+13]
	s.describe(buffer[:HeaderSize], headers, size, total)
	return buffer[:HeaderSize+s.payload], s.payload, count
}

// findSegment accepts TCP that carries data, in IP with no options, extension headers or fragments.
func findSegment(frame []byte) (s segment, ok bool) {
	const shortest, dontFragment = 22 + 40 + 20, 0x4000
	if len(frame) < shortest {
		return s, false
	}
	s.ip = 14
	for s.ip < 22 && isVLAN(binary.BigEndian.Uint16(frame[s.ip-2:])) {
		s.ip += 4
	}
	ip := frame[s.ip:]
	switch binary.BigEndian.Uint16(frame[s.ip-2:]) {
	case etherIPv4:
		s.v4, s.tcp = true, s.ip+20
		ok = ip[0] == 0x45 && ip[9] == protocolTCP && binary.BigEndian.Uint16(ip[6:])&^dontFragment == 0
	case etherIPv6:
		s.tcp = s.ip + 40
		ok = ip[0]>>4 == 6 && ip[6] == protocolTCP
	}
	s.payload = s.tcp + 4*int(frame[s.tcp+12]>>4)
	// Segmentation does not copy any other flag to every segment.
	return s, ok && s.payload >= s.tcp+20 && s.payload < len(frame) && frame[s.tcp+13]&^(tcpACK|tcpPSH|tcpECE) == 0
}

// matches reports whether a frame has the wanted headers, but for its length and PSH, and is
// undamaged. Merging would give a damaged segment a good checksum.
func (s segment) matches(wanted, frame []byte) bool {
	s.setLength(wanted, len(frame))
	wanted[s.tcp+13] = wanted[s.tcp+13]&^tcpPSH | frame[s.tcp+13]&tcpPSH
	copy(wanted[s.tcp+tcpChecksum:][:2], frame[s.tcp+tcpChecksum:])
	return bytes.Equal(wanted, frame[:s.payload]) && fold(s.pseudoSum(frame, len(frame))+uint64(sum(frame[s.tcp:]))) == 0xffff
}

// advance turns a segment's headers into those of the next.
func (s segment) advance(headers []byte, size int) {
	binary.BigEndian.PutUint32(headers[s.tcp+4:], binary.BigEndian.Uint32(headers[s.tcp+4:])+uint32(size))
	if s.v4 {
		binary.BigEndian.PutUint16(headers[s.ip+4:], binary.BigEndian.Uint16(headers[s.ip+4:])+1)
	}
}

func (s segment) setLength(headers []byte, frameLength int) {
	resizeIP(headers[s.ip:], frameLength-s.ip, 0)
}

func (s segment) pseudoSum(headers []byte, frameLength int) uint64 {
	addresses := headers[s.ip+8 : s.tcp]
	if s.v4 {
		addresses = addresses[4:]
	}
	return uint64(sum(addresses)) + protocolTCP + uint64(frameLength-s.tcp)
}

// describe makes the first segment's headers those of the whole send, and fills in its virtio_net_hdr.
func (s segment) describe(virtio, headers []byte, size, frameLength int) {
	s.setLength(headers, frameLength)
	binary.BigEndian.PutUint16(headers[s.tcp+tcpChecksum:], fold(s.pseudoSum(headers, frameLength)))
	virtio[0], virtio[1] = needsChecksum, gsoTCPv6
	if s.v4 {
		virtio[1] = gsoTCPv4
	}
	for i, field := range [...]int{s.payload, size, s.tcp, tcpChecksum} {
		binary.NativeEndian.PutUint16(virtio[2+2*i:], uint16(field))
	}
}
