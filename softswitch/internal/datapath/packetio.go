package datapath

import (
	"bytes"
	"math/big"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

const maxControllerHeaderBits = 8192

// controllerHeader is the header that P4Runtime presents as a packet's metadata.
type controllerHeader struct {
	fields []*configv1.ControllerPacketMetadata_Metadata
	bytes  int
}

func (s *Switch) bindControllerHeaders(info *configv1.P4Info) error {
	for _, header := range info.GetControllerPacketMetadata() {
		name, width := header.GetPreamble().GetName(), 0
		for _, field := range header.GetMetadata() {
			width += int(field.GetBitwidth())
			if field.GetBitwidth() <= 0 || width > maxControllerHeaderBits {
				return mismatch("controller header", name)
			}
		}
		if width%8 != 0 {
			return mismatch("controller header", name)
		}
		bound := controllerHeader{fields: header.GetMetadata(), bytes: width / 8}
		switch name {
		case "packet_out":
			s.packetOut = bound
		case "packet_in":
			s.packetIn = bound
		}
	}
	return nil
}

// FrameOf returns the frame that a packet-out puts on the CPU port.
func (s *Switch) FrameOf(packet *p4v1.PacketOut) ([]byte, error) {
	given, header := packet.GetMetadata(), new(big.Int)
	if len(given) != len(s.packetOut.fields) {
		return nil, invalid("a packet-out has %d metadata fields, not %d", len(s.packetOut.fields), len(given))
	}
	for _, field := range s.packetOut.fields {
		i := slices.IndexFunc(given, func(m *p4v1.PacketMetadata) bool { return m.GetMetadataId() == field.GetId() })
		if i < 0 {
			return nil, invalid("the packet-out lacks %s", field.GetName())
		}
		value, err := p4entity.Number(field.GetName(), given[i].GetValue(), int(field.GetBitwidth()))
		if err != nil {
			return nil, invalid("%s", status.Convert(err).Message())
		}
		header.Or(header.Lsh(header, uint(field.GetBitwidth())), value)
	}
	return append(header.FillBytes(make([]byte, s.packetOut.bytes)), packet.GetPayload()...), nil
}

// PacketInOf is the reverse, for a frame that leaves by the CPU port. It returns nil
// for one shorter than its header.
func (s *Switch) PacketInOf(frame []byte) *p4v1.PacketIn {
	size := s.packetIn.bytes
	if len(frame) < size {
		return nil
	}
	packet, rest := &p4v1.PacketIn{Payload: bytes.Clone(frame[size:])}, new(big.Int).SetBytes(frame[:size])
	below := uint(8 * size)
	for _, field := range s.packetIn.fields {
		below -= uint(field.GetBitwidth())
		value := new(big.Int).Rsh(rest, below)
		packet.Metadata = append(packet.Metadata, &p4v1.PacketMetadata{MetadataId: field.GetId(), Value: p4bytes.FromBig(value)})
		rest.Sub(rest, value.Lsh(value, below))
	}
	return packet
}
