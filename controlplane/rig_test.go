package controlplane_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"flag"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"google.golang.org/grpc"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

// Every fault in these tests must leave no goroutine behind.
func TestMain(m *testing.M) {
	// The tests mostly wait, so one for each core would be too few. The command line still decides.
	_ = flag.Set("test.parallel", "8")
	flag.Parse()
	if testing.Short() { // Under the race detector each takes several times the CPU.
		_ = flag.Set("test.parallel", "3")
	}
	goleak.VerifyTestMain(m)
}

const (
	// patience is far more than anything here takes, even on a crowded machine.
	patience = 20 * time.Second
	linkRate = 2e6
	ms       = time.Millisecond
)

func eventually(t testing.TB, claim string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * ms) {
		require.False(t, time.Now().After(deadline), "never true: %s", claim)
	}
}

// needsPace skips a test whose loop must keep the default pace, which it may
// not under the race detector.
func needsPace(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a machine that keeps up with 16 ms ticks")
	}
}

// bothWays runs a test against registers, and against probes as on bmv2.
func bothWays(t *testing.T, test func(t *testing.T, base p4proxy.Faults)) {
	t.Parallel()
	for name, base := range map[string]p4proxy.Faults{"registers": {}, "probes": {NoRegisters: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, base)
		})
	}
}

// testSwitch is an embedded switch whose port 1 feeds a slow port 2.
type testSwitch struct {
	*softswitch.Switch
	address string
	in      *softswitch.Pipe
}

func startSwitch(t testing.TB, options ...grpc.ServerOption) *testSwitch {
	return startSwitchAt(t, "127.0.0.1:0", options...)
}

func startSwitchAt(t testing.TB, address string, options ...grpc.ServerOption) *testSwitch {
	t.Helper()
	listener, err := net.Listen("tcp", address)
	require.NoError(t, err)
	s := &testSwitch{address: listener.Addr().String(), in: softswitch.NewPipe()}
	s.Switch, err = softswitch.New(softswitch.Config{Ports: []softswitch.Port{
		{Number: 1, Link: s.in}, {Number: 2, Link: softswitch.NewPipe(), Rate: linkRate},
	}})
	require.NoError(t, err)
	go func() { _ = s.Serve(listener, options...) }()
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func proxyTo(t testing.TB, address string, faults p4proxy.Faults) *p4proxy.Proxy {
	proxy := p4proxy.Start(t, address)
	proxy.Set(faults)
	return proxy
}

const (
	notECT     = 0
	ect1       = 1
	packetSize = 500
)

func frame(ecn byte) []byte {
	data := make([]byte, 14+packetSize)
	binary.BigEndian.PutUint16(data[12:], 0x0800)
	data[14], data[15] = 0x45, ecn
	binary.BigEndian.PutUint16(data[16:], packetSize)
	return data
}

// flood offers port 2 a multiple of its rate until stop is called or the test ends.
func (s *testSwitch) flood(t testing.TB, ecn byte, load float64) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var sender sync.WaitGroup
	sender.Go(func() {
		start := time.Now()
		for sent := 0.0; ctx.Err() == nil; time.Sleep(2 * ms) {
			for ; sent < time.Since(start).Seconds()*load*linkRate/8/packetSize; sent++ {
				s.in.Inject(frame(ecn))
			}
		}
	})
	stop = func() {
		cancel()
		sender.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// observe reads a switch without entering its election.
func observe(t testing.TB, address string) *driver.Device {
	t.Helper()
	session, err := driver.Dial(context.Background(), driver.Target{Address: address})
	require.NoError(t, err)
	t.Cleanup(session.Close)
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	device, err := session.Bind(t.Context(), info)
	require.NoError(t, err)
	return device
}

func probOf(t testing.TB, device *driver.Device, port uint32) float64 {
	t.Helper()
	reading, err := device.Reading(t.Context(), port, binding.FieldProb)
	require.NoError(t, err)
	return binding.Prob(reading.Prob)
}

// preset leaves a switch as a controller would that died with port 2 at prob. The entries depend
// on whether the switch serves registers, so pass the address that the next controller will use.
func preset(t testing.TB, address string, config aqm.Config, prob float64) {
	t.Helper()
	device, err := driver.Open(t.Context(), driver.Target{Address: address}, p4.V1Model())
	require.NoError(t, err)
	defer device.Close()
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: 2, AQM: config, DropsUseLink: device.UsesProbes()}}, nil))
	require.NoError(t, device.SetProb(t.Context(), 2, prob))
}

// sluggish is DualPI2 with gains so low that p' stays where it is put, and a tick
// so long that a crowded machine still answers in time.
func sluggish() aqm.Config {
	config := aqm.Default(aqm.DualPI2)
	config.Alpha, config.Beta, config.Tupdate = 1e-4, 1e-4, 50*ms
	return config
}

// configFor manages port 2 of one switch, named "s".
func configFor(address string, config aqm.Config) controlplane.Config {
	return controlplane.Config{
		StatsInterval: 100 * ms,
		Switches:      []controlplane.Switch{{Name: "s", Target: address, Ports: []controlplane.Port{{Number: 2, AQM: config}}}},
	}
}

// replica is a running controller.
type replica struct {
	*controlplane.Controller
	t    testing.TB
	log  *logBuffer
	stop func()
}

func run(t testing.TB, config controlplane.Config) *replica {
	t.Helper()
	r := &replica{t: t, log: &logBuffer{}}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.NewTextHandler(r.log, nil)))
	var err error
	r.Controller, err = controlplane.New(config)
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(t, r.Run(ctx)) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(func() {
		r.stop()
		if t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func (r *replica) first() controlplane.SwitchStatus { return r.Status().Switches[0] }
func (r *replica) port() controlplane.PortStatus    { return r.first().Ports[0] }

func (r *replica) await(state controlplane.State) *replica {
	r.t.Helper()
	eventually(r.t, "state "+string(state), func() bool { return r.first().State == state })
	return r
}

func (r *replica) awaitTicks(count uint64) *replica {
	r.t.Helper()
	goal := r.first().Ticks + count
	eventually(r.t, "ticks are made", func() bool { return r.first().Ticks >= goal })
	return r
}

func (r *replica) awaitLog(text string) {
	r.t.Helper()
	eventually(r.t, "logged "+text, func() bool { return strings.Contains(r.log.String(), text) })
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
