// Package driver talks P4Runtime to one switch: a Session is the connection and
// its arbitration, and a Device is the AQM in the pipeline behind it. Neither
// reconnects; whoever holds a failed Session closes it and dials again.
//
// It is plumbing between pi2's own parts, and may change in any release.
package driver

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/antoninbas/p4runtime-go-client/pkg/client"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"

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
	onPacket atomic.Pointer[func(*p4v1.PacketIn)]

	election election
}

// Dial prepares a session, which lasts until ctx ends or Close is called. It
// makes no contact yet.
func Dial(ctx context.Context, target Target) (*Session, error) {
	conn, err := target.Security.Dial(target.Address)
	if err != nil {
		return nil, err
	}
	s := &Session{target: target, conn: conn, stub: p4v1.NewP4RuntimeClient(conn)}
	s.ctx, s.fail = context.WithCancelCause(ctx)
	s.election.changed = make(chan struct{}, 1)
	return s, nil
}

// Context ends when the session does; context.Cause then gives the reason.
func (s *Session) Context() context.Context { return s.ctx }

// Close ends the session, which lets a standby take over, and waits for its goroutine.
func (s *Session) Close() {
	s.fail(errors.New("the session is closed"))
	_ = s.conn.Close()
	s.receiver.Wait()
}

// Join opens the stream and enters the election without displacing a primary.
//
// The stream is run here and not by the client library, whose loop neither
// notices the end of a stream nor lets a client change its election id.
func (s *Session) Join() error {
	stream, err := s.stub.StreamChannel(s.ctx)
	if err != nil {
		return describe("open the stream", err)
	}
	s.stream = stream
	s.receiver.Go(s.receive)
	return s.announce(s.election.join())
}

// receive never blocks on anything but the stream: bmv2 writes packet-ins from
// its only transmit thread, so a slow reader would stall its traffic.
func (s *Session) receive() {
	for {
		message, err := s.stream.Recv()
		switch {
		case errors.Is(err, io.EOF):
			s.fail(errors.New("the switch closed the stream"))
			return
		case err != nil:
			s.fail(describe("stream", err))
			return
		case message.GetArbitration() != nil:
			s.election.update(message.GetArbitration())
		case message.GetPacket() != nil:
			if handle := s.onPacket.Load(); handle != nil {
				(*handle)(message.GetPacket())
			}
		}
	}
}

func (s *Session) send(messages ...*p4v1.StreamMessageRequest) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	guard := time.AfterFunc(sendTimeout, func() { s.fail(errors.New("the switch has stopped reading the stream")) })
	defer guard.Stop()
	for _, message := range messages {
		if err := s.stream.Send(message); err != nil {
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
	return client.NewClientForRole(s.stub, s.target.DeviceID, s.election.id().proto(), s.role())
}

func (s *Session) role() *p4v1.Role {
	if s.target.Role == "" {
		return nil
	}
	return &p4v1.Role{Name: s.target.Role}
}
