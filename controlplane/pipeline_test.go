package controlplane_test

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/p4"
)

// disguise makes a switch misreport its pipeline until one is installed.
type disguise struct {
	installed atomic.Pointer[p4v1.ForwardingPipelineConfig]
	streams   atomic.Int64
}

func startDisguised(t *testing.T, report func(*p4v1.ForwardingPipelineConfig) error) (*testSwitch, *disguise) {
	d := &disguise{}
	unary := func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		if set, ok := request.(*p4v1.SetForwardingPipelineConfigRequest); ok {
			d.installed.Store(set.GetConfig())
		}
		if _, ok := request.(*p4v1.GetForwardingPipelineConfigRequest); !ok || d.installed.Load() != nil {
			return handle(ctx, request)
		}
		info, err := p4.V1Model().Info()
		if err != nil {
			return nil, err
		}
		config := &p4v1.ForwardingPipelineConfig{P4Info: info, Cookie: &p4v1.ForwardingPipelineConfig_Cookie{Cookie: 7}}
		return &p4v1.GetForwardingPipelineConfigResponse{Config: config}, report(config)
	}
	stream := func(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
		if info.IsClientStream {
			d.streams.Add(1)
		}
		return handle(server, stream)
	}
	return startSwitch(t, grpc.UnaryInterceptor(unary), grpc.StreamInterceptor(stream)), d
}

func empty(*p4v1.ForwardingPipelineConfig) error {
	return status.Error(codes.FailedPrecondition, "no pipeline")
}

func otherCookie(*p4v1.ForwardingPipelineConfig) error { return nil }

func otherProgram(config *p4v1.ForwardingPipelineConfig) error {
	config.P4Info.Registers = nil
	return nil
}

func noP4Info(config *p4v1.ForwardingPipelineConfig) error {
	config.P4Info = nil
	return nil
}

func TestThePipelineIsInstalledOnlyWhereThePolicySays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		report   func(*p4v1.ForwardingPipelineConfig) error
		policy   controlplane.PipelinePolicy
		installs bool
	}{
		"an empty switch":                {empty, controlplane.Install, true},
		"a program with the AQM in it":   {otherCookie, controlplane.Install, false},
		"the same, attached to":          {otherCookie, controlplane.Attach, false},
		"the same, replaced":             {otherCookie, controlplane.Replace, true},
		"a program without it, replaced": {otherProgram, controlplane.Replace, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, d := startDisguised(t, c.report)
			config := configFor(s.address, aqm.Config{})
			config.Switches[0].Pipeline = c.policy
			run(t, config).awaitTicks(2).stop()
			assert.Equal(t, c.installs, d.installed.Swap(&p4v1.ForwardingPipelineConfig{}) != nil)

			run(t, config).awaitTicks(2)
			assert.Nil(t, d.installed.Load().GetP4Info(), "a program already there is not installed again")
		})
	}
}

func TestAnotherProgramIsRefusedWithTheMissingNames(t *testing.T) {
	t.Parallel()
	s, d := startDisguised(t, otherProgram)
	config := configFor(s.address, aqm.Config{})
	config.Logger = slog.New(slog.DiscardHandler)
	controller, err := controlplane.New(config)
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	assert.ErrorContains(t, controller.Run(ctx), "lacks register pi2_prob, register pi2_queue; --pipeline replace")
	assert.ErrorContains(t, controller.WaitReady(ctx), "pi2_prob")
	assert.Nil(t, d.installed.Load())
	assert.Zero(t, d.streams.Load(), "its own controller is not disturbed")

	config.Switches = append(config.Switches, controlplane.Switch{Target: startSwitch(t).address, Ports: config.Switches[0].Ports})
	r := run(t, config).await(controlplane.StateRefused)
	eventually(t, "a second switch is controlled all the same", func() bool { return r.Status().Switches[1].Ticks > 0 })
}

func TestAttachWaitsForSomeoneElseToInstall(t *testing.T) {
	t.Parallel()
	s, d := startDisguised(t, empty)
	config := configFor(s.address, aqm.Config{})
	config.Switches[0].Pipeline = controlplane.Attach
	r := run(t, config)
	r.awaitLog("no pipeline to attach to")
	assert.Nil(t, d.installed.Load())

	device, err := driver.Open(t.Context(), driver.Target{Address: s.address}, p4.V1Model())
	require.NoError(t, err)
	device.Close()
	r.awaitTicks(2)
}

func writeFile(t *testing.T, dir, name string, data []byte) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestADeviceConfigurationIsLoadedFromAFileAsItIs(t *testing.T) {
	t.Parallel()
	s, d := startDisguised(t, empty)
	binary := append(bytes.Clone(p4.V1Model().Config), "\n\n\n"...)
	config := configFor(s.address, aqm.Config{})
	config.Switches[0].ProgramFile = writeFile(t, t.TempDir(), "device.bin", binary)
	config.Switches[0].P4InfoFile = writeFile(t, t.TempDir(), "p4info.txt", p4.V1Model().P4Info)
	run(t, config).awaitTicks(2)
	assert.Equal(t, binary, d.installed.Load().GetP4DeviceConfig())
}

func TestASwitchThatKeepsItsP4InfoIsAttachedToByAFile(t *testing.T) {
	t.Parallel()
	s, d := startDisguised(t, noP4Info)
	config := configFor(s.address, aqm.Config{})
	config.Switches[0].Pipeline = controlplane.Attach
	config.Switches[0].P4InfoFile = writeFile(t, t.TempDir(), "p4info.txt", p4.V1Model().P4Info)
	run(t, config).awaitTicks(2)
	assert.Nil(t, d.installed.Load())
}
