package tests

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

// The suite sends frames in at one port and watches the AQM of the other.
const (
	inPort  = 1
	outPort = 2
)

// patience is how long anything may take on a busy machine.
const patience = 30 * time.Second

// target is a data plane that the packet suite runs on.
type target struct {
	name string
	// start returns nil if it has run the test in another process.
	start func(t *testing.T) *wiring
	// startWithCPUPort is start for a program with a CPU port of its own, if the target can.
	startWithCPUPort func(t *testing.T, cpuPort uint32) *wiring

	runsP4  bool // it has the P4 program's forwarding and probes
	tofino  bool // it runs p4/tna, which differs as docs/tofino.md lists
	guest   bool // it runs the guest include in testdata/guest/wire.p4, not the built-in program
	runts   bool // it can be handed frames that a kernel would not carry
	window  int  // frames that may be sent at once without loss
	samples int  // frames for each measured rate
}

// wiring is a running target.
type wiring struct {
	address string // of P4Runtime
	send    func(frame []byte)
	frames  <-chan []byte
	// shape, if set, gives the out port a rate in bit/s, or with 0 no limit.
	shape func(rate float64)
}

// targets grows in the files of those that need Linux or other tools.
var targets = []target{{name: "switch", start: startOnPipes, startWithCPUPort: pipesWithCPUPort, runsP4: true, runts: true, window: 2048, samples: 200_000}}

func startOnPipes(t *testing.T) *wiring { return pipesWithCPUPort(t, p4.CPUPort) }

func pipesWithCPUPort(t *testing.T, cpuPort uint32) *wiring {
	in, out := softswitch.NewPipe(), softswitch.NewPipe()
	w := serveSwitch(t, in, out, cpuPort)
	w.send, w.frames = in.Inject, out.Frames()
	return w
}

func serveSwitch(t *testing.T, in, out softswitch.Link, cpuPort uint32) *wiring {
	s, err := softswitch.New(softswitch.Config{CPUPort: cpuPort, Ports: []softswitch.Port{{Number: inPort, Link: in}, {Number: outPort, Link: out}}})
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served := make(chan error, 1)
	go func() { served <- s.Serve(listener) }()
	t.Cleanup(func() {
		require.NoError(t, s.Close())
		require.NoError(t, <-served)
	})
	return &wiring{address: listener.Addr().String(), shape: func(rate float64) { require.NoError(t, s.SetRate(outPort, rate)) }}
}

// rig is a target under the driver that the controller uses.
type rig struct {
	target
	*wiring
	device  *driver.Device
	program p4.Program
}

func newRig(t *testing.T, on target, w *wiring) *rig {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	at, program := driver.Target{Address: w.address}, p4.V1Model()
	if on.tofino {
		at.DeviceID, program = stratumDevice, tofinoProgram()
	}
	if on.guest {
		var err error
		program, err = p4.Load("testdata/guest/wire.json")
		require.NoError(t, err)
	}
	device, err := driver.Open(ctx, at, program)
	require.NoError(t, err)
	t.Cleanup(device.Close)
	return &rig{target: on, wiring: w, device: device, program: program}
}

// bare returns an AQM whose every decision follows from p' alone.
func bare(kind aqm.Type) aqm.Config {
	config := aqm.Default(kind)
	config.MinBacklog, config.WatchdogUpdates = 0, 0
	config.StepThresh = aqm.Threshold{Packets: 100_000}
	config.Guard = false // It would drop whenever a busy machine stalls the switch.
	return config
}

func (r *rig) configure(t *testing.T, config aqm.Config, prob float64) {
	t.Helper()
	if r.tofino {
		config, prob = forTofino(config, prob)
	}
	require.NoError(t, r.device.Configure(t.Context(), []binding.Port{{Number: outPort, AQM: config}}, nil))
	require.NoError(t, r.device.SetProb(t.Context(), outPort, prob))
}

func (r *rig) events(t *testing.T) stats.Port {
	t.Helper()
	counts, err := r.device.Events(t.Context(), outPort)
	require.NoError(t, err)
	return counts
}

// pass sends frames and returns those that came out, with what the counters made of it.
// It fails if a frame vanishes uncounted.
func (r *rig) pass(t *testing.T, frames ...[]byte) (out [][]byte, counts stats.Port) {
	t.Helper()
	before := r.events(t)
	for sent := 0; sent < len(frames); {
		for range min(r.window, len(frames)-sent) {
			r.send(frames[sent])
			sent++
		}
		counts = r.settle(t, before, sent)
		for uint64(len(out)) < counts.L.Forwarded+counts.C.Forwarded {
			out = append(out, r.next(t))
		}
	}
	// A packet is counted as marked a moment after it is counted as forwarded.
	return out, r.events(t).Sub(before)
}

func (r *rig) settle(t *testing.T, before stats.Port, sent int) stats.Port {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		counts := r.events(t).Sub(before)
		gone := counts.L.Forwarded + counts.C.Forwarded + counts.L.Dropped() + counts.C.Dropped()
		if gone == uint64(sent) {
			return counts
		}
		require.Truef(t, time.Now().Before(deadline), "sent %d frames, but the counters account for %d", sent, gone)
	}
}

func (w *wiring) next(t *testing.T) []byte {
	t.Helper()
	select {
	case frame := <-w.frames:
		return frame
	case <-time.After(patience):
		require.FailNow(t, "a frame did not come out")
		return nil
	}
}
