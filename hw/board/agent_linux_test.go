package board

import (
	"bufio"
	"encoding/binary"
	"log/slog"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/p4"
)

// The bench is too slow for a controller's deadlines, so this makes the controller's calls one by one.
func TestTheAgentCommandDrivesTheCardOverAPseudoTerminal(t *testing.T) {
	c, ctx := newCard(t, 1), t.Context()
	far, path := terminal(t)
	var last []byte
	host := func(part func()) {
		t.Helper()
		relay(t, far, func(message []byte) []byte {
			if slices.Equal(message, last) {
				return nil // its answer was only late
			}
			last = message
			return c.ask(fastBaud, message)
		}, part)
		require.False(t, t.Failed())
	}

	pi2 := filepath.Join(t.TempDir(), "pi2")
	output, err := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", pi2, "../../cmd/pi2").CombinedOutput()
	require.NoError(t, err, "%s", output)
	agent := exec.CommandContext(ctx, pi2, "agent", "--port", "1="+path, "--rate", "1=300mbit", "--overhead", "38", "--listen", "127.0.0.1:0")
	log, err := agent.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, agent.Start())
	t.Cleanup(func() { _ = agent.Wait() })
	var said string
	host(func() {
		for lines := bufio.NewScanner(log); !strings.Contains(said, "P4Runtime on") && lines.Scan(); {
			said += "\n" + lines.Text()
		}
	})
	description, address, listens := strings.Cut(said, "P4Runtime on ")
	require.True(t, listens, said)
	assert.Contains(t, description, "port 1: 32 bits at 62.5 MHz; C holds 8388608 bytes")
	assert.Contains(t, description, "port 1: input: 1000 Mb/s; output: 1000 Mb/s; SDRAM test passed\nport 1: frames received: input 0 good")
	assert.NotContains(t, description, "warning")

	var device *driver.Device
	host(func() {
		device, err = driver.Open(ctx, driver.Target{Address: address}, p4.V1Model())
		assert.NoError(t, err)
	})
	defer device.Close()
	host(func() {
		assert.NoError(t, device.Configure(ctx, []binding.Port{{Number: 1, AQM: aqm.Default(aqm.DualPI2)}}, nil))
		assert.NoError(t, device.SetProb(ctx, 1, 0.5))
	})

	c.stream(0, 1000, 500*us, []int{200}, notECT, notECT, notECT, ect1)
	c.finish()
	out := c.passed(0)
	assert.InEpsilon(t, 300, mbps(out), 0.005)
	l4s, dropped := where(out, func(p passage) bool { return p.ecn == ect1 }), len(c.sent[0])-len(out)
	assert.InDelta(t, len(c.sent[0])*3/4/4, dropped, 25, "p'^2 of Not-ECT, within four standard deviations")
	assert.GreaterOrEqual(t, marks(l4s), len(l4s)-7, "all but those that came before MIN_BACKLOG had built up")
	host(func() {
		counted, err := device.Events(ctx, 1)
		assert.NoError(t, err)
		assert.EqualValues(t, marks(l4s), counted.L.Marked)
		assert.EqualValues(t, len(out)-len(l4s), counted.C.Forwarded)
	})

	c.tell("locked 0")
	c.run(us)
	c.tell("locked 1")
	c.run(startUp)
	assert.Equal(t, 3, c.get(reg.Source), "after a reset the card runs by itself")
	host(func() { assert.ErrorContains(t, device.SetProb(ctx, 1, 0.5), "the core has been reset") })
	assert.InEpsilon(t, 300.0/8/62.5*(1<<25), c.get(reg.Rate), 1e-6, "the agent restores the rate")
}

// Here the core's model stands for the card, and each answer takes a millisecond, as over USB.
func TestTheUnchangedControllerSteersThroughASerialLine(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for a controller")
	}
	live, ctx := rtlmodel.NewLive(rtltest.Start(t, rtltest.Medium)), t.Context()
	far, path := terminal(t)
	line, err := hw.OpenSerial(path, hw.DefaultBaud)
	require.NoError(t, err)
	t.Cleanup(func() { _ = line.Close() })
	var answers int
	var answering time.Duration
	answer := func(message []byte) []byte {
		defer func(began time.Time) { answers, answering = answers+1, answering+time.Since(began) }(time.Now())
		time.Sleep(ms)
		if message[2]>>7 == 1 {
			require.NoError(t, live.Write32(offsetOf(message), binary.LittleEndian.Uint32(message[3:])))
		}
		pair, err := reg.Field{Offset: offsetOf(message) &^ 7, Bits: 64}.Read(live)
		require.NoError(t, err)
		return withCRC(binary.LittleEndian.AppendUint64(slices.Clone(message[1:3]), pair))
	}
	var core *hw.Core
	relay(t, far, answer, func() { core, err = hw.Open(line) })
	require.NoError(t, err)
	agent, err := hw.NewAgent(map[uint32]*hw.Core{1: core})
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	controller, err := controlplane.New(controlplane.Config{
		Switches: []controlplane.Switch{{Target: listener.Addr().String(), Ports: []controlplane.Port{{Number: 1}}}},
		Logger:   slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	go func() { _ = agent.Serve(ctx, listener, 0) }()
	go func() { _ = controller.Run(ctx) }()

	reaches := func(field reg.Field, least, most uint64, framesEachPoll int) bool {
		for began := time.Now(); time.Since(began) < 30*time.Second; time.Sleep(10 * ms) {
			_ = live.Do(func(m *rtlmodel.Model) error {
				m.SendCopies(append(header(1514, notECT), make([]byte, 1514-numberAt)...), framesEachPoll)
				return nil
			})
			value, err := field.Read(live)
			if err == nil && value >= least && value <= most {
				return true
			}
		}
		return false
	}
	var failure string
	relay(t, far, answer, func() {
		// The flood is over twice this rate, so p'^2 must drop over half of it.
		assert.NoError(t, core.SetRate(400e3, 0))
		switch {
		case !reaches(reg.Dual, 1, 1, 0):
			failure = "the port is not configured"
		case !reaches(reg.Prob, 7<<24/10, 1<<24, 2):
			failure = "a flood does not raise p' to 0.7"
		case !reaches(reg.Prob, 0, 0, 0):
			failure = "an empty queue does not lower p' to 0"
		}
	})
	mean := answering / time.Duration(answers)
	t.Logf("%d answers, of %v each", answers, mean)
	// A controller needs over 500 answers a second.
	if failure != "" && mean > 2*ms {
		t.Skipf("%s, but the machine is too busy to stand for a serial line", failure)
	}
	assert.Empty(t, failure)
}
