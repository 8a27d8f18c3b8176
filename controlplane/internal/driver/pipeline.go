package driver

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
)

// Installed is what a switch says of its pipeline.
type Installed struct {
	// Info is nil if the switch does not give its P4Info back.
	Info   *configv1.P4Info
	Cookie uint64
}

// Installed returns the switch's pipeline, or nil if it has none. It needs no Join.
func (s *Session) Installed(ctx context.Context) (*Installed, error) {
	// The client library's call would lose the status code.
	response, err := s.stub.GetForwardingPipelineConfig(ctx, &p4v1.GetForwardingPipelineConfigRequest{
		DeviceId: s.target.DeviceID, ResponseType: p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE,
	})
	if err = describe("get the pipeline", err); err != nil && Code(err) != codes.FailedPrecondition {
		return nil, err
	}
	installed := Installed{Info: response.GetConfig().GetP4Info(), Cookie: response.GetConfig().GetCookie().GetCookie()}
	if len(installed.Info.GetTables()) == 0 && installed.Info.GetPkgInfo() == nil {
		installed.Info = nil
	}
	if installed == (Installed{}) {
		return nil, nil
	}
	return &installed, nil
}

// Ports returns the switch's ports, or none if it does not tell.
func (s *Session) Ports(ctx context.Context) ([]uint32, error) {
	var header metadata.MD
	_, err := s.stub.GetForwardingPipelineConfig(ctx, &p4v1.GetForwardingPipelineConfigRequest{
		DeviceId: s.target.DeviceID, ResponseType: p4v1.GetForwardingPipelineConfigRequest_COOKIE_ONLY,
	}, grpc.Header(&header))
	var ports []uint32
	for text := range strings.SplitSeq(strings.Join(header.Get(transport.PortsHeader), ","), ",") {
		if port, err := strconv.ParseUint(text, 10, 32); err == nil {
			ports = append(ports, uint32(port))
		}
	}
	return ports, describe("get the pipeline", err)
}

// Install replaces the switch's pipeline, and with it all state. The session must be primary.
func (s *Session) Install(ctx context.Context, program p4.Program) error {
	// The client library parses P4Info strictly, so it gets only the fields it knows.
	info, err := program.Info()
	if err != nil {
		return err
	}
	text, err := prototext.Marshal(info)
	if err != nil {
		return err
	}
	_, err = s.client().SetFwdPipeFromBytes(ctx, program.Config, text, program.Cookie())
	return describe("install the pipeline", err)
}

// Open connects, becomes primary, installs the program unless the switch already has it, and binds to it. It
// is a shortcut for tests and tools. ctx bounds only the opening; Device.Close ends the session.
func Open(ctx context.Context, target Target, program p4.Program) (*Device, error) {
	target.Displace = true
	session, err := Dial(context.WithoutCancel(ctx), target)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { session.fail(context.Cause(ctx)) })()
	device, err := session.open(ctx, program)
	if err != nil {
		session.Close()
		return nil, fmt.Errorf("%s: %w", target.Address, err)
	}
	return device, nil
}

func (s *Session) open(ctx context.Context, program p4.Program) (*Device, error) {
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	if err := s.seize(); err != nil {
		return nil, err
	}
	installed, err := s.Installed(ctx)
	if err == nil && (installed == nil || installed.Cookie != program.Cookie()) {
		err = s.Install(ctx, program)
	}
	if err != nil {
		return nil, err
	}
	return s.Bind(ctx, info)
}

// seize joins, and bids until it is primary.
func (s *Session) seize() error {
	for err := s.Join(); ; err = s.Bid() {
		if err != nil {
			return err
		}
		for s.Standing().Role == Undecided {
			select {
			case <-s.Changed():
			case <-s.ctx.Done():
				return context.Cause(s.ctx)
			}
		}
		if s.Standing().Role == Primary {
			return nil
		}
	}
}
