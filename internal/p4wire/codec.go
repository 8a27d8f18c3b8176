package p4wire

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"
)

// Protobuf passes a message's unknown fields through as bytes, which is how fields that are
// already encoded get into a message and out of it.

// large is the size from which a request is worth leaving encoded.
const large = 1 << 10

// Codec is gRPC's own, but leaves a whole message in its unknown fields where that is
// quicker: in an Empty, whose room it reuses, and in a large read or write request.
var Codec encoding.CodecV2 = codec{encoding.GetCodecV2(protocodec.Name)}

type codec struct{ encoding.CodecV2 }

// Name is empty so that the content type stays the plain one, which every server takes.
func (codec) Name() string { return "" }

// Pool has more sizes than gRPC's own, which clears a megabyte for anything over 32 kB.
var Pool = mem.NewTieredBufferPool(4<<10, 16<<10, 32<<10, 64<<10, 128<<10)

func (c codec) Marshal(from any) (mem.BufferSlice, error) {
	message, ok := from.(proto.Message)
	if !ok || len(message.ProtoReflect().GetUnknown()) < large {
		return c.CodecV2.Marshal(from)
	}
	room := Pool.Get(proto.Size(message))
	_, err := proto.MarshalOptions{}.MarshalAppend((*room)[:0], message)
	return mem.BufferSlice{mem.NewBuffer(room, Pool)}, err
}

func (c codec) Unmarshal(data mem.BufferSlice, into any) error {
	var room []byte
	switch message := into.(type) {
	case *emptypb.Empty:
		room = slices.Grow(message.ProtoReflect().GetUnknown()[:0], data.Len())[:data.Len()]
	case *p4v1.ReadRequest, *p4v1.WriteRequest:
		if data.Len() >= large {
			room = *Pool.Get(data.Len())
		}
	}
	if room == nil {
		return c.CodecV2.Unmarshal(data, into)
	}
	data.CopyTo(room)
	into.(proto.Message).ProtoReflect().SetUnknown(room)
	return nil
}

// Release takes back what Codec left in a request.
func Release(encoded []byte) {
	if len(encoded) >= large {
		Pool.Put(&encoded)
	}
}
