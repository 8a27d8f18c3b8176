// Package driver talks P4Runtime to one switch: a Session is the connection and its
// arbitration, and a Device is the AQM in the pipeline behind it. It is for tests and
// tools. To run the controller, use package controlplane.
package driver

import (
	"context"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/bmv2"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/p4"
)

type (
	// Session is one connection to a switch.
	Session = driver.Session
	// Target says where a switch is.
	Target = driver.Target
	// Host is a program that lends its connection and election to a Session.
	Host = driver.Host
	// Standing is a session's state in the election, as the switch last reported it.
	Standing = driver.Standing
	// Role is a session's rank in the election. Despite the name, it is not the P4Runtime role, which is
	// Target.Role.
	Role = driver.Rank
	// Kind says whether an election id is pi2's.
	Kind = driver.Kind
	// Installed is what a switch says of its pipeline.
	Installed = driver.Installed
	// Device is the AQM of the pipeline behind a session.
	Device = driver.Device
	// Sampler reads the same ports again and again.
	Sampler = driver.Sampler
	// Audit finds out whether a switch still holds what was configured.
	Audit = driver.Audit
	// Bmv2 is a connection to bmv2's Thrift server.
	Bmv2 = bmv2.Server
)

// The values of Role and Kind.
const (
	Undecided = driver.Undecided
	Standby   = driver.Standby
	Vacant    = driver.Vacant
	Primary   = driver.Primary

	Foreign  = driver.Foreign
	Unmarked = driver.Unmarked
	Replica  = driver.Replica
)

// The errors that a caller can tell apart.
var (
	ErrCrowded     = driver.ErrCrowded
	ErrOtherSwitch = bmv2.ErrOtherSwitch
)

// Dial prepares a session. It makes no contact yet.
func Dial(ctx context.Context, target Target) (*Session, error) { return driver.Dial(ctx, target) }

// Open connects, becomes primary, installs the program unless the switch has it, and binds to it.
func Open(ctx context.Context, target Target, program p4.Program) (*Device, error) {
	return driver.Open(ctx, target, program)
}

// Code returns the gRPC code behind an error from this package, or Unknown.
func Code(err error) codes.Code { return driver.Code(err) }

// DialBmv2 connects to bmv2's Thrift server until ctx ends.
func DialBmv2(ctx context.Context, address string) (*Bmv2, error) { return bmv2.Dial(ctx, address) }

// PacketRate converts a rate for bmv2, which counts packets.
func PacketRate(rate float64, mtu int) int64 { return bmv2.PacketRate(rate, mtu) }

// ShapeBmv2 sets the rate and depth of ports' queues, for whoever has started that bmv2.
func ShapeBmv2(ctx context.Context, address string, ports []binding.Port) error {
	return bmv2.Shape(ctx, address, ports)
}
