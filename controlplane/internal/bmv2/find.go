// Package bmv2 is a client for what bmv2 offers only over Thrift: the rate and depth of its queues, whether it
// has a queue for L, and its ports.
package bmv2

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/internal/transport"
)

// Auto in place of an address looks for the server.
const Auto = "auto"

// p4lang/tutorials gives its switches consecutive ports from these, and device ids from 0.
const firstThriftPort, firstGRPCPort = 9090, 50051

// CheckAddress refuses a malformed address and, unless insecure is set, any but loopback.
func CheckAddress(address string, insecure bool) error {
	err := transport.Security{Insecure: insecure}.CheckAddress(address)
	if errors.Is(err, transport.ErrPlaintext) {
		return fmt.Errorf("bmv2's Thrift server has no TLS, so %s takes --insecure (in a file, insecure: true)", address)
	}
	return err
}

// Find connects to the device's own Thrift server until ctx ends. The address may be Auto.
func Find(ctx context.Context, address string, device *driver.Device) (*Server, error) {
	var failures []string
	var last error
	for _, candidate := range candidates(address, device.Target()) {
		var server *Server
		last = CheckAddress(candidate, device.Target().Security.Insecure)
		if last == nil {
			server, last = Dial(ctx, candidate)
		}
		if last == nil {
			last = server.Verify(device)
		}
		if last == nil {
			return server, nil
		}
		failures = append(failures, last.Error()+"; ")
	}
	return nil, fmt.Errorf("%s%w", strings.Join(failures[:len(failures)-1], ""), last)
}

func candidates(address string, target driver.Target) (addresses []string) {
	if address != Auto {
		return []string{address}
	}
	host, portText, _ := net.SplitHostPort(target.Address)
	grpcPort, _ := strconv.ParseUint(portText, 10, 16)
	for _, offset := range []uint64{grpcPort - firstGRPCPort, target.DeviceID, 0} {
		address := net.JoinHostPort(host, strconv.FormatUint(firstThriftPort+offset, 10))
		if offset <= math.MaxUint8 && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// Address returns where the server listens.
func (b *Server) Address() string { return b.address }
