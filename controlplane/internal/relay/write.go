package relay

import (
	"context"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/anypb"
)

// partSize is the most updates that are sent in one write. A switch that serves one call at a time can then
// answer a tick every few milliseconds.
const partSize = 128

// Write implements P4Runtime.
func (r *Relay) Write(ctx context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	l, err := r.await(ctx)
	if err != nil {
		return nil, err
	}
	return &p4v1.WriteResponse{}, l.arbiter.AsPrimary(request, func() error {
		// A batch that must succeed or fail whole cannot be split.
		if len(request.GetUpdates()) <= partSize || request.GetAtomicity() != p4v1.WriteRequest_CONTINUE_ON_ERROR {
			return l.write(ctx, request, request.GetUpdates())
		}
		return l.writeInParts(ctx, request)
	})
}

func (l *Link) write(ctx context.Context, request *p4v1.WriteRequest, updates []*p4v1.Update) error {
	l.turn.Lock()
	defer l.turn.Unlock()
	_, err := l.stub.Write(ctx, &p4v1.WriteRequest{
		DeviceId: request.GetDeviceId(), Role: l.session.Target().Role, ElectionId: l.session.ElectionID(),
		Atomicity: request.GetAtomicity(), Updates: updates,
	})
	return err
}

// writeInParts fails as one write would: with UNKNOWN and a p4.v1.Error for every update.
func (l *Link) writeInParts(ctx context.Context, request *p4v1.WriteRequest) error {
	all := &spb.Status{}
	for part := range slices.Chunk(request.GetUpdates(), partSize) {
		err := l.write(ctx, request, part)
		outcome := status.Convert(err)
		details := outcome.Proto().GetDetails()
		if len(details) != len(part) {
			if err != nil && len(all.GetDetails()) == 0 {
				return err
			}
			each, err := anypb.New(&p4v1.Error{CanonicalCode: int32(outcome.Code()), Message: outcome.Message()})
			if err != nil {
				return err
			}
			details = slices.Repeat([]*anypb.Any{each}, len(part))
		}
		all.Details = append(all.Details, details...)
		if err != nil && all.GetCode() == int32(codes.OK) {
			all.Code, all.Message = int32(codes.Unknown), outcome.Message()
		}
	}
	return status.ErrorProto(all)
}
