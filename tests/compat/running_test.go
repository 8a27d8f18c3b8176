package compat

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/softswitch" //nolint:staticcheck // A program written against the first release imports it.
)

const (
	patience = 20 * time.Second
	poll     = 5 * time.Millisecond
)

// rig is a switch whose port 1 feeds a slow port 2.
type rig struct {
	address string
	in      *softswitch.Pipe
	// sentFromL is closed when a packet first leaves L.
	sentFromL chan struct{}
}

func startSwitch(t *testing.T, program p4.Program, options ...grpc.ServerOption) *rig {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	r := &rig{address: listener.Addr().String(), in: softswitch.NewPipe(), sentFromL: make(chan struct{})}
	sent := sync.OnceFunc(func() { close(r.sentFromL) })
	ports := []softswitch.Port{{Number: 1, Link: r.in}}
	for number := uint32(2); number <= 8; number++ {
		ports = append(ports, softswitch.Port{Number: number, Link: softswitch.NewPipe(), Rate: 1e6})
	}
	device, err := softswitch.New(softswitch.Config{
		Program: &program, Ports: ports,
		OnDeparture: func(d softswitch.Departure) {
			if d.Queue == 1 {
				sent()
			}
		},
	})
	require.NoError(t, err)
	go func() { _ = device.Serve(listener, options...) }()
	t.Cleanup(func() { _ = device.Close() })
	return r
}

// send injects an IPv4 packet of 500 bytes, which takes 4 ms of port 2.
func (r *rig) send(ecn byte) {
	frame := make([]byte, 514)
	copy(frame[12:], []byte{0x08, 0x00, 0x45, ecn, 500 >> 8, 500 & 0xff})
	r.in.Inject(frame)
}

// control runs a controller, with every kind of AQM that a switch has, until the test ends.
func control(t *testing.T, address string) *controlplane.Controller {
	steered := aqm.Default(aqm.DualPI2)
	steered.DSCPToL, steered.DSCPToC, steered.QueueProtection = []aqm.DSCP{45}, []aqm.DSCP{8}, true
	ports := []controlplane.Port{{Number: 2, AQM: aqm.Default(aqm.DualPI2)}, {Number: 3, Rate: 1e8, AQM: steered}}
	for i, kind := range []aqm.Type{aqm.PI2, aqm.PIE, aqm.CurvyRED, aqm.RED, aqm.TailDrop} {
		ports = append(ports, controlplane.Port{Number: uint32(4 + i), AQM: aqm.Default(kind)})
	}
	controller, err := controlplane.New(controlplane.Config{
		Logger: slog.New(slog.DiscardHandler), StatsInterval: 100 * time.Millisecond,
		Switches: []controlplane.Switch{{Name: "s", Target: address, Ports: ports}},
	})
	require.NoError(t, err)
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(t, controller.Run(t.Context())) })
	t.Cleanup(running.Wait)
	require.Eventually(t, func() bool {
		port := controller.Status().Switches[0].Ports[0]
		return port.Sampled && !port.CountedAt.IsZero()
	}, patience, poll)
	return controller
}

var routePattern = regexp.MustCompile(`"GET (/\w+)"`)

// served adds the routes and metrics of a working controller.
func (p promises) served(t *testing.T, tree fs.FS) {
	controller := control(t, startSwitch(t, p4.V1Model()).address)
	for _, route := range routePattern.FindAllSubmatch(read(t, tree, "controlplane/http.go"), -1) {
		var response *httptest.ResponseRecorder
		require.Eventually(t, func() bool {
			response = httptest.NewRecorder()
			controller.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, string(route[1]), nil))
			return response.Code == http.StatusOK
		}, patience, poll, "%s", route[1])
		kind, _, _ := strings.Cut(response.Header().Get("Content-Type"), ";")
		p.add("route GET %s gives %s", route[1], kind)
	}

	registry := prometheus.NewRegistry()
	registry.MustRegister(controller.Collector())
	families, err := registry.Gather()
	require.NoError(t, err)
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			var labels []string
			for _, label := range metric.GetLabel() {
				name := label.GetName()
				if name == "port" || name == "switch" {
					labels = append(labels, name)
				} else {
					labels = append(labels, name+"="+label.GetValue())
				}
			}
			p.add("metric %s{%s} %s", family.GetName(), strings.Join(labels, ","), family.GetType())
		}
	}
}

// tableWrites returns the entries that the controller writes, in their order.
func tableWrites(t *testing.T) *p4v1.WriteRequest {
	var mu sync.Mutex
	all := &p4v1.WriteRequest{}
	note := func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		write, _ := request.(*p4v1.WriteRequest)
		for _, update := range write.GetUpdates() {
			if update.GetEntity().GetTableEntry() != nil {
				mu.Lock()
				all.Updates = append(all.Updates, update)
				mu.Unlock()
			}
		}
		return handle(ctx, request)
	}
	control(t, startSwitch(t, p4.V1Model(), grpc.UnaryInterceptor(note)).address)
	mu.Lock()
	defer mu.Unlock()
	return all
}

func unpack(t *testing.T, folder, name string) []byte {
	reader, err := gzip.NewReader(bytes.NewReader(read(t, os.DirFS(folder), name+".gz")))
	require.NoError(t, err)
	data, err := io.ReadAll(reader)
	require.NoError(t, err)
	return data
}

func TestTheControllerDrivesTheProgramOfEveryRelease(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		for access, faults := range map[string]p4proxy.Faults{"registers": {}, "probes": {NoRegisters: true}} {
			t.Run(access, func(t *testing.T) {
				t.Parallel()
				s := startSwitch(t, p4.Program{Config: unpack(t, folder, "pi2.json"), P4Info: unpack(t, folder, "pi2.p4info.txtpb")})
				proxy := p4proxy.Start(t, s.address)
				proxy.Set(faults)
				controller := control(t, proxy.Address)
				require.Eventually(t, func() bool {
					for range 10 { // enough for an overload even if a busy machine polls late
						s.send(0)
						s.send(1)
					}
					port := controller.Status().Switches[0].Ports[0]
					return port.Prob > 0.1 && port.Queues.L.Marked > 0 && port.Queues.C.DroppedNotECT > 0
				}, patience, poll, "an overload raises p', marks L and drops from C")
				assert.Equal(t, access, controller.Status().Switches[0].Access)
				assert.Zero(t, proxy.Installs.Load())
			})
		}
	})
}

func TestTheProgramTakesTheTableWritesOfEveryRelease(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		writes := &p4v1.WriteRequest{}
		require.NoError(t, prototext.Unmarshal(unpack(t, folder, "writes.txtpb"), writes))
		writes.ElectionId = &p4v1.Uint128{Low: 1}

		s := startSwitch(t, p4.V1Model())
		conn, err := transport.Security{}.Dial(s.address)
		require.NoError(t, err)
		defer func() { _ = conn.Close() }()
		stub := p4v1.NewP4RuntimeClient(conn)
		stream, err := stub.StreamChannel(t.Context())
		require.NoError(t, err)
		bid := &p4v1.MasterArbitrationUpdate{ElectionId: writes.GetElectionId()}
		require.NoError(t, stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}))
		_, err = stream.Recv()
		require.NoError(t, err)
		_, err = stub.Write(t.Context(), writes)
		require.NoError(t, err)

		s.send(1)
		select {
		case <-s.sentFromL:
		case <-time.After(patience):
			t.Error("the entries no longer send ECT(1) to L")
		}
	})
}

func TestTheRouterOfEveryReleaseCompilesWithTodaysIncludes(t *testing.T) {
	compiler := testenv.Tool(t, "p4c", "p4c-bm2-ss")
	if testing.Short() {
		t.Skip("runs p4c")
	}
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		stem := filepath.Join(t.TempDir(), "router")
		output(t, compiler, "-I", "p4/examples/router", filepath.Join("tests/compat", folder, "router.p4"),
			"-o", stem+".json", "--p4runtime-files", stem+".p4info.txtpb")
		program, err := p4.Load(stem + ".json")
		require.NoError(t, err)
		control(t, startSwitch(t, program).address)
	})
}
