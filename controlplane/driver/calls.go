package driver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/pi2-aqm/pi2/internal/p4wire"
	"github.com/pi2-aqm/pi2/internal/transport"
)

var wireCodec = grpc.ForceCodecV2(p4wire.Codec)

// untimed ends when its context does, but keeps the deadline from the switch. As a header that
// differs in every call, it would push the others out of HTTP/2's table.
type untimed struct{ context.Context }

func (untimed) Deadline() (time.Time, bool) { return time.Time{}, false }

// Write applies a batch of updates in one round trip.
func (s *Session) Write(ctx context.Context, updates ...*p4v1.Update) error {
	return s.write(ctx, updates, nil)
}

func (s *Session) write(ctx context.Context, updates []*p4v1.Update, encoded []byte) error {
	if len(updates) == 0 && len(encoded) == 0 {
		return nil
	}
	request := &p4v1.WriteRequest{
		DeviceId: s.target.DeviceID, Role: s.target.Role, ElectionId: s.ElectionID(), Updates: updates,
	}
	request.ProtoReflect().SetUnknown(encoded)
	_, err := s.stub.Write(untimed{ctx}, request, wireCodec)
	return describe("write", err)
}

// Read reads a batch of entities in one round trip.
func (s *Session) Read(ctx context.Context, entities ...*p4v1.Entity) ([]*p4v1.Entity, error) {
	request, err := proto.Marshal(&p4v1.ReadRequest{Entities: entities})
	if err != nil {
		return nil, err
	}
	reply, err := s.readEncoded(ctx, request, nil)
	if err != nil {
		return nil, err
	}
	return decodeReply(reply)
}

func decodeReply(reply []byte) ([]*p4v1.Entity, error) {
	var response p4v1.ReadResponse
	if err := proto.Unmarshal(reply, &response); err != nil {
		return nil, fmt.Errorf("read: %w", err)
	}
	return response.GetEntities(), nil
}

// readEncoded asks for encoded entities, and appends the encoded responses to
// reply. Joined, they decode as one response.
func (s *Session) readEncoded(ctx context.Context, entities, reply []byte) ([]byte, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	request := &p4v1.ReadRequest{DeviceId: s.target.DeviceID, Role: s.target.Role}
	request.ProtoReflect().SetUnknown(entities)
	stream, err := s.stub.Read(untimed{ctx}, request, wireCodec)
	for err == nil {
		var response emptypb.Empty
		response.ProtoReflect().SetUnknown(reply[len(reply):])
		err = stream.RecvMsg(&response)
		if reply = append(reply, response.ProtoReflect().GetUnknown()...); len(reply) > transport.MaxMessage {
			return nil, fmt.Errorf("read: the reply is larger than %d MiB", transport.MaxMessage>>20)
		}
	}
	if errors.Is(err, io.EOF) {
		return reply, nil
	}
	return nil, describe("read", err)
}
