package softswitch_test

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/softswitch"
)

// tcpStream returns 60 consecutive segments of 1000 bytes, of which every twentieth is marked CE.
func tcpStream(t *testing.T, v6 bool) (frames [][]byte) {
	for i := range 60 {
		ecn := uint8(2)
		if i%20 == 19 {
			ecn = 3
		}
		ethernet := &layers.Ethernet{SrcMAC: testframe.Destination, DstMAC: testframe.Destination, EthernetType: layers.EthernetTypeIPv4}
		var ip gopacket.SerializableLayer = &layers.IPv4{
			Version: 4, TOS: ecn, Id: uint16(i), Protocol: layers.IPProtocolTCP, SrcIP: net.IPv4(192, 0, 2, 1), DstIP: net.IPv4(192, 0, 2, 2),
		}
		if v6 {
			address := net.ParseIP("2001:db8::1")
			ethernet.EthernetType = layers.EthernetTypeIPv6
			ip = &layers.IPv6{Version: 6, TrafficClass: ecn, NextHeader: layers.IPProtocolTCP, SrcIP: address, DstIP: address}
		}
		tcp, buffer := &layers.TCP{Seq: uint32(1000 * i), ACK: true}, gopacket.NewSerializeBuffer()
		require.NoError(t, tcp.SetNetworkLayerForChecksum(ip.(gopacket.NetworkLayer)))
		options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		require.NoError(t, gopacket.SerializeLayers(buffer, options, ethernet, ip, tcp, gopacket.Payload(bytes.Repeat([]byte{byte(i)}, 1000))))
		frames = append(frames, buffer.Bytes())
	}
	return frames
}

// throughInterface sends frames from tcpStream out of a new interface, in one batch, and returns what its peer gets.
func throughInterface(t *testing.T, name string, offloads bool, rate float64, frames [][]byte) (arrived [][]byte) {
	require.NoError(t, netlab.Veth(netlab.End{Name: name + "-peer", Offloads: offloads}, netlab.End{Name: name, Offloads: offloads}))
	peer, err := netlab.OpenPacketSocket(name + "-peer")
	require.NoError(t, err)
	defer peer.Close()
	link, err := softswitch.OpenInterface(name)
	require.NoError(t, err)
	pipe := softswitch.NewPipe()
	for _, frame := range frames {
		pipe.Inject(frame)
	}
	start(t, softswitch.Port{Number: 1, Link: pipe}, softswitch.Port{Number: 2, Link: link, Rate: rate})
	require.NoError(t, peer.SetReadDeadline(time.Now().Add(30*time.Second)))
	for payloads := 0; payloads < len(frames); {
		frame := make([]byte, 1<<16)
		size, err := peer.Read(frame)
		require.NoError(t, err)
		arrived, payloads = append(arrived, frame[:size]), payloads+size/1000
	}
	return arrived
}

func TestLinuxSplitsWhatWasMergedIntoTheSameFrames(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	v4, v6 := tcpStream(t, false), tcpStream(t, true)
	assert.Equal(t, v4, throughInterface(t, "four", false, 0, v4))
	assert.Equal(t, v6, throughInterface(t, "six", false, 0, v6))
	var tagged [][]byte
	for _, frame := range v4 {
		tagged = append(tagged, slices.Insert(bytes.Clone(frame), 12, 0x81, 0, 0, 7))
	}
	assert.Equal(t, v4, throughInterface(t, "tagged", false, 0, tagged), "the peer's kernel takes the tag off")
}

func TestSegmentsLeaveMergedUpToAMarkOrTheBurst(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	segments := func(name string, rate float64) (counts []int) {
		for _, frame := range throughInterface(t, name, true, rate, tcpStream(t, false)) {
			counts = append(counts, len(frame)/1000)
		}
		return counts
	}
	assert.Equal(t, []int{19, 1, 19, 1, 19, 1}, segments("fast", 0))
	// 250 us at this rate hold two frames. The switch wakes late at times, and then has more than that to send.
	assert.LessOrEqual(t, slices.Max(segments("slow", 80e6)), 2)
}
