package driver

import (
	"context"
	"errors"
	"fmt"
	"io"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// Write applies a batch of updates in one round trip.
func (s *Session) Write(ctx context.Context, updates ...*p4v1.Update) error {
	if len(updates) == 0 {
		return nil
	}
	_, err := s.stub.Write(ctx, &p4v1.WriteRequest{
		DeviceId: s.target.DeviceID, Role: s.target.Role, ElectionId: s.ElectionID(), Updates: updates,
	})
	return describe("write", err)
}

// Read reads a batch of entities in one round trip.
func (s *Session) Read(ctx context.Context, entities ...*p4v1.Entity) ([]*p4v1.Entity, error) {
	return s.read(ctx, entities, nil)
}

// read is Read with a message to reuse for the first response. room may be nil.
func (s *Session) read(ctx context.Context, entities []*p4v1.Entity, room *p4v1.ReadResponse) ([]*p4v1.Entity, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := s.stub.Read(ctx, &p4v1.ReadRequest{DeviceId: s.target.DeviceID, Role: s.target.Role, Entities: entities})
	if err != nil {
		return nil, describe("read", err)
	}
	var reply []*p4v1.Entity
	for size := 0; size <= transport.MaxMessage; {
		response := room
		// Use Recv with a host's stub, whose wrapper may not intercept RecvMsg.
		if room == nil || s.conn == nil {
			response, err = stream.Recv()
		} else {
			room, err = nil, stream.RecvMsg(room)
		}
		switch {
		case errors.Is(err, io.EOF):
			return reply, nil
		case err != nil:
			return nil, describe("read", err)
		case reply == nil:
			reply = response.GetEntities() // gRPC has bounded this one, and most replies have no other.
		default:
			reply, size = append(reply, response.GetEntities()...), size+proto.Size(response)
		}
	}
	return nil, fmt.Errorf("read: the reply is larger than %d MiB", transport.MaxMessage>>20)
}
