package offload

import (
	"bytes"
	"encoding/binary"
	"net"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testframe"
)

type checksummed interface {
	gopacket.SerializableLayer
	SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
}

// wire builds a finished frame, and returns the offset of its transport header.
func wire(t testing.TB, v6 bool, id uint16, transport checksummed, payload []byte) (frame []byte, start int) {
	protocol := layers.IPProtocolUDP
	if transport.LayerType() == layers.LayerTypeTCP {
		protocol = layers.IPProtocolTCP
	}
	ethernet := &layers.Ethernet{SrcMAC: testframe.Destination, DstMAC: testframe.Destination, EthernetType: layers.EthernetTypeIPv4}
	var ip gopacket.SerializableLayer = &layers.IPv4{Version: 4, Id: id, Protocol: protocol, SrcIP: net.IPv4(192, 0, 2, 1), DstIP: net.IPv4(192, 0, 2, 2)}
	start = 34
	if v6 {
		ethernet.EthernetType, start = layers.EthernetTypeIPv6, 54
		ip = &layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
	}
	require.NoError(t, transport.SetNetworkLayerForChecksum(ip.(gopacket.NetworkLayer)))
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	require.NoError(t, gopacket.SerializeLayers(buffer, options, ethernet, ip, transport, gopacket.Payload(payload)))
	return buffer.Bytes(), start
}

// unfinished turns a frame into what the kernel hands to a card.
func unfinished(frame []byte, kind byte, size, start, offset int) []byte {
	addresses, protocol := frame[26:34], frame[23]
	if start == 54 {
		addresses, protocol = frame[22:54], frame[20]
	}
	header := []byte{needsChecksum, kind, 0, 0}
	for _, field := range []int{size, start, offset} {
		header = binary.NativeEndian.AppendUint16(header, uint16(field))
	}
	data := slices.Concat(header, frame)
	binary.BigEndian.PutUint16(data[HeaderSize+start+offset:], fold(uint64(sum(addresses))+uint64(protocol)+uint64(len(frame)-start)))
	return data
}

type collector [][]byte

func (*collector) Buffer() []byte         { return nil }
func (c *collector) Receive(frame []byte) { *c = append(*c, frame) }

func finish(data []byte, tag uint32) [][]byte {
	var frames collector
	Finish(data, tag, &frames)
	return frames
}

var payload = bytes.Repeat([]byte("seven b"), 333)

func TestALargeTCPSendBecomesTheSegmentsOfTheWire(t *testing.T) {
	for _, kind := range []byte{gsoTCPv4, gsoTCPv4 | gsoECN, gsoTCPv6} {
		v6, first := kind == gsoTCPv6, uint32(0xffffff00)
		whole, start := wire(t, v6, 0xffff, &layers.TCP{Seq: first, ACK: true, PSH: true, FIN: true, CWR: true}, payload)
		var want [][]byte
		for i, part := range slices.Collect(slices.Chunk(payload, 1001)) {
			tcp := &layers.TCP{Seq: first + uint32(1001*i), ACK: true, PSH: i == 2, FIN: i == 2, CWR: i == 0 || kind&gsoECN == 0}
			segment, _ := wire(t, v6, uint16(0xffff+i), tcp, part)
			want = append(want, segment)
		}
		assert.Equal(t, want, finish(unfinished(whole, kind, 1001, start, tcpChecksum), 0))
	}
}

func TestALargeUDPSendBecomesTaggedDatagrams(t *testing.T) {
	whole, start := wire(t, false, 7, &layers.UDP{DstPort: 9}, payload)
	var want [][]byte
	for i, part := range slices.Collect(slices.Chunk(payload, 1200)) {
		datagram, _ := wire(t, false, uint16(7+i), &layers.UDP{DstPort: 9}, part)
		want = append(want, slices.Insert(datagram, 12, 0x81, 0, 0, 5))
	}
	assert.Equal(t, want, finish(unfinished(whole, gsoUDP, 1200, start, udpChecksum), 0x8100_0005))
}

func TestAPartialChecksumIsFinished(t *testing.T) {
	for size := 40; size < 60; size++ {
		frame, start := wire(t, true, 0, &layers.UDP{DstPort: 9}, payload[:size])
		assert.Equal(t, [][]byte{frame}, finish(unfinished(frame, gsoNone, 0, start, udpChecksum), 0))
	}
	// RFC 3720 B.4 gives the CRC-32C of 32 zero bytes.
	sctp := make([]byte, 32)
	finishChecksum(sctp, sctpChecksum)
	assert.Equal(t, []byte{0xaa, 0x36, 0x91, 0x8a}, sctp[8:12])
}

func TestASendInAnUnknownTunnelIsRefusedRatherThanDamaged(t *testing.T) {
	outer, start := wire(t, false, 0, &layers.UDP{DstPort: 4789}, payload)
	assert.Empty(t, finish(unfinished(outer, gsoTCPv4, 1000, start+50, tcpChecksum), 0))
}

func TestALargeSendInVXLANBecomesTheSegmentsOfTheWire(t *testing.T) {
	for _, v6 := range [][2]bool{{false, false}, {false, true}, {true, false}, {true, true}} {
		wrap := func(id uint16, inner []byte) ([]byte, int) {
			frame, start := wire(t, v6[0], id, &layers.UDP{DstPort: 4789}, append([]byte{8, 0, 0, 0, 0, 0, 42, 0}, inner...))
			return frame, start + 16
		}
		var want [][]byte
		for i, part := range slices.Collect(slices.Chunk(payload, 1001)) {
			inner, _ := wire(t, v6[1], uint16(i), &layers.TCP{Seq: uint32(1001 * i)}, part)
			segment, _ := wrap(uint16(9+i), inner)
			want = append(want, segment)
		}
		inner, start := wire(t, v6[1], 0, &layers.TCP{}, payload)
		data := unfinished(inner, gsoTCPv4, 1001, start, tcpChecksum)
		whole, offset := wrap(9, data[HeaderSize:])
		binary.NativeEndian.PutUint16(data[6:], uint16(offset+start))
		assert.Equal(t, want, finish(append(data[:HeaderSize:HeaderSize], whole...), 0), "%v", v6)
	}
}

func TestALargeSendInGREOrIPKeepsItsChecksums(t *testing.T) {
	for protocol, tunnel := range map[byte][]byte{protocolIPv4: {}, protocolGRE: {greChecksum, 0, 8, 0, 0, 0, 0, 0}} {
		inner, start := wire(t, false, 0, &layers.TCP{}, payload)
		data := unfinished(inner, gsoTCPv4, 1001, start, tcpChecksum)
		plain := finish(bytes.Clone(data), 0)
		outer := slices.Concat(inner[14:34], tunnel)
		outer[9] = protocol
		binary.NativeEndian.PutUint16(data[6:], uint16(start+len(outer)))
		segments := finish(slices.Insert(data, HeaderSize+14, outer...), 0)
		require.Len(t, segments, 3)
		for i, segment := range segments {
			assert.Equal(t, plain[i][14:], segment[14+len(outer):])
			assert.EqualValues(t, len(segment)-14, binary.BigEndian.Uint16(segment[16:]))
			assert.EqualValues(t, 0xffff, sum(segment[14:34]))
			assert.True(t, protocol != protocolGRE || sum(segment[34:]) == 0xffff)
		}
	}
}

func FuzzFinish(f *testing.F) {
	f.Add(unfinished(slices.Concat(testframe.UDP{}.Bytes()[:42], testframe.UDP{Payload: 100}.Bytes()), gsoUDP, 30, 76, udpChecksum))
	f.Add(unfinished(testframe.UDP{Payload: 100}.Bytes(), gsoUDP, 30, 34, udpChecksum))
	f.Add(unfinished(testframe.UDP{Payload: 100, IPv6: true}.Bytes(), gsoTCPv6, 30, 54, tcpChecksum))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, frame := range finish(bytes.Clone(data), 0) {
			require.LessOrEqual(t, len(frame), len(data)-HeaderSize)
		}
	})
}
