package shaper

import (
	"context"
	"errors"
	"net"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/softswitch"
)

// session is the controller's P4Runtime connection. It is in memory, so it needs no certificate
// and works with the switch's listener off.
type session struct {
	*controlplane.Session
	listener   *bufconn.Listener
	connection *grpc.ClientConn
}

// window is gRPC's flow-control window. A fixed one spares each tick a ping.
const window = 1 << 20

func newSession() (*session, error) {
	listener := bufconn.Listen(64 << 10)
	connection, err := grpc.NewClient("passthrough:///local",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window), grpc.WithIdleTimeout(0),
	)
	if err != nil {
		return nil, err
	}
	noProbes := func(context.Context, *p4v1.PacketOut) error {
		return errors.New("this switch serves registers, and needs no probes")
	}
	return &session{controlplane.NewSession(p4v1.NewP4RuntimeClient(connection), noProbes), listener, connection}, nil
}

// open connects to the switch, and follows the election until ctx ends.
func (s *session) open(ctx context.Context, device *softswitch.Switch, deviceID uint64, role string) error {
	go func() { _ = device.Serve(s.listener) }() // A listener in memory fails only when it is closed.
	stream, err := p4v1.NewP4RuntimeClient(s.connection).StreamChannel(ctx)
	if err != nil {
		return err
	}
	// This outranks the small ids that tools use by default. `pi2 control` leaves such a primary alone.
	id := &p4v1.Uint128{High: 1}
	bid := &p4v1.MasterArbitrationUpdate{DeviceId: deviceID, ElectionId: id, Role: &p4v1.Role{Name: role}}
	if err := stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}); err != nil {
		return err
	}
	go func() {
		for {
			message, err := stream.Recv()
			switch {
			case err != nil:
				return // A stream in memory ends only with ctx or the switch.
			case message.GetArbitration() == nil:
			case message.GetArbitration().GetStatus().GetCode() == 0:
				s.SetPrimary(id)
			default:
				s.SetPrimary(nil)
			}
		}
	}()
	return nil
}

func (s *session) close() error {
	if s == nil {
		return nil
	}
	return s.connection.Close()
}
