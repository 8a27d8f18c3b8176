// Package p4proxy stands between a controller and a P4Runtime server on
// loopback, and misbehaves on request. It is for tests.
package p4proxy

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// Faults says how the proxy misbehaves. Replies are read responses and packet-ins.
type Faults struct {
	// Delay holds every reply back.
	Delay time.Duration
	// Lose, Duplicate and Malform are the fractions of replies that suffer so.
	Lose, Duplicate, Malform float64
	// Frozen passes nothing either way but keeps the stream open, which is how a
	// hung controller looks to its switch, and a hung switch to its controller.
	Frozen bool
	// FailWrites answers every write with an error.
	FailWrites bool
	// DeafPort, if not 0, loses the built-in program's probe replies for that port.
	DeafPort byte
	// NoRegisters refuses RegisterEntry, as bmv2 does.
	NoRegisters bool
}

// Proxy is a P4Runtime server that passes calls on to another.
type Proxy struct {
	p4v1.UnimplementedP4RuntimeServer
	// Address is where the proxy listens.
	Address string
	// Installs, Reads and Writes count the calls passed on; TableUpdates counts
	// the table entries written.
	Installs, Reads, Writes, TableUpdates atomic.Int64

	upstream p4v1.P4RuntimeClient

	mu     sync.Mutex
	faults Faults
	random *rand.Rand
	cut    chan struct{}
}

// Start runs a proxy for the plaintext server at target until the test ends.
func Start(t testing.TB, target string) *Proxy {
	t.Helper()
	conn, err := transport.Security{}.Dial(target)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &Proxy{
		Address:  listener.Addr().String(),
		upstream: p4v1.NewP4RuntimeClient(conn),
		random:   rand.New(rand.NewPCG(1, 1)),
		cut:      make(chan struct{}),
	}
	server := grpc.NewServer(grpc.WaitForHandlers(true), grpc.MaxRecvMsgSize(transport.MaxMessage))
	p4v1.RegisterP4RuntimeServer(server, p)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		server.Stop()
		_ = conn.Close()
	})
	return p
}

// Set replaces the faults.
func (p *Proxy) Set(faults Faults) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.faults = faults
}

// Cut breaks the streams that are open now.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.cut)
	p.cut = make(chan struct{})
}

func (p *Proxy) current() (Faults, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.faults, p.cut
}

func (p *Proxy) chance(fraction float64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.random.Float64() < fraction
}

// pass waits while the proxy is frozen, and returns the faults that then hold.
func (p *Proxy) pass(ctx context.Context) (Faults, error) {
	for {
		faults, _ := p.current()
		if !faults.Frozen {
			return faults, nil
		}
		if err := sleep(ctx, 2*time.Millisecond); err != nil {
			return Faults{}, err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

var errNoRegisters = status.Error(codes.Unimplemented, "registers are not supported")

// GetForwardingPipelineConfig implements P4Runtime.
func (p *Proxy) GetForwardingPipelineConfig(
	ctx context.Context, request *p4v1.GetForwardingPipelineConfigRequest,
) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	if _, err := p.pass(ctx); err != nil {
		return nil, err
	}
	return p.upstream.GetForwardingPipelineConfig(ctx, request)
}

// SetForwardingPipelineConfig implements P4Runtime.
func (p *Proxy) SetForwardingPipelineConfig(
	ctx context.Context, request *p4v1.SetForwardingPipelineConfigRequest,
) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	if _, err := p.pass(ctx); err != nil {
		return nil, err
	}
	p.Installs.Add(1)
	return p.upstream.SetForwardingPipelineConfig(ctx, request)
}

// Write implements P4Runtime.
func (p *Proxy) Write(ctx context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	faults, err := p.pass(ctx)
	if err != nil {
		return nil, err
	}
	if faults.FailWrites {
		return nil, status.Error(codes.Internal, "the write failed")
	}
	for _, update := range request.GetUpdates() {
		if faults.NoRegisters && update.GetEntity().GetRegisterEntry() != nil {
			return nil, errNoRegisters
		}
		if update.GetEntity().GetTableEntry() != nil {
			p.TableUpdates.Add(1)
		}
	}
	p.Writes.Add(1)
	return p.upstream.Write(ctx, request)
}

// Read implements P4Runtime.
func (p *Proxy) Read(request *p4v1.ReadRequest, out p4v1.P4Runtime_ReadServer) error {
	ctx := out.Context()
	faults, err := p.pass(ctx)
	if err != nil {
		return err
	}
	for _, entity := range request.GetEntities() {
		if faults.NoRegisters && entity.GetRegisterEntry() != nil {
			return errNoRegisters
		}
	}
	p.Reads.Add(1)
	in, err := p.upstream.Read(ctx, request)
	for err == nil {
		var response *p4v1.ReadResponse
		if response, err = in.Recv(); err != nil {
			break
		}
		if p.chance(faults.Lose) {
			<-ctx.Done()
			return ctx.Err()
		}
		if p.chance(faults.Malform) {
			malformEntities(response)
		}
		if err = sleep(ctx, faults.Delay); err == nil {
			err = out.Send(response)
		}
		if err == nil && p.chance(faults.Duplicate) {
			err = out.Send(response)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// tooWide fits no field.
var tooWide = []byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff")

func malformEntities(response *p4v1.ReadResponse) {
	for _, entity := range response.GetEntities() {
		register := entity.GetRegisterEntry()
		if register != nil {
			register.Data = &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: tooWide}}
		}
		counter := entity.GetCounterEntry()
		if counter != nil {
			counter.Data = &p4v1.CounterData{PacketCount: -1}
		}
	}
}
