package p4server

import (
	"context"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// SetForwardingPipelineConfig implements P4Runtime. Writes between VERIFY_AND_SAVE and
// COMMIT go to the running pipeline, and are not replayed.
func (s *Server) SetForwardingPipelineConfig(_ context.Context, request *p4v1.SetForwardingPipelineConfigRequest) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkPrimary(request.GetDeviceId(), request.GetRole(), request.GetElectionId()); err != nil {
		return nil, err
	}
	if err := s.setPipeline(request.GetAction(), request.GetConfig()); err != nil {
		return nil, err
	}
	return &p4v1.SetForwardingPipelineConfigResponse{}, nil
}

func (s *Server) setPipeline(action p4v1.SetForwardingPipelineConfigRequest_Action, config *p4v1.ForwardingPipelineConfig) error {
	commit := false
	switch action {
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY, p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE:
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT:
		commit = true
	case p4v1.SetForwardingPipelineConfigRequest_COMMIT:
		if config != nil {
			return status.Error(codes.InvalidArgument, "COMMIT takes no configuration")
		}
		if s.saved == nil {
			return status.Error(codes.NotFound, "no configuration has been saved")
		}
		config, commit = s.saved, true
	case p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT:
		return status.Error(codes.Unimplemented, "RECONCILE_AND_COMMIT is not supported")
	default:
		return status.Errorf(codes.InvalidArgument, "action %v is not valid", action)
	}
	if config.GetP4Info() == nil {
		return status.Error(codes.InvalidArgument, "the configuration has no P4Info")
	}
	if err := s.device.Install(config, commit); err != nil {
		return err
	}
	if commit {
		s.installed, s.saved = config, nil
	} else if action == p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE {
		s.saved = config
	}
	return nil
}

// GetForwardingPipelineConfig implements P4Runtime.
func (s *Server) GetForwardingPipelineConfig(_ context.Context, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if err := s.checkTarget(request.GetDeviceId(), ""); err != nil {
		return nil, err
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
