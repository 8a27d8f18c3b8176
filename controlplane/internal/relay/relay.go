// Package relay serves P4Runtime to other controllers, and passes their calls to a switch
// of which pi2 is the primary. They elect among themselves; the switch sees only pi2.
package relay

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/transport"
)

const (
	// patience is how long a call waits for pi2 to become the switch's primary. Simple
	// controllers never try again, and may start in the same second.
	patience = 10 * time.Second
	// pushTimeout bounds the time for which a hung switch can stop the controller.
	pushTimeout = 5 * time.Minute
	// maxReply is larger than pi2's own limit, because bmv2 answers a read in one message.
	maxReply = 256 << 20
)

var errNoSwitch = status.Error(codes.Unavailable, "pi2 is not the primary of the switch: see pi2 status")

// Relay is the server. Calls go through between Open and the end of what it returns.
type Relay struct {
	p4v1.UnimplementedP4RuntimeServer
	// Pushes delivers each change of pipeline, to be called once no probe is being sent.
	Pushes chan func()

	address net.Addr
	server  *grpc.Server
	serving sync.WaitGroup

	mu   sync.Mutex
	link *link
	// opened is closed when there is a link.
	opened chan struct{}
}

// link is one spell of pi2 as primary.
type link struct {
	ctx     context.Context
	session *driver.Session
	arbiter *p4server.Arbiter
	// stub has a connection of its own, so that no tick queues behind a large message.
	stub p4v1.P4RuntimeClient
	// turn is held for each part of a write.
	turn sync.Mutex
}

// Listen starts a relay.
func Listen(ctx context.Context, address string, security transport.Security) (*Relay, error) {
	options, err := security.ServerOptions(address)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	r := &Relay{
		Pushes: make(chan func()), address: listener.Addr(), opened: make(chan struct{}),
		server: grpc.NewServer(append(options, grpc.WaitForHandlers(true))...),
	}
	p4v1.RegisterP4RuntimeServer(r.server, r)
	r.serving.Go(func() { _ = r.server.Serve(transport.Interruptible(listener)) }) // It returns when Close stops it.
	return r, nil
}

// Address returns where the relay listens.
func (r *Relay) Address() string { return r.address.String() }

// Close stops the server.
func (r *Relay) Close() {
	r.server.Stop()
	r.serving.Wait()
}

// Open passes calls to the switch of a primary session. Ending it breaks the controllers'
// streams, which is how they learn that the switch may have lost its state.
func (r *Relay) Open(session *driver.Session) (end func(), err error) {
	target := session.Target()
	conn, err := target.Security.Dial(target.Address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(session.Context())
	l := &link{ctx: ctx, session: session, stub: p4v1.NewP4RuntimeClient(conn)}
	l.arbiter = p4server.NewArbiter(target.DeviceID, func(_ p4server.Origin, message *p4v1.StreamMessageRequest) error {
		return session.Send(message)
	})
	session.PassOn(func(message *p4v1.StreamMessageResponse) { l.arbiter.Notify(p4server.Everyone, message) })

	r.mu.Lock()
	defer r.mu.Unlock()
	r.link = l
	close(r.opened)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.link, r.opened = nil, make(chan struct{})
		cancel()
		_ = conn.Close()
	}, nil
}

func (r *Relay) await(ctx context.Context) (*link, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		r.mu.Lock()
		l, opened := r.link, r.opened
		r.mu.Unlock()
		if l != nil {
			return l, nil
		}
		select {
		case <-opened:
		case <-ctx.Done():
			return nil, errNoSwitch
		}
	}
}

// StreamChannel implements P4Runtime.
func (r *Relay) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	l, err := r.await(stream.Context())
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	// Returning cancels the stream, and with it the arbiter's wait for a message.
	go func() { ended <- l.arbiter.StreamChannel(stream) }()
	select {
	case err := <-ended:
		return err
	case <-l.ctx.Done():
		return errNoSwitch
	}
}

// Capabilities implements P4Runtime.
func (r *Relay) Capabilities(ctx context.Context, request *p4v1.CapabilitiesRequest) (*p4v1.CapabilitiesResponse, error) {
	l, err := r.await(ctx)
	if err != nil {
		return nil, err
	}
	return l.stub.Capabilities(ctx, request)
}

// GetForwardingPipelineConfig implements P4Runtime.
func (r *Relay) GetForwardingPipelineConfig(
	ctx context.Context, request *p4v1.GetForwardingPipelineConfigRequest,
) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	l, err := r.await(ctx)
	if err != nil {
		return nil, err
	}
	return l.stub.GetForwardingPipelineConfig(ctx, request, grpc.MaxCallRecvMsgSize(maxReply))
}

// SetForwardingPipelineConfig implements P4Runtime.
func (r *Relay) SetForwardingPipelineConfig(
	ctx context.Context, request *p4v1.SetForwardingPipelineConfigRequest,
) (response *p4v1.SetForwardingPipelineConfigResponse, err error) {
	l, err := r.await(ctx)
	if err != nil {
		return nil, err
	}
	err = l.arbiter.AsPrimary(request, func() (err error) {
		done := make(chan struct{})
		push := func() {
			defer close(done)
			ctx, cancel := context.WithTimeout(ctx, pushTimeout)
			defer cancel()
			defer context.AfterFunc(l.ctx, cancel)()
			response, err = l.stub.SetForwardingPipelineConfig(ctx, &p4v1.SetForwardingPipelineConfigRequest{
				DeviceId: request.GetDeviceId(), Role: l.session.Target().Role, ElectionId: l.session.ElectionID(),
				Action: request.GetAction(), Config: request.GetConfig(),
			})
		}
		select {
		case r.Pushes <- push:
			<-done
			return err
		case <-l.ctx.Done():
		case <-ctx.Done():
		}
		return errNoSwitch
	})
	return response, err
}

// Read implements P4Runtime.
func (r *Relay) Read(request *p4v1.ReadRequest, out p4v1.P4Runtime_ReadServer) error {
	l, err := r.await(out.Context())
	if err != nil {
		return err
	}
	request.Role = l.session.Target().Role
	in, err := l.stub.Read(out.Context(), request, grpc.MaxCallRecvMsgSize(maxReply))
	for err == nil {
		var response *p4v1.ReadResponse
		if response, err = in.Recv(); err == nil {
			err = out.Send(response)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
