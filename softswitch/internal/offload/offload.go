// Package offload does the work that Linux leaves to a network card, so that a frame
// read from a packet socket becomes the frames that a wire would have carried.
// It also merges such frames again, so that sending them costs the kernel one pass.
package offload

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// HeaderSize is that of struct virtio_net_hdr, which says what is left to do.
const HeaderSize = 10

const (
	needsChecksum = 1

	gsoNone  = 0
	gsoTCPv4 = 1
	gsoTCPv6 = 4
	gsoUDP   = 5
	gsoECN   = 0x80 // CWR is an RFC 3168 signal, for the first segment alone

	// Offsets of the checksum, which also tell the transports apart.
	udpChecksum  = 6
	sctpChecksum = 8
	tcpChecksum  = 16

	tcpFIN = 0x01
	tcpPSH = 0x08
	tcpACK = 0x10
	tcpECE = 0x40
	tcpCWR = 0x80
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Receiver takes finished frames. They are built in its own memory, which spares it a copy.
type Receiver interface {
	// Buffer returns an empty slice to append the next frame to.
	Buffer() []byte
	Receive(frame []byte)
}

// Finish takes a virtio_net_hdr and the frame behind it, which it may change. It puts back
// the VLAN tag that the kernel took off, unless that is 0. It returns how many frames it
// delivered: 0 if the header does not fit the frame.
func Finish(data []byte, tag uint32, to Receiver) int {
	if len(data) < HeaderSize {
		return 0
	}
	frame, kind := data[HeaderSize:], data[1]
	size := int(binary.NativeEndian.Uint16(data[4:]))
	start, offset := int(binary.NativeEndian.Uint16(data[6:])), int(binary.NativeEndian.Uint16(data[8:]))
	partial := data[0]&needsChecksum != 0
	switch {
	case partial && start+offset+2 > len(frame), kind != gsoNone && !partial:
		return 0
	case kind != gsoNone:
		return split(frame, kind, size, start, tag, to)
	case partial:
		finishChecksum(frame[start:], offset)
	}
	to.Receive(join(to.Buffer(), frame, nil, tag))
	return 1
}

// join appends the two parts of a frame to an empty buffer, with a VLAN tag after the addresses unless it is 0.
func join(buffer, first, second []byte, tag uint32) []byte {
	const addresses = 12
	buffer = slices.Grow(buffer, len(first)+4+len(second))
	if tag != 0 && len(first) >= addresses {
		buffer, first = binary.BigEndian.AppendUint32(append(buffer, first[:addresses]...), tag), first[addresses:]
	}
	return append(append(buffer, first...), second...)
}

// split cuts a large TCP or UDP send into segments of size bytes. Its transport header is at start.
func split(frame []byte, kind byte, size, start int, tag uint32, to Receiver) (count int) {
	headers, ok := findPath(frame, start)
	payload, checksum := start+8, udpChecksum
	switch kind &^ gsoECN {
	case gsoUDP:
	case gsoTCPv4, gsoTCPv6:
		ok = ok && start+20 <= len(frame) && frame[start+12]>>4 >= 5
		if ok {
			payload, checksum = start+4*int(frame[start+12]>>4), tcpChecksum
		}
	default:
		return 0
	}
	if !ok || size == 0 {
		return 0
	}
	for at := payload; at < len(frame); at, count = at+size, count+1 {
		end := min(at+size, len(frame))
		whole := join(to.Buffer(), frame[:payload], frame[at:end], tag)
		segment := whole[len(whole)-payload-(end-at):] // past the tag, the offsets are those of frame
		transport := segment[start:]
		if checksum == udpChecksum {
			binary.BigEndian.PutUint16(transport[4:], uint16(len(transport)))
		} else {
			binary.BigEndian.PutUint32(transport[4:], binary.BigEndian.Uint32(transport[4:])+uint32(at-payload))
			if count > 0 && kind&gsoECN != 0 {
				transport[13] &^= tcpCWR
			}
			if end < len(frame) {
				transport[13] &^= tcpFIN | tcpPSH
			}
		}
		// The checksum field holds the sum of the pseudo-header, whose length must be replaced.
		pseudo := uint64(binary.BigEndian.Uint16(transport[checksum:])) + uint64(^uint32(len(frame)-start)) + uint64(len(transport))
		binary.BigEndian.PutUint16(transport[checksum:], fold(pseudo))
		finishChecksum(transport, checksum)
		headers.mend(segment, count)
		to.Receive(whole)
	}
	return count
}

// resizeIP sets a segment's IP length. For IPv4 it also adds the segment's number to the ID, and recomputes
// the checksum.
func resizeIP(packet []byte, length, number int) {
	if packet[0]>>4 == 6 {
		binary.BigEndian.PutUint16(packet[4:], uint16(length-40))
		return
	}
	binary.BigEndian.PutUint16(packet[2:], uint16(length))
	binary.BigEndian.PutUint16(packet[4:], binary.BigEndian.Uint16(packet[4:])+uint16(number))
	clear(packet[10:12])
	binary.BigEndian.PutUint16(packet[10:], ^sum(packet[:4*int(packet[0]&15)]))
}

func finishChecksum(transport []byte, offset int) {
	if offset == sctpChecksum && len(transport) >= offset+4 {
		clear(transport[offset : offset+4])
		binary.LittleEndian.PutUint32(transport[offset:], crc32.Checksum(transport, castagnoli))
		return
	}
	checksum := ^sum(transport)
	if checksum == 0 && offset == udpChecksum {
		checksum = 0xffff // in UDP, 0 means none
	}
	binary.BigEndian.PutUint16(transport[offset:], checksum)
}
