package tofino

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrttest"
	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const (
	// port is in pipe 2, and is not the first of its group. Packets come in by pipe 1.
	port, inPort = 266, 136
	agentID      = 7
	patience     = time.Minute
	ms           = time.Millisecond
)

// rig is an agent in front of a stand-in.
type rig struct {
	*bfrttest.Switch
	agent   Agent
	address string
	stop    func()
	log     journal
	// now is the chip's clock. The stand-in's lock guards it.
	now time.Duration
}

type journal struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (j *journal) Write(data []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(data)
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

func listen(t *testing.T, address string) *net.TCPListener {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener.(*net.TCPListener)
}

// newRig starts the stand-in, but not yet the agent.
func newRig(t *testing.T, options bfrttest.Options) *rig {
	if options.Ports == nil {
		options.Ports = []uint32{8, inPort, port, 392}
	}
	r := &rig{Switch: bfrttest.Start(t, options), address: "127.0.0.1:0"}
	r.agent = Agent{Switch: bfrt.Target{Address: r.Address, ClientID: agentID}, Log: slog.New(slog.NewTextHandler(&r.log, nil))}
	t.Cleanup(func() { t.Log(&r.log) })
	return r
}

func (r *rig) start(t *testing.T) *rig {
	listener := listen(t, r.address)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- r.agent.Serve(ctx, listener) }()
	r.address, r.stop = listener.Addr().String(), sync.OnceFunc(func() {
		cancel()
		assert.NoError(t, <-done)
		_ = listener.Close()
	})
	t.Cleanup(r.stop)
	return r
}

func startRig(t *testing.T) *rig { return newRig(t, bfrttest.Options{}).start(t) }

// drive becomes the primary, and leaves each step to the test.
func (r *rig) drive(t *testing.T) *driver.Device {
	session, err := driver.Dial(t.Context(), driver.Target{Address: r.address})
	require.NoError(t, err)
	t.Cleanup(session.Close)
	require.NoError(t, session.Join())
	for session.Standing().Role != driver.Primary {
		select {
		case <-session.Changed():
			if session.Standing().Role == driver.Vacant {
				require.NoError(t, session.Bid())
			}
		case <-time.After(patience):
			require.FailNow(t, "not elected", "%s", &r.log)
		}
	}
	installed, err := session.Installed(t.Context())
	require.NoError(t, err)
	device, err := session.Bind(t.Context(), installed.Info)
	require.NoError(t, err)
	return device
}

func dualPI2(number uint32, rate float64) binding.Port {
	return binding.Port{Number: number, Rate: rate, AQM: aqm.Default(aqm.DualPI2)}
}

func configure(t *testing.T, device *driver.Device, ports ...binding.Port) {
	t.Helper()
	require.NoError(t, device.Configure(t.Context(), ports, nil))
}

// control runs a controller until the test ends, or until stop.
func (r *rig) control(t *testing.T, config controlplane.Switch) (controller *controlplane.Controller, stop func()) {
	config.Name, config.Target, config.Thrift = "tofino", r.address, controlplane.ThriftAuto
	controller, err := controlplane.New(controlplane.Config{Switches: []controlplane.Switch{config}, Logger: r.agent.Log})
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- controller.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(t, <-done)
	})
	t.Cleanup(stop)
	return controller, stop
}

func managing(number uint32, rate float64) controlplane.Switch {
	return controlplane.Switch{Ports: []controlplane.Port{{Number: number, Rate: rate}}}
}

func awaitProblem(t *testing.T, controller *controlplane.Controller, text string) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		status := controller.Status().Switches[0]
		assert.Contains(t, fmt.Sprint(status.Error, status.Problems), text)
	}, patience, 5*ms)
}

func (r *rig) locked(f func()) {
	r.Lock()
	defer r.Unlock()
	f()
}

func (r *rig) setting(table string, number uint32, queue int) (values bfrt.Values) {
	r.locked(func() { values = maps.Clone(r.Setting(table, number, queue)) })
	return values
}

// awaitUpdates waits until a controller has written the port's p' twice more.
func (r *rig) awaitUpdates(t *testing.T) {
	t.Helper()
	word := func() (word uint64) {
		r.locked(func() { word = r.Chip.Register(0, "pi2_prob")[port] })
		return word
	}
	for range 2 {
		before := word()
		require.Eventually(t, func() bool { return word() != before }, patience, 5*ms)
	}
}

// wire forwards inPort to the port, as an operator's own client does.
func (r *rig) wire(t *testing.T) {
	client, err := bfrt.Dial(t.Context(), bfrt.Target{Address: r.Address, ClientID: 1})
	require.NoError(t, err)
	defer client.Close()
	client.Program = "pi2"
	table, err := client.Programs["pi2"].Find("wire")
	require.NoError(t, err)
	entry := bfrt.Entry{Table: table, Key: bfrt.Values{"from": uint64(inPort)}, Action: "forward", Data: bfrt.Values{"port": uint64(port)}}
	require.NoError(t, client.Write(bfrt.AllPipes, bfrtpb.Update_INSERT, entry)[0])
}

var fullFrames = [2][]byte{
	binding.C: testframe.UDP{}.Sized(1500).Bytes(),
	binding.L: testframe.UDP{ECN: testframe.ECT1}.Sized(1500).Bytes(),
}

// A full frame takes 20 cells. The program counts 19 as sent, as it leaves the bridge header out.
const frameCells, sentCells = 20, 19

// send offers full frames to a queue of the port. The caller holds the lock.
func (r *rig) send(queue, frames int) {
	for range frames {
		r.Chip.Receive(r.now, inPort, &datapath.Packet{Data: bytes.Clone(fullFrames[queue]), Length: len(fullFrames[queue])})
	}
}

// depart lets the port's next packet leave after a while. The caller holds the lock.
func (r *rig) depart(after time.Duration) {
	r.now += after
	r.Chip.Dequeue(r.now, port)
}
