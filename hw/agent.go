package hw

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
)

// Agent presents cores as ports of a switch that runs the built-in P4 program.
//
// It keeps no table of its own: entries are read back from the registers, so an
// agent can be restarted under traffic and under its controller.
type Agent struct {
	cores map[uint32]*Core
	ports []uint32 // sorted
	info  *configv1.P4Info
	notes sync.Map // the metadata of entries, by entryKey; the cores have no room for it
}

// NewAgent takes each core by the number of its port, from 1 to 509.
func NewAgent(cores map[uint32]*Core) (*Agent, error) {
	info, err := p4.V1Model().Info()
	if err != nil {
		return nil, err
	}
	a := &Agent{cores: maps.Clone(cores), ports: slices.Sorted(maps.Keys(cores)), info: info}
	for _, port := range a.ports {
		if port == 0 || port >= p4.CPUPort {
			return nil, fmt.Errorf("port %d is not between 1 and %d", port, p4.CPUPort-1)
		}
	}
	return a, nil
}

// Serve answers P4Runtime until ctx ends, which gives nil, or a core is lost.
func (a *Agent) Serve(ctx context.Context, listener net.Listener, deviceID uint64, options ...grpc.ServerOption) error {
	program := p4.V1Model()
	server := p4server.New(deviceID, device{a}, &p4v1.ForwardingPipelineConfig{
		P4Info: a.info, P4DeviceConfig: program.Config, Cookie: &p4v1.ForwardingPipelineConfig_Cookie{Cookie: program.Cookie()},
	}).GRPC(options...)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := server.Serve(transport.Interruptible(listener)); !errors.Is(err, grpc.ErrServerStopped) {
			return err
		}
		return nil
	})
	group.Go(func() error {
		<-ctx.Done()
		server.Stop()
		return nil
	})
	for port, core := range a.cores {
		group.Go(func() error { return keepCounting(ctx, port, core) })
	}
	return group.Wait()
}

func keepCounting(ctx context.Context, port uint32, core *Core) error {
	ticker := time.NewTicker(core.sweepInterval())
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if err := core.sweep(); err != nil {
				return fmt.Errorf("port %d: %w", port, err)
			}
		}
	}
}

// Write applies one P4Runtime update. Its errors are gRPC statuses.
func (a *Agent) Write(update *p4v1.Update) error {
	kind := update.GetType()
	if kind < p4v1.Update_INSERT || kind > p4v1.Update_DELETE {
		return invalid("update type %v is not valid", kind)
	}
	switch entity := update.GetEntity().GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return a.writeEntry(kind, entity.TableEntry)
	case *p4v1.Entity_RegisterEntry:
		return a.writeRegister(kind, entity.RegisterEntry)
	case nil:
		return invalid("the entity is empty")
	}
	return unimplemented("the FPGA core takes only table entries and pi2_prob")
}

// Read calls emit for each entity that matches a P4Runtime query. Its errors are gRPC statuses.
func (a *Agent) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	switch entity := query.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return a.readEntries(entity.TableEntry, emit)
	case *p4v1.Entity_RegisterEntry:
		return a.readRegisters(entity.RegisterEntry, emit)
	case *p4v1.Entity_CounterEntry:
		return a.readCounters(entity.CounterEntry, emit)
	}
	if portbuffer.IsQuery(query) {
		return a.readBuffers(emit)
	}
	if portloss.IsQuery(query) {
		return a.readLosses(emit)
	}
	return p4entity.ReadAbsent(query)
}

// withCore lends out a port's core, locked. A failure of its bus makes the switch Unavailable.
func (a *Agent) withCore(port uint64, use func(*Core) error) error {
	core := a.cores[uint32(min(port, p4.CPUPort))]
	if core == nil {
		return status.Errorf(codes.OutOfRange, "port %d has no core; this agent has ports %v", port, a.ports)
	}
	core.mu.Lock()
	defer core.mu.Unlock()
	err := use(core)
	_, isStatus := status.FromError(err)
	if !isStatus {
		return status.Errorf(codes.Unavailable, "port %d: %v", port, err)
	}
	return err
}

// device adds what only the server asks for.
type device struct{ *Agent }

// Install accepts the one program that the RTL implements. Committing it clears the
// tables and p'; the counters, which only a reset clears, go on.
func (d device) Install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	data := p4entity.DeviceData(config.GetP4DeviceConfig())
	own := len(data) == 0 || bytes.Equal(data, p4.V1Model().Config)
	if !own || !proto.Equal(config.GetP4Info(), d.info) {
		return invalid("the FPGA core does not run P4, and stands for the built-in program only")
	}
	if !commit {
		return nil
	}
	d.notes.Clear()
	for _, port := range d.ports {
		if err := d.withCore(uint64(port), (*Core).clear); err != nil {
			return err
		}
	}
	return nil
}

func (d device) Ports() []uint32 { return d.ports }

func (device) PacketOut(*p4v1.PacketOut) error {
	return unimplemented("the FPGA core has no CPU port: use RegisterEntry")
}

var invalid, unimplemented = p4entity.Invalid, p4entity.Unimplemented
