package transport

import (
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

// Each input is also tried cut short, and with one bit changed.
func FuzzTheCodecAgreesWithProtobuf(f *testing.F) {
	table := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{TableId: 1}}}
	for _, message := range []proto.Message{
		&p4v1.ReadRequest{DeviceId: 7, Role: "aqm", Entities: []*p4v1.Entity{cellAt(0), cellAt(-1), cellAt(300)}},
		&p4v1.ReadResponse{Entities: []*p4v1.Entity{cellAt(0, 0), cellAt(1<<40, 1, 2, 3, 4, 5, 6, 7, 8)}},
		&p4v1.ReadResponse{Entities: []*p4v1.Entity{cellAt(1, make([]byte, 9)...), cellAt(1, make([]byte, 130)...), table}},
	} {
		whole, err := proto.Marshal(message)
		require.NoError(f, err)
		f.Add(whole)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		agrees(t, data)
		for i := range min(len(data), 64) {
			agrees(t, data[:i])
			for bit := range 8 {
				changed := append([]byte(nil), data...)
				changed[i] ^= 1 << bit
				agrees(t, changed)
			}
		}
	})
}

func agrees(t *testing.T, data []byte) {
	for _, want := range []proto.Message{&p4v1.ReadRequest{}, &p4v1.ReadResponse{}} {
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
