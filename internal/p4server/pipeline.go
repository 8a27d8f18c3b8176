package p4server

import (
	"context"
	"slices"
	"strconv"
	"strings"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// saved is a pipeline between VERIFY_AND_SAVE and COMMIT.
type saved struct {
	Draft
	config *p4v1.ForwardingPipelineConfig
	// role and by are those of the client that saved it.
	role string
	by   *p4v1.Uint128
}

// SetForwardingPipelineConfig implements P4Runtime.
func (s *Server) SetForwardingPipelineConfig(_ context.Context, request *p4v1.SetForwardingPipelineConfigRequest) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	return &p4v1.SetForwardingPipelineConfigResponse{}, s.arbiter.AsPrimary(request, func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.setPipeline(request)
	})
}

func (s *Server) setPipeline(request *p4v1.SetForwardingPipelineConfigRequest) (err error) {
	action, config := request.GetAction(), request.GetConfig()
	if action != p4v1.SetForwardingPipelineConfigRequest_COMMIT && config.GetP4Info() == nil {
		return status.Error(codes.InvalidArgument, "the configuration has no P4Info")
	}
	switch action {
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY:
		return s.device.Install(config, false)
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE:
		return s.save(config, request)
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT:
		err = s.device.Install(config, true)
	case p4v1.SetForwardingPipelineConfigRequest_COMMIT:
		if config != nil {
			return status.Error(codes.InvalidArgument, "COMMIT takes no configuration")
		}
		if s.saved == nil {
			return status.Error(codes.NotFound, "no configuration has been saved")
		}
		config, err = s.saved.config, s.saved.Commit()
	case p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT:
		return status.Error(codes.Unimplemented, "RECONCILE_AND_COMMIT is not supported")
	default:
		return status.Errorf(codes.InvalidArgument, "action %v is not valid", action)
	}
	if err == nil {
		s.installed, s.saved = config, nil
	}
	return err
}

func (s *Server) save(config *p4v1.ForwardingPipelineConfig, request Request) error {
	saver, ok := s.device.(Saver)
	if !ok {
		return status.Error(codes.Unimplemented, "VERIFY_AND_SAVE is not supported")
	}
	draft, err := saver.Save(config)
	if err == nil {
		s.saved = &saved{Draft: draft, config: config, role: request.GetRole(), by: request.GetElectionId()}
	}
	return err
}

// GetForwardingPipelineConfig implements P4Runtime.
func (s *Server) GetForwardingPipelineConfig(ctx context.Context, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if err := s.arbiter.CheckDevice(request.GetDeviceId()); err != nil {
		return nil, err
	}
	if lister, ok := s.device.(Lister); ok && len(lister.Ports()) > 0 {
		var numbers []string
		for _, port := range slices.Sorted(slices.Values(lister.Ports())) {
			numbers = append(numbers, strconv.Itoa(int(port)))
		}
		_ = grpc.SetHeader(ctx, metadata.Pairs(transport.PortsHeader, strings.Join(numbers, ","))) // It is only a hint.
	}
	if s.installed == nil {
		return &p4v1.GetForwardingPipelineConfigResponse{}, nil
	}
	config := &p4v1.ForwardingPipelineConfig{Cookie: s.installed.GetCookie()}
	switch request.GetResponseType() {
	case p4v1.GetForwardingPipelineConfigRequest_ALL:
		config = s.installed
	case p4v1.GetForwardingPipelineConfigRequest_COOKIE_ONLY:
	case p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE:
		config.P4Info = s.installed.GetP4Info()
	case p4v1.GetForwardingPipelineConfigRequest_DEVICE_CONFIG_AND_COOKIE:
		config.P4DeviceConfig = s.installed.GetP4DeviceConfig()
	default:
		return nil, status.Errorf(codes.InvalidArgument, "response type %v is not valid", request.GetResponseType())
	}
	return &p4v1.GetForwardingPipelineConfigResponse{Config: config}, nil
}
