// Package tofino serves P4Runtime in front of a Tofino's bf_switchd, which speaks BF Runtime.
//
// The controller sees a switch whose P4Info has only the AQM's names (program.go). Its table
// entries pass through (entries.go), each queue's state is one whole word (registers.go), and
// one more table sets up the traffic manager (queues.go, traffic_manager.go).
package tofino

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/transport"
)

// retryEvery is the pause between attempts to reach bf_switchd.
const retryEvery = 250 * time.Millisecond

// Agent says which switch to stand in front of, and how.
type Agent struct {
	Switch bfrt.Target
	// Program may be empty if only one of the switch's programs has the AQM.
	Program string
	// LeaveTrafficManager keeps the agent from writing to it. Its counters are still read.
	LeaveTrafficManager bool
	// DeviceID and Options are those of the P4Runtime server.
	DeviceID uint64
	Options  []grpc.ServerOption
	Log      *slog.Logger
}

// Serve answers P4Runtime until ctx ends, which gives nil.
//
// To a controller, the loss of bf_switchd looks like a restart of the switch: its connection closes, and its
// calls fail with the reason until bf_switchd is back. Serve itself fails only if the first bf_switchd that it
// reaches is unsuitable, for example because it runs another program.
func (a *Agent) Serve(ctx context.Context, listener *net.TCPListener) error {
	front := &front{listener: listener}
	defer front.stop()
	attached, reason := false, ""
	for {
		d, err := a.attach(ctx)
		if err == nil {
			attached, reason = true, ""
			err = a.serve(front, d)
		}
		switch {
		case ctx.Err() != nil:
			return nil
		case !attached && !errors.Is(err, bfrt.ErrUnreachable):
			return err
		case err.Error() != reason:
			reason = err.Error()
			a.Log.Warn("waiting for the switch", "reason", reason)
			if err := front.replace(a.refuser(reason)); err != nil {
				return err
			}
		}
		time.Sleep(retryEvery)
	}
}

// serve returns the reason why the switch was lost.
func (a *Agent) serve(front *front, d *device) error {
	defer d.client.Close()
	a.Log.Info("attached", "program", d.client.Program, "chip", d.traffic.chip.name)
	server := p4server.New(a.DeviceID, d, &p4v1.ForwardingPipelineConfig{P4Info: d.program.info})
	if err := front.replace(server.GRPC(a.Options...)); err != nil {
		return err
	}
	return d.watch()
}

// refuser returns a server that fails every call.
func (a *Agent) refuser(reason string) *grpc.Server {
	refuse := func(any, grpc.ServerStream) error { return status.Error(codes.Unavailable, "pi2 agent: "+reason) }
	return grpc.NewServer(append([]grpc.ServerOption{grpc.UnknownServiceHandler(refuse)}, a.Options...)...)
}

// front runs one gRPC server after another on the same socket.
type front struct {
	listener *net.TCPListener
	server   *grpc.Server
}

func (f *front) stop() {
	if f.server != nil {
		f.server.Stop()
	}
}

// replace gives the server a duplicate of the listener, because a server closes its own.
func (f *front) replace(server *grpc.Server) error {
	f.stop()
	f.server = server
	file, err := f.listener.File()
	if err != nil {
		return err
	}
	defer file.Close()
	duplicate, err := net.FileListener(file)
	if err != nil {
		return err
	}
	go func() { _ = server.Serve(transport.Interruptible(duplicate)) }()
	return nil
}
