// Package testframe builds frames for tests. It leaves lengths and checksums to gopacket,
// so an expected frame owes nothing to the code under test.
package testframe

import (
	"net"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// The ECN codepoints.
const (
	NotECT = 0
	ECT1   = 1
	ECT0   = 2
	CE     = 3
)

// Destination is every frame's destination address.
var Destination = net.HardwareAddr{2, 0, 0, 0, 0, 2}

// UDP describes a datagram in a frame. The zero value is a small, untagged IPv4 one.
type UDP struct {
	ECN, DSCP uint8
	IPv6      bool
	Tags      []layers.EthernetType // the type of each VLAN tag, outermost first
	PPPoE     bool                  // in a PPPoE session, after any tags
	Port      uint16                // source port, which tells flows apart
	Payload   int                   // bytes

	// IPv4 only.
	ID       uint16
	Options  bool
	Fragment uint16 // offset, in units of 8 bytes
	More     bool   // more fragments follow
}

// Sized returns the datagram with as much payload as makes an IP packet of that size.
func (u UDP) Sized(ipBytes int) UDP {
	u.Payload = ipBytes - 28
	if u.IPv6 {
		u.Payload = ipBytes - 48
	}
	return u
}

// With returns the datagram with another ECN codepoint.
func (u UDP) With(ecn uint8) UDP {
	u.ECN = ecn
	return u
}

// Bytes returns the frame, padded to 60 bytes.
func (u UDP) Bytes() []byte {
	ip, etherType := u.ip()
	var session []gopacket.SerializableLayer
	if u.PPPoE {
		ppp := &layers.PPP{PPPType: layers.PPPTypeIPv4}
		if u.IPv6 {
			ppp.PPPType = layers.PPPTypeIPv6
		}
		session, etherType = append(session, &layers.PPPoE{Version: 1, Type: 1, SessionId: 0x1234}, ppp), layers.EthernetTypePPPoESession
	}
	types := append(append([]layers.EthernetType{}, u.Tags...), etherType)
	stack := []gopacket.SerializableLayer{
		&layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, DstMAC: Destination, EthernetType: types[0]},
	}
	for i := range u.Tags {
		stack = append(stack, &layers.Dot1Q{Priority: 5, VLANIdentifier: uint16(100 + i), Type: types[i+1]})
	}
	stack = append(stack, session...)
	udp := &layers.UDP{SrcPort: layers.UDPPort(u.Port), DstPort: 9}
	payload := make(gopacket.Payload, u.Payload)
	for i := range payload {
		payload[i] = byte(7*i + 1)
	}
	buffer := gopacket.NewSerializeBuffer()
	err := udp.SetNetworkLayerForChecksum(ip)
	if err == nil {
		options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		err = gopacket.SerializeLayers(buffer, options, append(stack, ip, udp, payload)...)
	}
	if err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

type ipLayer interface {
	gopacket.NetworkLayer
	gopacket.SerializableLayer
}

func (u UDP) ip() (ipLayer, layers.EthernetType) {
	class := u.DSCP<<2 | u.ECN
	if u.IPv6 {
		return &layers.IPv6{
			Version: 6, TrafficClass: class, FlowLabel: 0xabcde, HopLimit: 64, NextHeader: layers.IPProtocolUDP,
			SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2"),
		}, layers.EthernetTypeIPv6
	}
	ip := &layers.IPv4{
		Version: 4, TOS: class, Id: u.ID, FragOffset: u.Fragment, TTL: 64, Protocol: layers.IPProtocolUDP,
		SrcIP: net.IPv4(192, 0, 2, 1), DstIP: net.IPv4(192, 0, 2, 2),
	}
	if u.More {
		ip.Flags = layers.IPv4MoreFragments
	}
	if u.Options {
		routerAlert := layers.IPv4Option{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}
		ip.Options = []layers.IPv4Option{routerAlert, routerAlert}
	}
	return ip, layers.EthernetTypeIPv4
}
