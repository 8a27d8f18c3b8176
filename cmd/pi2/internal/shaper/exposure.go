package shaper

import (
	"fmt"
	"net"
	"os"
	"strings"
)

// Exposure returns a warning if the hosts behind a port can reach a listener, or else "". The box's own stack
// also receives on the ports, and Linux answers on any interface for any of its addresses.
func (c Config) Exposure(what, address string) string {
	listener, err := net.ResolveTCPAddr("tcp", address)
	if err != nil || address == "" || listener.IP.IsLoopback() {
		return ""
	}
	everywhere := listener.IP == nil || listener.IP.IsUnspecified()
	var ways []string
	for _, port := range c.Ports {
		for _, own := range addressesOf(port.Interface) {
			if everywhere || (own.ip.To4() == nil) == (listener.IP.To4() == nil) {
				ways = append(ways, fmt.Sprintf("%s (%s)", port.Interface, own.text))
				break
			}
		}
	}
	if len(ways) == 0 {
		return ""
	}
	return fmt.Sprintf("%s on %s is reachable from the data plane, through %s: listen on loopback, or leave the ports "+
		"no address and set the sysctl net.ipv6.conf.INTERFACE.disable_ipv6=1 for each", what, address, strings.Join(ways, " and "))
}

type interfaceAddress struct {
	ip   net.IP
	text string
}

// addressesOf includes the link-local address that an interface which is absent or down has yet to get.
func addressesOf(name string) (addresses []interfaceAddress) {
	settings := "default"
	device, err := net.InterfaceByName(name)
	if err == nil {
		settings = name
		present, _ := device.Addrs() // An interface that has just gone has none.
		for _, address := range present {
			ip, _, _ := net.ParseCIDR(address.String())
			addresses = append(addresses, interfaceAddress{ip, ip.String()})
		}
	}
	disabled, _ := os.ReadFile("/proc/sys/net/ipv6/conf/" + settings + "/disable_ipv6") // absent without IPv6
	if (device == nil || device.Flags&net.FlagRunning == 0) && string(disabled) == "0\n" {
		addresses = append(addresses, interfaceAddress{net.IPv6loopback, "its link-local address, once it is up"})
	}
	return addresses
}
