package scenario

import (
	"cmp"
	"net"
	"net/netip"
	"path/filepath"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Hosts are the two ends of the link, for a program that forwards by address.
type Hosts struct {
	Sender   Host `yaml:"sender,omitempty"`
	Receiver Host `yaml:"receiver,omitempty"`
}

// Host holds an IPv4 and an Ethernet address. What is empty has its default.
type Host struct {
	IP  string `yaml:"ip,omitempty"`
	MAC string `yaml:"mac,omitempty"`
}

func (h Hosts) validate() error {
	return cmp.Or(
		yamlfile.Within("sender", h.Sender.validate()),
		yamlfile.Within("receiver", h.Receiver.validate()),
		demand("receiver.ip", cmp.Or(h.Sender.IP, "198.18.0.1") != cmp.Or(h.Receiver.IP, "198.18.0.2"), "is the sender's address too"),
	)
}

func (h Host) validate() error {
	ip, _ := netip.ParseAddr(h.IP)
	mac, _ := net.ParseMAC(h.MAC)
	return cmp.Or(
		demand("ip", h.IP == "" || ip.Is4() && ip.IsGlobalUnicast(), "must be a unicast IPv4 address, such as 10.0.1.1"),
		demand("mac", h.MAC == "" || len(mac) == 6 && mac[0]&1 == 0 && [6]byte(mac) != [6]byte{}, "must be a unicast address, such as 08:00:00:00:01:11"),
	)
}

// beside resolves a path that a scenario file gives.
func beside(scenarioPath, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(scenarioPath), path)
}
