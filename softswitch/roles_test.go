package softswitch_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAProbesReplyGoesOnlyToTheRoleThatSentIt(t *testing.T) {
	client, pipeline := connect(t)
	for tag, role := range []string{"", "aqm", "third"} {
		stream, err := client.StreamChannel(t.Context())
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
