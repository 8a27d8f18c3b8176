// Package driver talks P4Runtime to one switch: a Session is the connection and
// its arbitration, and a Device is the AQM in the pipeline behind it. Neither
// reconnects; whoever holds a failed Session closes it and dials again.
//
// It is plumbing between pi2's own parts, and may change in any release.
package driver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/antoninbas/p4runtime-go-client/pkg/client"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// sendTimeout ends a session whose switch has stopped reading the stream.
const sendTimeout = 2 * time.Second

// Target says where a switch is.
type Target struct {
	Address  string
	DeviceID uint64
	// Role is the P4Runtime role to act in; empty for the default one.
	Role     string
	Security transport.Security
	// Displace lets the session outrank a controller that is not pi2.
	Displace bool
	// Host, if set, stands in for Address and Security.
	Host *Host
}

// Session is one connection to a switch. It is safe for concurrent use.
type Session struct {
	target Target
	conn   *grpc.ClientConn
	stub   p4v1.P4RuntimeClient

	// ctx ends with the session, and its cause says why.
	ctx  context.Context
	fail context.CancelCauseFunc

	sending  sync.Mutex
	stream   p4v1.P4Runtime_StreamChannelClient
	receiver sync.WaitGroup
	// probes takes the replies to probes, and others every other message of the stream.
	probes *atomic.Pointer[prober]
	others atomic.Pointer[func(*p4v1.StreamMessageResponse)]

	election election
}

// Dial prepares a session, which lasts until ctx ends or Close is called. It
// makes no contact yet.
func Dial(ctx context.Context, target Target) (*Session, error) {
	s := &Session{target: target, election: election{role: target.Role, displace: target.Displace, changed: make(chan struct{}, 1)}}
	if host := target.Host; host != nil {
		s.stub, s.probes = host.Stub, &host.probes
	} else {
		conn, err := target.Security.Dial(target.Address)
		if err != nil {
			return nil, err
		}
		s.conn, s.stub, s.probes = conn, p4v1.NewP4RuntimeClient(conn), new(atomic.Pointer[prober])
	}
	s.ctx, s.fail = context.WithCancelCause(ctx)
	return s, nil
}

// Context ends when the session does; context.Cause then gives the reason.
func (s *Session) Context() context.Context { return s.ctx }

// Target returns what Dial was given.
func (s *Session) Target() Target { return s.target }

// ElectionID returns the id under which the session writes now.
func (s *Session) ElectionID() *p4v1.Uint128 { return s.election.id().proto() }

// PassOn gives handle, which must not block, the stream's messages that are not the session's own.
func (s *Session) PassOn(handle func(*p4v1.StreamMessageResponse)) { s.others.Store(&handle) }

// Close ends the session, which lets a standby take over, and waits for its goroutine.
func (s *Session) Close() {
	s.fail(errors.New("the session is closed"))
	if s.conn != nil {
		_ = s.conn.Close()
	}
	s.receiver.Wait()
}

// Join opens the stream and enters the election without displacing a primary.
//
// The stream is run here and not by the client library, whose loop neither
// notices the end of a stream nor lets a client change its election id.
func (s *Session) Join() error {
	if s.target.Host != nil {
		s.target.Host.admit(&s.election)
		return nil
	}
	stream, err := s.stub.StreamChannel(s.ctx)
	if err != nil {
		return describe("open the stream", err)
	}
	s.stream = stream
	s.receiver.Go(s.receive)
	return s.announce(nil)
}

// ErrCrowded ends a session that finds its election id taken. bmv2 has room for only
// one client that waits below a foreign primary.
var ErrCrowded = errors.New("another client has the lowest election id")

// receive never blocks on anything but the stream: bmv2 writes packet-ins from
// its only transmit thread, so a slow reader would stall its traffic.
func (s *Session) receive() {
	for {
		message, err := s.stream.Recv()
		switch {
		case errors.Is(err, io.EOF):
			s.fail(errors.New("the switch closed the stream"))
			return
		case status.Code(err) == codes.InvalidArgument && s.election.id() == electionID{}:
			s.fail(fmt.Errorf("%w (%w)", ErrCrowded, describe("stream", err)))
			return
		case err != nil:
			s.fail(describe("stream", err))
			return
		case message.GetArbitration() != nil:
			s.election.update(message.GetArbitration())
		case message.GetPacket() != nil && s.probes.Load().handle(message.GetPacket()):
		default:
			if handle := s.others.Load(); handle != nil {
				(*handle)(message)
			}
		}
	}
}

// Send puts messages on the stream, in their order.
func (s *Session) Send(messages ...*p4v1.StreamMessageRequest) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	guard := time.AfterFunc(sendTimeout, func() { s.fail(errors.New("the switch has stopped reading the stream")) })
	defer guard.Stop()
	for _, message := range messages {
		if host := s.target.Host; host != nil {
			if err := host.Send(s.ctx, message.GetPacket()); err != nil {
				return fmt.Errorf("send a probe: %w", err)
			}
		} else if err := s.stream.Send(message); err != nil {
			// The real reason comes to the receiver.
			<-s.ctx.Done()
			return context.Cause(s.ctx)
		}
	}
	return nil
}

// client returns the client library's view of the session, under the election
// id that it has now.
func (s *Session) client() *client.Client {
	return client.NewClientForRole(s.stub, s.target.DeviceID, s.ElectionID(), s.role())
}

func (s *Session) role() *p4v1.Role {
	if s.target.Role == "" {
		return nil
	}
	return &p4v1.Role{Name: s.target.Role}
}
