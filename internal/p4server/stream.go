package p4server

import (
	"errors"
	"io"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// outboxSize is how many messages wait for a slow client before further ones are dropped.
const outboxSize = 4096

// client is one StreamChannel. Nothing that a client does can block the data plane.
type client struct {
	election *election // set once, by its first bid
	id       *p4v1.Uint128
	advice   chan struct{} // signals that an arbitration update is due; the sender builds it, so it is never stale
	outbox   chan *p4v1.StreamMessageResponse
}

func (c *client) advise() {
	select {
	case c.advice <- struct{}{}:
	default:
	}
}

func (c *client) post(message *p4v1.StreamMessageResponse) bool {
	select {
	case c.outbox <- message:
		return true
	default:
		return false
	}
}

// StreamChannel implements P4Runtime.
func (a *Arbiter) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	c := &client{advice: make(chan struct{}, 1), outbox: make(chan *p4v1.StreamMessageResponse, outboxSize)}
	defer a.leave(c)
	closing, flushed := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(flushed)
		a.send(c, stream, closing)
	}()
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			// A client that has finished sending still gets its answers, if it reads them.
			close(closing)
			select {
			case <-flushed:
			case <-time.After(time.Second):
			}
			return nil
		}
		if err != nil {
			return err
		}
		update := request.GetArbitration()
		if update != nil {
			if err := a.bid(c, update); err != nil {
				return err
			}
		} else if err := a.receive(c, request); err != nil {
			c.post(streamError(request, status.Convert(err)))
		}
	}
}

// send ends at the latest with the stream's context, which gRPC cancels when StreamChannel returns.
func (a *Arbiter) send(c *client, stream p4v1.P4Runtime_StreamChannelServer, closing <-chan struct{}) {
	for {
		var message *p4v1.StreamMessageResponse
		outbox := c.outbox
		if len(c.advice) > 0 {
			outbox = nil // A client learns that it is primary before it gets a primary's messages.
		}
		select {
		case <-stream.Context().Done():
			return
		case <-closing:
			if len(c.advice)+len(c.outbox) == 0 {
				return
			}
			continue
		case message = <-outbox:
		case <-c.advice:
			message = a.standing(c)
		}
		if stream.Send(message) != nil {
			return
		}
	}
}

func (a *Arbiter) receive(c *client, request *p4v1.StreamMessageRequest) error {
	a.mu.RLock()
	defer a.mu.RUnlock()
	switch {
	case request.GetUpdate() == nil:
		return status.Error(codes.InvalidArgument, "the message is empty")
	case c.election == nil || c.election.primary != c:
		return errNotPrimary
	}
	return a.handle(c.election.origin, request)
}

// streamError answers a faulty message, which does not end the stream.
func streamError(request *p4v1.StreamMessageRequest, cause *status.Status) *p4v1.StreamMessageResponse {
	report := &p4v1.StreamError{CanonicalCode: int32(cause.Code()), Message: cause.Message()}
	switch {
	case request.GetPacket() != nil:
		// The payload is left out, so that a full outbox stays small.
		packet := &p4v1.PacketOut{Metadata: request.GetPacket().GetMetadata()}
		report.Details = &p4v1.StreamError_PacketOut{PacketOut: &p4v1.PacketOutError{PacketOut: packet}}
	case request.GetDigestAck() != nil:
		report.Details = &p4v1.StreamError_DigestListAck{DigestListAck: &p4v1.DigestListAckError{DigestListAck: request.GetDigestAck()}}
	default:
		report.Details = &p4v1.StreamError_Other{Other: &p4v1.StreamOtherError{}}
	}
	return &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Error{Error: report}}
}
