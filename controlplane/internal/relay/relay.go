// Package relay serves P4Runtime to other controllers, and passes their calls to a switch
// of which pi2 is the primary. They elect among themselves; the switch sees only pi2.
package relay

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/transport"
)

const (
	// patience is how long a call waits for pi2 to become the switch's primary. A simple controller may be
	// started at the same moment as pi2, and never retries.
	patience = 10 * time.Second
	// pushTimeout bounds the time for which a hung switch can stop the controller.
	pushTimeout = 5 * time.Minute
	// maxReply is larger than pi2's own limit, because bmv2 answers a read in one message.
	maxReply = 256 << 20
)

var errNoSwitch = status.Error(codes.Unavailable, "pi2 is not the primary of the switch: see pi2 status")

// Relay is the server. Calls go through while it has a Link.
type Relay struct {
	p4v1.UnimplementedP4RuntimeServer
	listener *net.TCPListener
	server   *grpc.Server
	serving  sync.WaitGroup

	mu   sync.Mutex
	link *Link
	// opened is closed when there is a link.
	opened chan struct{}
}

// Link connects the relay to the switch for as long as pi2 is its primary.
type Link struct {
	// Pushes delivers a function for each change of pipeline. The receiver stops its ticks, and then calls it.
	Pushes chan func()
	// Close breaks the controllers' streams, which is how they learn that the switch may
	// have lost its state.
	Close func()
	// Uncommitted says that a pipeline has been saved, and not yet committed.
	Uncommitted atomic.Bool

	ctx     context.Context
	session *driver.Session
	arbiter *p4server.Arbiter
	// stub has a connection of its own, so that no tick queues behind a large message.
	stub p4v1.P4RuntimeClient
	// turn lets only one part of a write reach the switch at a time.
	turn sync.Mutex
}

// Listen opens an address, where clients wait until Start. holder is the relay that listens there now, or nil.
// The two then share one socket.
func Listen(ctx context.Context, address string, security transport.Security, holder *Relay) (*Relay, error) {
	options, err := security.ServerOptions(address)
	if err != nil {
		return nil, err
	}
	var listener net.Listener
	if holder == nil {
		listener, err = new(net.ListenConfig).Listen(ctx, "tcp", address)
	} else {
		listener, err = duplicate(holder.listener)
	}
	if err != nil {
		return nil, err
	}
	r := &Relay{listener: listener.(*net.TCPListener), opened: make(chan struct{})}
	r.server = grpc.NewServer(append(options, grpc.WaitForHandlers(true))...)
	p4v1.RegisterP4RuntimeServer(r.server, r)
	return r, nil
}

func duplicate(listener *net.TCPListener) (net.Listener, error) {
	file, err := listener.File()
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return net.FileListener(file)
}

// Start begins to serve, and returns the address.
func (r *Relay) Start() string {
	r.serving.Go(func() { _ = r.server.Serve(transport.Interruptible(r.listener)) }) // It returns when Close stops it.
	return r.listener.Addr().String()
}

// Close stops the server. It does nothing on a nil Relay.
func (r *Relay) Close() {
	if r != nil {
		r.server.Stop()
		r.serving.Wait()
		_ = r.listener.Close() // It is still open if it was never started.
	}
}

// Open starts passing calls to the switch, under the election id of a session that is primary.
func (r *Relay) Open(session *driver.Session) (*Link, error) {
	target := session.Target()
	conn, err := target.Security.Dial(target.Address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(session.Context())
	l := &Link{Pushes: make(chan func()), ctx: ctx, session: session, stub: p4v1.NewP4RuntimeClient(conn)}
	l.arbiter = p4server.NewArbiter(target.DeviceID, func(_ p4server.Origin, message *p4v1.StreamMessageRequest) error {
		return session.Send(message)
	})
	l.Close = func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.link, r.opened = nil, make(chan struct{})
		cancel()
		_ = conn.Close()
	}
	session.PassOn(func(message *p4v1.StreamMessageResponse) { l.arbiter.Notify(p4server.Everyone, message) })

	r.mu.Lock()
	defer r.mu.Unlock()
	r.link = l
	close(r.opened)
	return l, nil
}

// Check returns an error if the link's own connection to the switch cannot be made.
func (l *Link) Check(ctx context.Context) error {
	_, err := l.stub.Capabilities(ctx, &p4v1.CapabilitiesRequest{})
	if status.Code(err) != codes.Unavailable {
		return nil
	}
	return err
}

func (r *Relay) await(ctx context.Context) (*Link, error) {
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
			if err == nil && request.GetAction() != p4v1.SetForwardingPipelineConfigRequest_VERIFY {
				l.Uncommitted.Store(request.GetAction() == p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE)
			}
		}
		select {
		case l.Pushes <- push:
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
