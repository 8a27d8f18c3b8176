package softswitch_test

import (
	"net"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/p4"
)

func connect(t *testing.T) (p4v1.P4RuntimeClient, *binding.Pipeline) {
	s := start(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = s.Serve(listener) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	pipeline, err := binding.New(info)
	require.NoError(t, err)
	return p4v1.NewP4RuntimeClient(conn), pipeline
}

func TestALargeBatchOfCellsIsTreatedAsASmallOneIs(t *testing.T) {
	for _, ports := range []uint32{5, 500} {
		client, pipeline := connect(t)
		stream, err := client.StreamChannel(t.Context())
		require.NoError(t, err)
		id := &p4v1.Uint128{Low: 1}
		require.NoError(t, stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{
			Arbitration: &p4v1.MasterArbitrationUpdate{ElectionId: id},
		}}))
		_, err = stream.Recv()
		require.NoError(t, err)

		write, read, want := &p4v1.WriteRequest{ElectionId: id}, &p4v1.ReadRequest{}, &p4v1.ReadResponse{}
		for port := range ports {
			update := pipeline.ProbUpdate(port, uint64(port)<<(port%30))
			write.Updates, want.Entities = append(write.Updates, update), append(want.Entities, update.GetEntity())
			read.Entities = append(read.Entities, pipeline.NewQuery([]uint32{port}, binding.FieldProb).Entities[0])
		}
		fetch := func() (*p4v1.ReadResponse, error) {
			replies, err := client.Read(t.Context(), read)
			require.NoError(t, err)
			return replies.Recv()
		}
		store := func() error { _, err := client.Write(t.Context(), write); return err }
		require.NoError(t, store())
		got, err := fetch()
		require.NoError(t, err)
		assert.True(t, proto.Equal(want, got))

		for code, bad := range map[codes.Code]*p4v1.Update{codes.OutOfRange: pipeline.ProbUpdate(1<<20, 1), codes.NotFound: pipeline.ProbUpdate(0, 1)} {
			write.Updates[0] = bad
			if code == codes.NotFound {
				bad.GetEntity().GetRegisterEntry().RegisterId = 1
			}
			write.Updates[1] = pipeline.ProbUpdate(1, uint64(code))
			details := status.Convert(store()).Details()
			require.Len(t, details, int(ports))
			assert.EqualValues(t, code, details[0].(*p4v1.Error).GetCanonicalCode())
			got, err = fetch()
			require.NoError(t, err)
			assert.True(t, proto.Equal(write.GetUpdates()[1].GetEntity(), got.GetEntities()[1]), "the rest of the batch is applied")
		}
		write.Updates[0] = pipeline.ProbUpdate(0, 1<<63)
		assert.Equal(t, codes.Unknown, status.Code(store()), "a word too wide")
		write.Updates[0], write.ElectionId = write.GetUpdates()[1], &p4v1.Uint128{Low: 2}
		assert.Equal(t, codes.PermissionDenied, status.Code(store()))
		read.DeviceId = 9
		_, err = fetch()
		assert.Equal(t, codes.NotFound, status.Code(err))
	}
}
