package controlplane

import (
	"context"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
)

// Session lends the controller a P4Runtime session that the host program owns. The
// controller then opens no connection and enters no election: it writes under the host's
// election id while the host is primary. A Session serves one Switch, and its methods are
// safe for concurrent use.
type Session struct{ host driver.Host }

// NewSession takes the host's stub, and the function that sends a packet-out on its stream. send is called
// only for a switch that does not serve registers, such as bmv2, and from one goroutine at a time. A Client of
// p4runtime-go-client provides both.
func NewSession(stub p4v1.P4RuntimeClient, send func(context.Context, *p4v1.PacketOut) error) *Session {
	return &Session{host: driver.Host{Stub: stub, Send: send}}
}

// SetPrimary is for the host to call at each arbitration update: with its election id if
// it is the primary, and with nil if it is not, or has lost its stream.
func (s *Session) SetPrimary(electionID *p4v1.Uint128) { s.host.Elected(electionID) }

// TakePacket is for the host to call with each packet-in. It reports whether the packet
// was the controller's, which the host should then ignore. It never blocks.
func (s *Session) TakePacket(packet *p4v1.PacketIn) bool { return s.host.Packet(packet) }
