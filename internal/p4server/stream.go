package p4server

import (
	"errors"
	"io"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// outboxSize is how many messages wait for a slow client before further ones are dropped.
const outboxSize = 4096

// client is one StreamChannel. Nothing that a client does can block the data plane.
type client struct {
	id     *p4v1.Uint128
	advice chan struct{} // an arbitration update is due; it is written when sent, so it is never stale
	outbox chan *p4v1.StreamMessageResponse
}

func (c *client) advise() {
	select {
	case c.advice <- struct{}{}:
	default:
	}
}

func (c *client) post(message *p4v1.StreamMessageResponse) {
	select {
	case c.outbox <- message:
	default:
	}
}

// PacketIn sends a packet to the primary, if there is one. It never blocks.
func (s *Server) PacketIn(packet *p4v1.PacketIn) {
	if primary := s.primary.Load(); primary != nil {
		primary.post(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: packet}})
	}
}

// StreamChannel implements P4Runtime.
func (s *Server) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	c := &client{advice: make(chan struct{}, 1), outbox: make(chan *p4v1.StreamMessageResponse, outboxSize)}
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.leave(c)
	}()
	go s.send(c, stream)
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if update := request.GetArbitration(); update == nil {
			s.handle(c, request)
		} else if err := s.arbitrate(c, update); err != nil {
			return err
		}
	}
}

// send ends with the stream's context, which gRPC cancels when StreamChannel returns.
func (s *Server) send(c *client, stream p4v1.P4Runtime_StreamChannelServer) {
	for {
		var message *p4v1.StreamMessageResponse
		select {
		case <-stream.Context().Done():
			return
		case message = <-c.outbox:
		case <-c.advice:
			s.mu.RLock()
			update := &p4v1.MasterArbitrationUpdate{DeviceId: s.deviceID, ElectionId: s.highest, Status: s.standing(c).Proto()}
			s.mu.RUnlock()
			message = &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Arbitration{Arbitration: update}}
		}
		if stream.Send(message) != nil {
			return
		}
	}
}

func (s *Server) arbitrate(c *client, update *p4v1.MasterArbitrationUpdate) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkTarget(update.GetDeviceId(), update.GetRole().GetName()); err != nil {
		if s.clients[c] {
			return status.Error(codes.FailedPrecondition, "a stream cannot change its device or role")
		}
		return err
	}
	if update.GetRole().GetConfig() != nil {
		return status.Error(codes.InvalidArgument, "the default role takes no configuration")
	}
	return s.bid(c, update.GetElectionId())
}

// handle answers a faulty message with a StreamError, and keeps the stream.
func (s *Server) handle(c *client, request *p4v1.StreamMessageRequest) {
	report := &p4v1.StreamError{Details: &p4v1.StreamError_Other{Other: &p4v1.StreamOtherError{}}}
	err := status.Error(codes.Unimplemented, "only arbitration and packet-out are supported")
	if packet := request.GetPacket(); packet != nil {
		if err = s.packetOut(c, packet); err == nil {
			return
		}
		report.Details = &p4v1.StreamError_PacketOut{PacketOut: &p4v1.PacketOutError{}}
	}
	report.CanonicalCode, report.Message = int32(status.Code(err)), status.Convert(err).Message()
	c.post(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Error{Error: report}})
}

func (s *Server) packetOut(c *client, packet *p4v1.PacketOut) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.primary.Load() != c {
		return errNotPrimary
	}
	if s.installed == nil {
		return errNoPipeline
	}
	return s.device.PacketOut(packet)
}
