package p4server_test

import (
	"context"
	"net"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const deviceID = 7

// echo refuses deletions and an empty device configuration, and returns every packet.
type echo struct{ server *p4server.Server }

func (*echo) Install(config *p4v1.ForwardingPipelineConfig, _ bool) error {
	if len(config.GetP4DeviceConfig()) == 0 {
		return status.Error(codes.InvalidArgument, "empty")
	}
	return nil
}

func (*echo) Write(update *p4v1.Update) error {
	if update.GetType() == p4v1.Update_DELETE {
		return status.Error(codes.NotFound, "nothing to delete")
	}
	return nil
}

func (*echo) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	for range 10_000 {
		emit(query)
	}
	return nil
}

func (e *echo) PacketOut(packet *p4v1.PacketOut) error {
	e.server.PacketIn(&p4v1.PacketIn{Payload: packet.GetPayload()})
	return nil
}

func serve(t *testing.T, installed *p4v1.ForwardingPipelineConfig) p4v1.P4RuntimeClient {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	device, server := &echo{}, grpc.NewServer()
	device.server = p4server.New(deviceID, device, installed)
	p4v1.RegisterP4RuntimeServer(server, device.server)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return p4v1.NewP4RuntimeClient(conn)
}

func pipeline(cookie uint64) *p4v1.ForwardingPipelineConfig {
	return &p4v1.ForwardingPipelineConfig{
		P4Info: &configv1.P4Info{}, P4DeviceConfig: []byte("x"), Cookie: &p4v1.ForwardingPipelineConfig_Cookie{Cookie: cookie},
	}
}

type peer struct {
	p4v1.P4Runtime_StreamChannelClient
	t *testing.T
}

func join(t *testing.T, client p4v1.P4RuntimeClient, device uint64, id *p4v1.Uint128) peer {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	stream, err := client.StreamChannel(ctx)
	require.NoError(t, err)
	p := peer{stream, t}
	p.bid(device, id)
	return p
}

func low(n uint64) *p4v1.Uint128 { return &p4v1.Uint128{Low: n} }

func (p peer) bid(device uint64, id *p4v1.Uint128) {
	update := &p4v1.MasterArbitrationUpdate{DeviceId: device, ElectionId: id}
	require.NoError(p.t, p.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: update}}))
}

func (p peer) next() *p4v1.StreamMessageResponse {
	p.t.Helper()
	message, err := p.Recv()
	require.NoError(p.t, err)
	return message
}

func (p peer) expect(code codes.Code, highest uint64) {
	p.t.Helper()
	update := p.next().GetArbitration()
	require.NotNil(p.t, update)
	assert.Equal(p.t, code, codes.Code(update.GetStatus().GetCode()))
	assert.Equal(p.t, highest, update.GetElectionId().GetLow())
}

func (p peer) expectEnd(code codes.Code) {
	p.t.Helper()
	_, err := p.Recv()
	assert.Equal(p.t, code, status.Code(err))
}

func write(t *testing.T, client p4v1.P4RuntimeClient, id *p4v1.Uint128, updates ...*p4v1.Update) error {
	_, err := client.Write(t.Context(), &p4v1.WriteRequest{DeviceId: deviceID, ElectionId: id, Updates: updates})
	return err
}

func TestTheHighestIDEverSeenIsTheOnlyWriter(t *testing.T) {
	client := serve(t, pipeline(1))
	watcher := join(t, client, deviceID, nil)
	watcher.expect(codes.NotFound, 0)
	assert.Equal(t, codes.PermissionDenied, status.Code(write(t, client, nil)))

	first := join(t, client, deviceID, low(1))
	first.expect(codes.OK, 1)
	watcher.expect(codes.AlreadyExists, 1)
	require.NoError(t, write(t, client, low(1)))

	second := join(t, client, deviceID, low(5))
	second.expect(codes.OK, 5)
	first.expect(codes.AlreadyExists, 5)
	assert.Equal(t, codes.PermissionDenied, status.Code(write(t, client, low(1))))

	require.NoError(t, second.CloseSend())
	first.expect(codes.NotFound, 5)
	for _, id := range []uint64{1, 5} {
		assert.Equal(t, codes.PermissionDenied, status.Code(write(t, client, low(id))))
	}
	first.bid(deviceID, low(4))
	first.expect(codes.NotFound, 5)
	first.bid(deviceID, &p4v1.Uint128{High: 1})
	first.expect(codes.OK, 0)
	first.bid(deviceID, low(9))
	first.expect(codes.NotFound, 0)
}

func TestABadArbitrationEndsOnlyItsOwnStream(t *testing.T) {
	client := serve(t, pipeline(1))
	primary := join(t, client, deviceID, low(2))
	primary.expect(codes.OK, 2)
	join(t, client, deviceID+1, low(3)).expectEnd(codes.NotFound)
	join(t, client, deviceID, low(2)).expectEnd(codes.InvalidArgument)
	backup := join(t, client, deviceID, low(1))
	backup.expect(codes.AlreadyExists, 2)
	backup.bid(deviceID+1, low(1))
	backup.expectEnd(codes.FailedPrecondition)
	require.NoError(t, write(t, client, low(2)))
}

func TestOnlyThePrimaryExchangesPackets(t *testing.T) {
	client := serve(t, pipeline(1))
	primary := join(t, client, deviceID, low(2))
	primary.expect(codes.OK, 2)
	backup := join(t, client, deviceID, low(1))
	backup.expect(codes.AlreadyExists, 2)
	for i, sender := range []peer{backup, primary} {
		packet := &p4v1.PacketOut{Payload: []byte{byte(i)}}
		require.NoError(t, sender.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: packet}}))
	}
	assert.EqualValues(t, codes.PermissionDenied, backup.next().GetError().GetCanonicalCode())
	assert.Equal(t, []byte{1}, primary.next().GetPacket().GetPayload())
}

func TestABatchReportsEachUpdateInOrder(t *testing.T) {
	client := serve(t, pipeline(1))
	join(t, client, deviceID, low(1)).expect(codes.OK, 1)
	good, bad := &p4v1.Update{Type: p4v1.Update_INSERT}, &p4v1.Update{Type: p4v1.Update_DELETE}
	failure := status.Convert(write(t, client, low(1), good, bad, good))
	require.Equal(t, codes.Unknown, failure.Code())
	var each []codes.Code
	for _, detail := range failure.Details() {
		each = append(each, codes.Code(detail.(*p4v1.Error).GetCanonicalCode()))
	}
	assert.Equal(t, []codes.Code{codes.OK, codes.NotFound, codes.OK}, each)

	_, err := client.Write(t.Context(), &p4v1.WriteRequest{DeviceId: deviceID, ElectionId: low(1), Atomicity: p4v1.WriteRequest_DATAPLANE_ATOMIC})
	assert.Equal(t, codes.Unimplemented, status.Code(err))
	_, err = client.Write(t.Context(), &p4v1.WriteRequest{DeviceId: deviceID + 1, ElectionId: low(1)})
	assert.Equal(t, codes.NotFound, status.Code(err))
}

func TestAnyoneMayReadAndALongAnswerComesInParts(t *testing.T) {
	stream, err := serve(t, pipeline(1)).Read(t.Context(), &p4v1.ReadRequest{DeviceId: deviceID, Entities: []*p4v1.Entity{{}}})
	require.NoError(t, err)
	var sizes []int
	for reply, err := stream.Recv(); err == nil; reply, err = stream.Recv() {
		sizes = append(sizes, len(reply.GetEntities()))
	}
	assert.Equal(t, []int{4096, 4096, 1808}, sizes)
}

func TestAPipelineChangesOnlyWhenAGoodOneIsCommitted(t *testing.T) {
	client := serve(t, nil)
	join(t, client, deviceID, low(1)).expect(codes.OK, 1)
	assert.Equal(t, codes.FailedPrecondition, status.Code(write(t, client, low(1))))
	for i, step := range []struct {
		action p4v1.SetForwardingPipelineConfigRequest_Action
		config *p4v1.ForwardingPipelineConfig
		code   codes.Code
		cookie uint64
	}{
		{p4v1.SetForwardingPipelineConfigRequest_COMMIT, nil, codes.NotFound, 0},
		{p4v1.SetForwardingPipelineConfigRequest_VERIFY, pipeline(1), codes.OK, 0},
		{p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, pipeline(2), codes.OK, 0},
		{p4v1.SetForwardingPipelineConfigRequest_COMMIT, pipeline(9), codes.InvalidArgument, 0},
		{p4v1.SetForwardingPipelineConfigRequest_COMMIT, nil, codes.OK, 2},
		{p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, &p4v1.ForwardingPipelineConfig{P4Info: &configv1.P4Info{}}, codes.InvalidArgument, 2},
		{p4v1.SetForwardingPipelineConfigRequest_UNSPECIFIED, pipeline(9), codes.InvalidArgument, 2},
		{p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, pipeline(3), codes.OK, 3},
	} {
		_, err := client.SetForwardingPipelineConfig(t.Context(), &p4v1.SetForwardingPipelineConfigRequest{
			DeviceId: deviceID, ElectionId: low(1), Action: step.action, Config: step.config,
		})
		assert.Equal(t, step.code, status.Code(err), "step %d", i)
		reply, err := client.GetForwardingPipelineConfig(t.Context(), &p4v1.GetForwardingPipelineConfigRequest{
			DeviceId: deviceID, ResponseType: p4v1.GetForwardingPipelineConfigRequest_COOKIE_ONLY,
		})
		require.NoError(t, err)
		assert.Equal(t, step.cookie, reply.GetConfig().GetCookie().GetCookie(), "step %d", i)
		assert.Empty(t, reply.GetConfig().GetP4DeviceConfig())
	}
}
