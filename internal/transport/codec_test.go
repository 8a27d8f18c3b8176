package transport

import (
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

func cellAt(index int64, word ...byte) *p4v1.Entity {
	entry := &p4v1.RegisterEntry{RegisterId: 0x16000001, Index: &p4v1.Index{Index: index}}
	if word != nil {
		entry.Data = &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: word}}
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: entry}}
}

func samples(t testing.TB) (encoded [][]byte) {
	table := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{TableId: 1}}}
	for _, message := range []proto.Message{
		&p4v1.ReadRequest{DeviceId: 7, Role: "aqm", Entities: []*p4v1.Entity{cellAt(0), cellAt(-1), cellAt(300)}},
		&p4v1.ReadResponse{Entities: []*p4v1.Entity{cellAt(0, 0), cellAt(1<<40, 1, 2, 3, 4, 5, 6, 7, 8)}},
		&p4v1.ReadResponse{Entities: []*p4v1.Entity{cellAt(1, make([]byte, 9)...), cellAt(1, make([]byte, 130)...), table}},
		&p4v1.WriteRequest{DeviceId: 7, Role: "aqm", ElectionId: &p4v1.Uint128{High: 1}, Atomicity: 1, Updates: []*p4v1.Update{
			{Type: p4v1.Update_MODIFY, Entity: cellAt(3, 1, 2)}, {Type: p4v1.Update_MODIFY, Entity: cellAt(0, 0)},
		}},
	} {
		whole, err := proto.Marshal(message)
		require.NoError(t, err)
		encoded = append(encoded, whole)
	}
	return encoded
}

func TestTheCodecAgreesWithProtobufOnDamagedMessages(t *testing.T) {
	for _, data := range samples(t) {
		for i := range data {
			agrees(t, data[:i])
			for bit := range 8 {
				changed := slices.Clone(data)
				changed[i] ^= 1 << bit
				agrees(t, changed)
			}
		}
	}
}

func TestAResponseCanBeReceivedIntoAgain(t *testing.T) {
	var reused p4v1.ReadResponse
	for _, entities := range [][]*p4v1.Entity{
		{cellAt(1, 1, 2, 3), cellAt(2, 4)}, {cellAt(3, 5)}, {cellAt(4), cellAt(0, 0), cellAt(5, 6, 7)}, {cellAt(6, 8), {}}, {cellAt(7, 9), cellAt(8, 1)}, nil,
	} {
		want := &p4v1.ReadResponse{Entities: entities}
		data, err := codec.Marshal(want)
		require.NoError(t, err)
		require.NoError(t, codec.Unmarshal(data, &reused))
		require.True(t, proto.Equal(want, &reused), "%v", &reused)
	}
}

func FuzzCodec(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Fuzz(agrees)
}

func agrees(t *testing.T, data []byte) {
	for _, want := range []proto.Message{&p4v1.ReadRequest{}, &p4v1.ReadResponse{}, &p4v1.WriteRequest{}} {
		got := proto.Clone(want)
		wantErr, err := proto.Unmarshal(data, want), codec.Unmarshal(mem.BufferSlice{mem.SliceBuffer(data)}, got)
		require.Equal(t, wantErr == nil, err == nil, "%x", data)
		if err != nil {
			continue
		}
		require.True(t, proto.Equal(want, got), "decoding %x", data)
		encoded, err := codec.Marshal(want)
		require.NoError(t, err)
		require.NoError(t, proto.Unmarshal(encoded.Materialize(), got))
		require.True(t, proto.Equal(want, got), "encoding %v", want)
	}
}

func TestTheCodecKnowsEveryFieldOfItsMessages(t *testing.T) {
	for message, fields := range map[proto.Message]int{
		&p4v1.ReadRequest{}: 3, &p4v1.ReadResponse{}: 1, &p4v1.WriteRequest{}: 6, &p4v1.Update{}: 2, &p4v1.RegisterEntry{}: 3, &p4v1.Index{}: 1,
	} {
		require.Equal(t, fields, message.ProtoReflect().Descriptor().Fields().Len(), "%T", message)
	}
}

func BenchmarkCodec(b *testing.B) {
	response := &p4v1.ReadResponse{}
	for i := range int64(384) {
		response.Entities = append(response.Entities, cellAt(i, 1, 2, 3, 4, 5))
	}
	for name, c := range map[string]encoding.CodecV2{"ours": codec, "protobuf": codec.CodecV2} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				data, err := c.Marshal(response)
				require.NoError(b, err)
				require.NoError(b, c.Unmarshal(data, &p4v1.ReadResponse{}))
				data.Free()
			}
		})
	}
}
