// Package p4server is the target's side of P4Runtime: arbitration, pipeline
// configuration and error reporting, in front of any Device.
package p4server

import (
	"context"
	"slices"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// These keep a ReadResponse well under gRPC's default limit of 4 MiB. Registers and counters
// are small and read at every tick, so they are only counted.
const (
	readBatch = 4096
	readBytes = 1 << 20
)

// Entities is the state of a pipeline. Its methods may be called concurrently. They return gRPC status errors,
// as do all methods of a device.
type Entities interface {
	Write(*p4v1.Update) error
	// Read calls emit, which does not block, for each entity that matches.
	Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error
}

// Device is a data plane. It may also be a Saver, a Streamer, a Lister and a Batcher.
type Device interface {
	Entities
	// Install checks a pipeline and, with commit, replaces the running one and all its state.
	// No other call overlaps it.
	Install(config *p4v1.ForwardingPipelineConfig, commit bool) error
	PacketOut(*p4v1.PacketOut) error
}

// Saver is a device that can fill a pipeline while another runs.
type Saver interface {
	Save(*p4v1.ForwardingPipelineConfig) (Draft, error)
}

// Draft is a pipeline that has been saved. Commit makes it the running one, with its state.
type Draft interface {
	Entities
	Commit() error
}

// Streamer is a device that takes every stream message of a primary, with its role.
type Streamer interface {
	Stream(from Origin, request *p4v1.StreamMessageRequest) error
}

// Lister is a device that knows which ports it has.
type Lister interface{ Ports() []uint32 }

// Server serves one device.
type Server struct {
	p4v1.UnimplementedP4RuntimeServer
	arbiter *Arbiter
	device  Device

	mu        sync.RWMutex
	installed *p4v1.ForwardingPipelineConfig
	saved     *saved
}

// New returns a server for a device that runs the installed pipeline, or none if that is nil.
func New(deviceID uint64, device Device, installed *p4v1.ForwardingPipelineConfig) *Server {
	s := &Server{device: device, installed: installed}
	s.arbiter = NewArbiter(deviceID, s.handle)
	return s
}

// GRPC returns a gRPC server that offers the service. Options override its defaults.
func (s *Server) GRPC(options ...grpc.ServerOption) *grpc.Server {
	// A pool of workers saves growing a new goroutine's stack at each call.
	defaults := []grpc.ServerOption{grpc.NumStreamWorkers(4), grpc.WaitForHandlers(true)}
	server := grpc.NewServer(slices.Concat(defaults, transport.ServerLimits(), options)...)
	p4v1.RegisterP4RuntimeServer(server, s)
	return server
}

var errNoPipeline = status.Error(codes.FailedPrecondition, "no pipeline is installed")

// StreamChannel implements P4Runtime.
func (s *Server) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	return s.arbiter.StreamChannel(stream)
}

// Notify is [Arbiter.Notify].
func (s *Server) Notify(to Origin, message *p4v1.StreamMessageResponse) bool {
	return s.arbiter.Notify(to, message)
}

// PacketIn sends a packet to the primary of each role. It never blocks.
func (s *Server) PacketIn(packet *p4v1.PacketIn) {
	s.Notify(Everyone, &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: packet}})
}

func (s *Server) handle(from Origin, request *p4v1.StreamMessageRequest) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.installed == nil {
		return errNoPipeline
	}
	if streamer, ok := s.device.(Streamer); ok {
		return streamer.Stream(from, request)
	}
	if request.GetPacket() == nil {
		return status.Error(codes.Unimplemented, "only arbitration and packet-out are supported")
	}
	return s.device.PacketOut(request.GetPacket())
}

// entities returns what a role reads and writes: the pipeline that it has saved, or else the
// running one. So an unfinished push does not cut off other roles, or the role's next primary.
func (s *Server) entities(role string) (Entities, error) {
	switch {
	case s.saved != nil && s.saved.role == role && s.arbiter.leads(role, s.saved.by):
		return s.saved, nil
	case s.installed == nil:
		return nil, errNoPipeline
	}
	return s.device, nil
}

// Capabilities implements P4Runtime.
func (s *Server) Capabilities(context.Context, *p4v1.CapabilitiesRequest) (*p4v1.CapabilitiesResponse, error) {
	return &p4v1.CapabilitiesResponse{P4RuntimeApiVersion: "1.4.0"}, nil
}

// Write implements P4Runtime.
func (s *Server) Write(_ context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	return &p4v1.WriteResponse{}, s.arbiter.AsPrimary(request, func() error {
		s.mu.RLock()
		defer s.mu.RUnlock()
		target, err := s.entities(request.GetRole())
		if err != nil {
			return err
		}
		if request.GetAtomicity() != p4v1.WriteRequest_CONTINUE_ON_ERROR {
			return status.Errorf(codes.Unimplemented, "atomicity %v is not supported", request.GetAtomicity())
		}
		return writeAll(target, request.GetUpdates())
	})
}

// Read implements P4Runtime. Any client may read.
func (s *Server) Read(request *p4v1.ReadRequest, stream p4v1.P4Runtime_ReadServer) error {
	entities, failure := s.read(request)
	for first := true; len(entities) > 0 || (first && failure == nil); first = false {
		count := 0
		for size := 0; count < min(len(entities), readBatch) && size < readBytes; count++ {
			if entities[count].GetRegisterEntry() == nil && entities[count].GetCounterEntry() == nil {
				size += proto.Size(entities[count])
			}
		}
		if err := stream.Send(&p4v1.ReadResponse{Entities: entities[:count]}); err != nil {
			return err
		}
		entities = entities[count:]
	}
	return failure
}

// maxEntities bounds the memory that one request full of wildcards can take.
const maxEntities = 1 << 20

// read finishes before anything is sent, so that a slow reader holds no lock.
func (s *Server) read(request *p4v1.ReadRequest) ([]*p4v1.Entity, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if err := s.arbiter.CheckDevice(request.GetDeviceId()); err != nil {
		return nil, err
	}
	source, err := s.entities(request.GetRole())
	if err != nil {
		return nil, err
	}
	if batcher, ok := source.(Batcher); ok {
		return batcher.ReadBatch(request.GetEntities())
	}
	entities := make([]*p4v1.Entity, 0, len(request.GetEntities()))
	emit := func(entity *p4v1.Entity) { entities = append(entities, entity) }
	err = batch(request.GetEntities(), func(query *p4v1.Entity) error {
		if len(entities) >= maxEntities {
			return status.Errorf(codes.ResourceExhausted, "the request has matched over %d entities already", maxEntities)
		}
		return source.Read(query, emit)
	})
	return entities, err
}

// batch applies every item. If any fails it returns UNKNOWN with one p4.v1.Error for
// each item, in order, as the specification asks.
func batch[T any](items []T, apply func(T) error) error {
	var failures map[int]*status.Status
	var first *status.Status
	for i, item := range items {
		if err := apply(item); err != nil {
			if failures == nil {
				failures, first = map[int]*status.Status{}, status.Convert(err)
			}
			failures[i] = status.Convert(err)
		}
	}
	if failures == nil {
		return nil
	}
	all := &spb.Status{Code: int32(codes.Unknown), Message: "part of the batch failed: " + first.Message()}
	for i := range items {
		detail, err := anypb.New(&p4v1.Error{CanonicalCode: int32(failures[i].Code()), Message: failures[i].Message()})
		if err != nil {
			return status.Error(codes.Internal, err.Error())
		}
		all.Details = append(all.Details, detail)
	}
	return status.ErrorProto(all)
}
