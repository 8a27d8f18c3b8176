package wire

import (
	"encoding/binary"
	"net"
	"net/netip"
)

// Host is one end's addresses.
type Host struct {
	IP  netip.Addr
	MAC net.HardwareAddr
}

// With replaces the addresses that a scenario gives, as valid text.
func (h Host) With(ip, mac string) Host {
	if given, err := netip.ParseAddr(ip); err == nil {
		h.IP = given
	}
	if given, err := net.ParseMAC(mac); err == nil {
		h.MAC = given
	}
	return h
}

// Readdress replaces those of a new header's addresses that the hosts have. Senders that have
// run out of ports still move to the next address.
func (h *Header) Readdress(sender, receiver Host) {
	copy(h[:6], receiver.MAC)
	copy(h[6:12], sender.MAC)
	source := h[addressesAt:]
	if sender.IP.IsValid() {
		binary.BigEndian.PutUint32(source, binary.BigEndian.Uint32(sender.IP.AsSlice())+uint32(binary.BigEndian.Uint16(source[2:])))
	}
	copy(h[addressesAt+4:transportAt], receiver.IP.AsSlice())
	h.seal()
}

// Hosts reads the addresses of an IPv4 frame with no tag. It returns false for any other.
func Hosts(frame []byte) (sender, receiver Host, ok bool) {
	if len(frame) < transportAt || binary.BigEndian.Uint16(frame[ipAt-2:]) != 0x0800 {
		return sender, receiver, false
	}
	ip := func(at int) netip.Addr { return netip.AddrFrom4([4]byte(frame[at:])) }
	return Host{ip(addressesAt), frame[6:12]}, Host{ip(addressesAt + 4), frame[:6]}, true
}
