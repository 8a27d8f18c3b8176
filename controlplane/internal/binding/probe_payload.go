package binding

import (
	"bytes"
	"encoding/binary"
	"errors"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// In a program that includes guest.p4 a probe is a packet's payload, pi2_probe_t.
// These are the offsets of its fields.
const (
	probeMagic = "pi2probe"

	atWrite = 40
	atPort  = atWrite + 1
	atTag   = atPort + 2
	atProb  = atTag + 4
	atWords = atProb + 6
	atSeal  = atWords + 8*8
)

// payloadFormat returns nil unless the program answers probes.
func (b *binder) payloadFormat() *probeFormat {
	if b.counter("pi2_probes").size == 0 {
		return nil
	}
	format := &probeFormat{inPayload: true}
	for _, m := range find(b.info.GetControllerPacketMetadata(), "packet_out").GetMetadata() {
		format.request = append(format.request, field{m.GetId(), m.GetName(), int(m.GetBitwidth())})
	}
	return format
}

func (f *probeFormat) payloadPacket(values []uint64) *p4v1.PacketOut {
	write, port, tag, prob := values[0], values[1], values[2], values[3]
	payload := make([]byte, atSeal, atSeal+len(probeMagic))
	copy(payload, probeMagic)
	// prob is 48 bits wide, so it goes first and the tag overwrites its two leading zeros.
	binary.BigEndian.PutUint64(payload[atWords-8:], prob)
	binary.BigEndian.PutUint32(payload[atTag:], uint32(tag))
	binary.BigEndian.PutUint16(payload[atPort:], uint16(port))
	payload[atWrite] = byte(write)

	packet := &p4v1.PacketOut{Payload: append(payload, probeMagic...)}
	for _, host := range f.request {
		packet.Metadata = append(packet.Metadata, &p4v1.PacketMetadata{MetadataId: host.id, Value: []byte{0}})
	}
	return packet
}

var errNoProbe = errors.New("the packet is not the reply to a probe")

// decodePayload fills in the words of replyFields. Offsets count from the end, because the switch has taken
// the first bytes as the user's packet_in header. An ordinary packet-in could end in probeMagic too, but would
// also need the right tag to be accepted.
func decodePayload(payload []byte, words []*uint64) error {
	rest, sealed := bytes.CutSuffix(payload, []byte(probeMagic))
	missing := atSeal - len(rest)
	if !sealed || missing < 0 || missing > atWrite {
		return errNoProbe
	}
	at := func(offset int) []byte { return rest[offset-missing:] }
	*words[0], *words[1] = uint64(binary.BigEndian.Uint32(at(atTag))), uint64(binary.BigEndian.Uint16(at(atPort)))
	*words[2] = binary.BigEndian.Uint64(at(atWords-8)) & mask(48)
	for i, word := range words[3:] {
		*word = binary.BigEndian.Uint64(at(atWords + 8*i))
	}
	return nil
}
