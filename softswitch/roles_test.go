package softswitch_test

import (
	"net"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/p4"
)

func TestAProbesReplyGoesOnlyToTheRoleThatSentIt(t *testing.T) {
	s := start(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = s.Serve(listener) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	defer conn.Close()
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	pipeline, err := binding.New(info)
	require.NoError(t, err)

	for tag, role := range []string{"", "aqm", "third"} {
		stream, err := p4v1.NewP4RuntimeClient(conn).StreamChannel(t.Context())
		require.NoError(t, err)
		ask := func(request *p4v1.StreamMessageRequest) *p4v1.StreamMessageResponse {
			require.NoError(t, stream.Send(request))
			reply, err := stream.Recv()
			require.NoError(t, err)
			return reply
		}
		ask(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{
			Arbitration: &p4v1.MasterArbitrationUpdate{Role: &p4v1.Role{Name: role}, ElectionId: &p4v1.Uint128{Low: 1}},
		}})
		// Each probes once all have joined, so another's reply would come before its own.
		defer func() {
			reply := ask(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: pipeline.ReadProbe(1, uint32(tag))}})
			got, _, err := pipeline.DecodeProbe(reply.GetPacket())
			require.NoError(t, err)
			assert.EqualValues(t, tag, got)
		}()
	}
}
