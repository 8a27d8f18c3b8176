// Package p4server is the target's side of P4Runtime: arbitration, pipeline
// configuration and error reporting, in front of any Device.
package p4server

import (
	"context"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/anypb"
)

// readBatch keeps a ReadResponse well under gRPC's default limit of 4 MiB.
const readBatch = 4096

// Device is a data plane. Its methods may be called concurrently, except Install, and
// return gRPC status errors.
type Device interface {
	// Install checks a pipeline and, with commit, replaces the running one and all its state.
	Install(config *p4v1.ForwardingPipelineConfig, commit bool) error
	Write(*p4v1.Update) error
	// Read calls emit, which does not block, for each entity that matches.
	Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error
	PacketOut(*p4v1.PacketOut) error
}

// Server serves one device, in the default role.
type Server struct {
	p4v1.UnimplementedP4RuntimeServer
	deviceID uint64
	device   Device

	// mu is held for reading throughout a write, so none lands after its sender is deposed.
	mu        sync.RWMutex
	installed *p4v1.ForwardingPipelineConfig
	saved     *p4v1.ForwardingPipelineConfig
	election
}

// New returns a server for a device that runs the installed pipeline, or none if that is nil.
func New(deviceID uint64, device Device, installed *p4v1.ForwardingPipelineConfig) *Server {
	return &Server{deviceID: deviceID, device: device, installed: installed, election: election{clients: map[*client]bool{}}}
}

func (s *Server) checkTarget(deviceID uint64, role string) error {
	if deviceID != s.deviceID {
		return status.Errorf(codes.NotFound, "there is no device %d: this is device %d", deviceID, s.deviceID)
	}
	if role != "" {
		return status.Errorf(codes.NotFound, "there is no role %q: only the default role is served", role)
	}
	return nil
}

func (s *Server) checkPrimary(deviceID uint64, role string, id *p4v1.Uint128) error {
	if err := s.checkTarget(deviceID, role); err != nil {
		return err
	}
	if primary := s.primary.Load(); primary == nil || id == nil || compare(primary.id, id) != 0 {
		return errNotPrimary
	}
	return nil
}

var (
	errNotPrimary = status.Error(codes.PermissionDenied, "only the primary client may do this")
	errNoPipeline = status.Error(codes.FailedPrecondition, "no pipeline is installed")
)

// Capabilities implements P4Runtime.
func (s *Server) Capabilities(context.Context, *p4v1.CapabilitiesRequest) (*p4v1.CapabilitiesResponse, error) {
	return &p4v1.CapabilitiesResponse{P4RuntimeApiVersion: "1.4.0"}, nil
}

// Write implements P4Runtime.
func (s *Server) Write(_ context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if err := s.checkPrimary(request.GetDeviceId(), request.GetRole(), request.GetElectionId()); err != nil {
		return nil, err
	}
	if s.installed == nil {
		return nil, errNoPipeline
	}
	if request.GetAtomicity() != p4v1.WriteRequest_CONTINUE_ON_ERROR {
		return nil, status.Errorf(codes.Unimplemented, "atomicity %v is not supported", request.GetAtomicity())
	}
	if err := batch(request.GetUpdates(), s.device.Write); err != nil {
		return nil, err
	}
	return &p4v1.WriteResponse{}, nil
}

// Read implements P4Runtime. Any client may read.
func (s *Server) Read(request *p4v1.ReadRequest, stream p4v1.P4Runtime_ReadServer) error {
	entities, failure := s.read(request)
	for first := true; len(entities) > 0 || (first && failure == nil); first = false {
		count := min(len(entities), readBatch)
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
	if err := s.checkTarget(request.GetDeviceId(), request.GetRole()); err != nil {
		return nil, err
	}
	if s.installed == nil {
		return nil, errNoPipeline
	}
	entities := make([]*p4v1.Entity, 0, len(request.GetEntities()))
	emit := func(entity *p4v1.Entity) { entities = append(entities, entity) }
	err := batch(request.GetEntities(), func(query *p4v1.Entity) error {
		if len(entities) >= maxEntities {
			return status.Errorf(codes.ResourceExhausted, "the request has matched over %d entities already", maxEntities)
		}
		return s.device.Read(query, emit)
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
