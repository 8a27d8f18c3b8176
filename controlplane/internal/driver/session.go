// Package driver talks P4Runtime to one switch: a Session is the connection and
// its arbitration, and a Device is the AQM in the pipeline behind it. Neither
// reconnects; whoever holds a failed Session closes it and dials again.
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

// streamTimeout ends a session whose switch has stopped reading or answering the stream.
const streamTimeout = 2 * time.Second

// Target says where a switch is.
type Target struct {
	Address  string
	DeviceID uint64
	// Role is the P4Runtime role to act in; empty for the default one.
	Role     string
	Security transport.Security
	// Displace lets the session outrank a controller that is not pi2.
	Displace bool
	// HighID makes the session bid with a high election id, even where the switch would accept id 0.
	HighID bool
	// Host, if set, provides the connection, and Address and Security are not used.
	Host *Host
}

// Session is one connection to a switch. Join, Settle and Bid are for one goroutine,
// and the rest is safe for concurrent use.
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
	s := &Session{target: target, election: election{target: target, changed: make(chan struct{}, 1)}}
	host := target.Host
	if host != nil {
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

// PassOn sets the handler of stream messages other than arbitration updates and replies to probes. It must not
// block.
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
	return s.enter(nil)
}

// enter opens the session's stream under an election id, or under none.
func (s *Session) enter(id *p4v1.Uint128) error {
	stream, answer, err := s.arbitrate(s.ctx, id)
	if id == nil && Code(err) == codes.InvalidArgument {
		s.election.shutOut()
		return nil
	}
	if err != nil {
		return err
	}
	s.sending.Lock()
	s.stream = stream
	s.sending.Unlock()
	s.election.update(answer)
	s.receiver.Go(s.receive)
	return nil
}

// arbitrate opens a stream that lasts as long as ctx, and waits for the switch's first verdict.
func (s *Session) arbitrate(ctx context.Context, id *p4v1.Uint128) (p4v1.P4Runtime_StreamChannelClient, *p4v1.MasterArbitrationUpdate, error) {
	guard := time.AfterFunc(streamTimeout, func() { s.fail(errors.New("the switch does not answer arbitration")) })
	defer guard.Stop()
	stream, err := s.stub.StreamChannel(ctx)
	if err == nil {
		_ = stream.Send(s.arbitration(id)) // Recv gives the reason for a failure.
	}
	var message *p4v1.StreamMessageResponse
	for err == nil && message.GetArbitration() == nil {
		message, err = stream.Recv()
	}
	return stream, message.GetArbitration(), describe("stream", err)
}

func (s *Session) arbitration(id *p4v1.Uint128) *p4v1.StreamMessageRequest {
	update := &p4v1.MasterArbitrationUpdate{DeviceId: s.target.DeviceID, Role: s.role(), ElectionId: id}
	return &p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: update}}
}

// RouterPresent looks for a routing controller that this session's arbitration updates do not reveal. It opens
// a second stream with election id 1, which most controllers use. The answer shows whether that id is taken,
// and who is primary. For that moment it outranks a primary with id 0.
func (s *Session) RouterPresent() bool {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	_, answer, err := s.arbitrate(ctx, &p4v1.Uint128{Low: 1})
	outranked := codes.Code(answer.GetStatus().GetCode()) == codes.AlreadyExists
	return Code(err) == codes.InvalidArgument || outranked && idOf(answer.GetElectionId()).kind() == Foreign
}

// ErrCrowded ends a session whose bid for id 0 came just after another replica's.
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
			handle := s.others.Load()
			if handle != nil {
				(*handle)(message)
			}
		}
	}
}

// Send puts messages on the stream, in their order.
func (s *Session) Send(messages ...*p4v1.StreamMessageRequest) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	guard := time.AfterFunc(streamTimeout, func() { s.fail(errors.New("the switch has stopped reading the stream")) })
	defer guard.Stop()
	for _, message := range messages {
		host := s.target.Host
		if host != nil {
			if err := host.Send(s.ctx, message.GetPacket()); err != nil {
				return fmt.Errorf("send a probe: %w", err)
			}
		} else if err := s.stream.Send(message); err != nil {
			// gRPC gives the real error to Recv, and receive ends the session with it.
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
