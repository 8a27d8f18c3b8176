package p4wire

import (
	"math/rand/v2"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

func TestWhatSplitTakesMeansTheSameToTheGeneratedCode(t *testing.T) {
	random, taken := rand.New(rand.NewPCG(1, 2)), 0
	for range 20_000 {
		message, err := proto.Marshal(&p4v1.WriteRequest{DeviceId: 3, Role: "aqm"})
		require.NoError(t, err)
		for range 2 {
			message = Updates.Append(message, Cell{ID: random.Uint32(), Index: random.Int64() >> random.IntN(64), Word: random.Uint64() >> random.IntN(65)})
		}
		message[random.IntN(len(message))] ^= 1 << random.IntN(8)
		cells, others, ok := Updates.Split(message, nil)
		var head, whole p4v1.WriteRequest
		if !ok || proto.Unmarshal(others, &head) != nil {
			continue
		}
		taken++
		require.NoError(t, proto.Unmarshal(message, &whole))
		require.Len(t, whole.GetUpdates(), len(cells))
		for i, update := range whole.GetUpdates() {
			entry := update.GetEntity().GetRegisterEntry()
			word, err := p4bytes.Uint(entry.GetData().GetBitstring(), 64)
			require.NoError(t, err)
			require.Equal(t, p4v1.Update_MODIFY, update.GetType())
			require.Equal(t, Cell{entry.GetRegisterId(), entry.GetIndex().GetIndex(), word}, cells[i])
		}
		whole.Updates = nil
		require.True(t, proto.Equal(&head, &whole))
	}
	require.Greater(t, taken, 1000)
}
