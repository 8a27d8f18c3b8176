package p4server_test

import (
	"context"
	"io"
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
	"google.golang.org/protobuf/types/known/anypb"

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

// draft takes every write, so that a test can tell it from the running pipeline.
type draft struct{ *echo }

func (e *echo) Save(*p4v1.ForwardingPipelineConfig) (p4server.Draft, error) { return draft{e}, nil }
func (draft) Write(*p4v1.Update) error                                      { return nil }
func (draft) Commit() error                                                 { return nil }

func (e *echo) PacketOut(packet *p4v1.PacketOut) error {
	e.server.PacketIn(&p4v1.PacketIn{Payload: packet.GetPayload()})
	return nil
}

func serve(t *testing.T, installed *p4v1.ForwardingPipelineConfig) p4v1.P4RuntimeClient {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	device := &echo{}
	device.server = p4server.New(deviceID, device, installed)
	server := device.server.GRPC()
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

func TestTheHighestConnectedIDIsTheOnlyWriter(t *testing.T) {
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
	first.expect(codes.OK, 1)
	require.NoError(t, write(t, client, low(1)), "the deposed client works again, without a new bid")
	assert.Equal(t, codes.PermissionDenied, status.Code(write(t, client, low(5))))
	first.bid(deviceID, &p4v1.Uint128{High: 1, Low: 3})
	first.expect(codes.OK, 3)
	first.bid(deviceID, nil)
	first.expect(codes.NotFound, 3)
	join(t, client, deviceID, low(1)).expect(codes.OK, 1)
}

func joinAs(t *testing.T, client p4v1.P4RuntimeClient, role *p4v1.Role, id uint64) peer {
	stream, err := client.StreamChannel(t.Context())
	require.NoError(t, err)
	update := &p4v1.MasterArbitrationUpdate{DeviceId: deviceID, Role: role, ElectionId: low(id)}
	require.NoError(t, stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: update}}))
	return peer{stream, t}
}

func TestEachRoleHasItsOwnPrimaryAndItsOwnSavedPipeline(t *testing.T) {
	client := serve(t, pipeline(1))
	writeAs := func(role string, id uint64, updates ...*p4v1.Update) codes.Code {
		_, err := client.Write(t.Context(), &p4v1.WriteRequest{DeviceId: deviceID, Role: role, ElectionId: low(id), Updates: updates})
		return status.Code(err)
	}
	router := join(t, client, deviceID, low(1))
	router.expect(codes.OK, 1)
	assert.Equal(t, codes.NotFound, writeAs("aqm", 1))
	guest := joinAs(t, client, &p4v1.Role{Name: "aqm"}, 9)
	assert.Equal(t, "aqm", guest.next().GetArbitration().GetRole().GetName())
	joinAs(t, client, &p4v1.Role{Name: "aqm"}, 1).expect(codes.AlreadyExists, 9)
	assert.Equal(t, []codes.Code{codes.OK, codes.OK, codes.PermissionDenied, codes.PermissionDenied},
		[]codes.Code{writeAs("", 1), writeAs("aqm", 9), writeAs("", 9), writeAs("aqm", 1)})

	_, err := client.SetForwardingPipelineConfig(t.Context(), &p4v1.SetForwardingPipelineConfigRequest{
		DeviceId: deviceID, ElectionId: low(1), Action: p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, Config: pipeline(2),
	})
	require.NoError(t, err)
	deletion := &p4v1.Update{Type: p4v1.Update_DELETE}
	assert.Equal(t, codes.OK, writeAs("", 1, deletion))
	assert.Equal(t, codes.Unknown, writeAs("aqm", 9, deletion))

	guest.bid(deviceID, low(10))
	guest.expectEnd(codes.FailedPrecondition)
	joinAs(t, client, &p4v1.Role{Name: "x", Config: &anypb.Any{TypeUrl: "scheme"}}, 1).expectEnd(codes.InvalidArgument)
}

func TestAClientThatHasFinishedSendingGetsItsAnswer(t *testing.T) {
	client := serve(t, pipeline(1))
	for range 20 {
		brief := join(t, client, deviceID, low(1))
		require.NoError(t, brief.CloseSend())
		brief.expect(codes.OK, 1)
		brief.expectEnd(codes.Unknown) // io.EOF
	}
}

// gRPC's client pings at most every 10 s, so this one speaks HTTP/2 itself.
func TestAClientMayPingOften(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := p4server.New(deviceID, &echo{}, nil).GRPC()
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	require.NoError(t, err)
	defer conn.Close()
	const settings, ping, goAway = 4, 6, 7
	_, err = conn.Write(append([]byte("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), 0, 0, 0, settings, 0, 0, 0, 0, 0))
	require.NoError(t, err)
	for range 10 {
		time.Sleep(5 * time.Millisecond)
		_, err = conn.Write([]byte{2: 8, 3: ping, 16: 0})
		require.NoError(t, err)
		for header := make([]byte, 9); header[3] != ping; {
			_, err = io.ReadFull(conn, header)
			require.NoError(t, err)
			require.NotEqualValues(t, goAway, header[3])
			_, err = io.CopyN(io.Discard, conn, int64(header[2]))
			require.NoError(t, err)
		}
	}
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
