package lab_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/lab"
)

const trickle = `
link: {rate: 5mbit, rtt: 10ms}
flows: [{cc: cbr, rate: 1200kbit, ecn: ect1}]
duration: 1s
`

func TestAScenariosKeysTakeEffect(t *testing.T) {
	testenv.Slow(t)
	onEachSwitch(t, func(t *testing.T, on string) {
		together(t, map[string]func(*testing.T){
			"flows start and stop":      func(t *testing.T) { flowsStartAndStop(t, on) },
			"the rate steps":            func(t *testing.T) { theRateSteps(t, on) },
			"each flow has its RTT":     func(t *testing.T) { eachFlowHasItsRTT(t, on) },
			"packets are as asked":      func(t *testing.T) { packetsAreAsAsked(t, on) },
			"the controller is stopped": func(t *testing.T) { theControllerIsStopped(t, on) },
		})
	})
}

func flowsStartAndStop(t *testing.T, on string) {
	r := run(t, parse(t, `
link: {rate: 5mbit, rtt: 10ms}
flows: [{cc: reno, start: 1s, stop: 2s}, {cc: dctcp, start: 1s, stop: 2s}]
duration: 3500ms
windows: [{name: before, to: 1s}, {name: during, from: 1s, to: 2s}, {name: after, from: 3s, to: 3500ms}]
`), lab.Options{On: on})
	for flow := range 2 {
		assert.Zero(t, r.Windows["before"].Flows[flow].Delivered)
		if !starved(t, r.stalls) {
			assert.Positive(t, r.Windows["during"].Flows[flow].Delivered)
			assert.Zero(t, r.Windows["after"].Flows[flow].Delivered)
		}
	}
	r.assertLossesExplained(t)
}

func theRateSteps(t *testing.T, on string) {
	r := run(t, parse(t, `
link: {rate: 2mbit, rtt: 10ms, steps: [{at: 1500ms, rate: 6mbit}]}
aqm: {type: taildrop, limit: 30}
flows: [{cc: cbr, rate: 8mbit}]
duration: 3500ms
windows: [{name: slow, to: 1500ms}, {name: fast, from: 2s, to: 3500ms}]
`), lab.Options{On: on})
	if !starved(t, r.stalls) {
		assert.InEpsilon(t, 2, r.Windows["slow"].Flows[0].Throughput, 0.4)
		assert.InEpsilon(t, 6, r.Windows["fast"].Flows[0].Throughput, 0.4)
	}
	assert.Positive(t, r.Queues.C.DroppedAtLimit)
	r.assertLossesExplained(t)
}

// In 1.5 s, a handshake of 0.8 s leaves time for the initial window and no more.
func eachFlowHasItsRTT(t *testing.T, on string) {
	r := run(t, parse(t, `
link: {rate: 5mbit, rtt: 10ms}
flows: [{cc: cubic, rtt: 800ms}, {cc: scalable, rtt: 800ms}, {cc: prague}]
duration: 1500ms
`), lab.Options{On: on})
	assert.LessOrEqual(t, r.Flows[0].Delivered, int64(13), "a handshake and one window")
	assert.LessOrEqual(t, r.Flows[1].Delivered, int64(31), "two windows")
	if !starved(t, r.stalls) {
		assert.Greater(t, r.Flows[2].Delivered, int64(50))
	}
}

func packetsAreAsAsked(t *testing.T, on string) {
	s := parse(t, `
link: {rate: 5mbit, rtt: 10ms}
aqm: {type: taildrop, limit: 100}
flows:
  - {cc: cubic, packet_size: 1000B}
  - {cc: reno, ecn: true, dscp: 10, packet_size: 3000B}
  - {cc: prague, dscp: 45, packet_size: 500B}
  - {cc: cbr, rate: 50kbit, ecn: ce, packet_size: 64B}
duration: 1s
`)
	var file bytes.Buffer
	r := run(t, s, lab.Options{On: on, Pcap: &file})

	reader, err := pcapgo.NewReader(&file)
	require.NoError(t, err)
	type kind struct {
		protocol layers.IPProtocol
		tos      uint8
		size     int
	}
	seen, total := map[kind]int{}, int64(0)
	for ; ; total++ {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		assert.WithinDuration(t, time.Now(), info.Timestamp, time.Minute)
		ip := gopacket.NewPacket(data, reader.LinkType(), gopacket.Lazy).NetworkLayer().(*layers.IPv4)
		assert.Equal(t, info.Length, 14+int(ip.Length))
		seen[kind{ip.Protocol, ip.TOS, int(ip.Length)}]++
	}
	for _, flow := range s.Flows {
		protocol := layers.IPProtocolUDP
		if flow.CC.IsClassic() {
			protocol = layers.IPProtocolTCP
		}
		assert.Positive(t, seen[kind{protocol, uint8(flow.DSCP)<<2 | uint8(flow.ECN), flow.PacketSize}], "%s among %v", flow.CC, seen)
	}
	// The capture goes on while the queue drains.
	assert.GreaterOrEqual(t, total, r.Packets)
}

func theControllerIsStopped(t *testing.T, on string) {
	r := run(t, parse(t, trickle+`
controller: {stop: 500ms, restart: 1500ms}
windows: [{name: without, from: 1s, to: 1500ms}, {name: again, from: 2500ms, to: 3500ms}]
`, "duration=3500ms", "flows.0.burst=4"), lab.Options{On: on})
	without, again := r.Windows["without"], r.Windows["again"]
	assert.Nil(t, without.Probability)
	if starved(t, r.stalls) {
		return
	}
	assert.Positive(t, without.Queues.L.Fallback)
	assert.Less(t, again.Queues.L.Fallback, again.Queues.L.Arrived/2)
	assert.Less(t, r.Queues.L.Delay.Mean, 100.0)
	// A lone packet on an idle link waits for nothing; in bursts of four the mean is 3.6 ms.
	assert.Greater(t, r.Queues.L.Delay.Mean, 2.0)
}

// The program is given another EtherType for IPv4, so that it takes the
// flow for something other than IP and leaves it in C.
func TestTheUsersOwnProgramRuns(t *testing.T) {
	program := p4.V1Model()
	edited := bytes.ReplaceAll(program.Config, []byte(`"0x0800"`), []byte(`"0x0801"`))
	require.NotEqual(t, program.Config, edited)
	program.Config = edited
	onEachSwitch(t, func(t *testing.T, on string) {
		r := run(t, parse(t, trickle, "duration=300ms"), lab.Options{On: on, Program: &program})
		assert.Zero(t, r.Queues.L.Arrived)
		assert.Positive(t, r.Queues.C.Forwarded)
	})
}

func TestAProgramThatCannotRunIsReported(t *testing.T) {
	program := p4.Program{Config: []byte("{}"), P4Info: nil}
	onEachSwitch(t, func(t *testing.T, on string) {
		_, err := lab.Run(t.Context(), parse(t, trickle), lab.Options{On: on, Program: &program})
		require.Error(t, err)
		assert.NotContains(t, err.Error(), "without a result")
	})
}

func TestAMissingBmv2IsNamedWithTheRemedy(t *testing.T) {
	testenv.Need(t, "netns", netlab.Available())
	t.Setenv("PATH", t.TempDir())
	_, err := lab.Run(t.Context(), parse(t, trickle), lab.Options{On: "bmv2"})
	assert.ErrorContains(t, err, "simple_switch_grpc is not on PATH: install bmv2")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestACaptureThatCannotBeWrittenFailsTheRun(t *testing.T) {
	testenv.Need(t, "netns", netlab.Available())
	_, err := lab.Run(t.Context(), parse(t, trickle, "duration=100ms"), lab.Options{On: "switch", Pcap: fullDisk{}})
	assert.ErrorContains(t, err, "write the capture: no space left")
}

// The test has a PID namespace of its own, in which any process left over would show.
func TestAnInterruptedRunLeavesNothingBehind(t *testing.T) {
	onEachSwitch(t, func(t *testing.T, on string) {
		if !netlabtest.Enter(t) {
			return
		}
		skipWithoutOwnProc(t)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var during []string
		_, err := lab.Run(ctx, parse(t, trickle, "duration=1h"), lab.Options{On: on, Progress: func(time.Duration) {
			if during == nil {
				during = processes(t)
			}
			cancel()
		}})
		assert.ErrorIs(t, err, context.Canceled)
		assert.Greater(t, len(during), 1)
		assert.Equal(t, []string{"/proc/1"}, processes(t))
	})
}

func processes(t *testing.T) []string {
	t.Helper()
	all, err := filepath.Glob("/proc/[0-9]*")
	require.NoError(t, err)
	return all
}

func TestABmv2ThatDiesMidRunIsBlamed(t *testing.T) {
	testenv.Tool(t, "bmv2", netlab.Bmv2Binary)
	if !netlabtest.Enter(t) {
		return
	}
	skipWithoutOwnProc(t)
	_, err := lab.Run(t.Context(), parse(t, trickle, "duration=1m"), lab.Options{On: "bmv2", Progress: func(time.Duration) {
		for _, process := range processes(t) {
			binary, _ := os.Readlink(process + "/exe")
			if filepath.Base(binary) == netlab.Bmv2Binary {
				pid, _ := strconv.Atoi(filepath.Base(process))
				_ = syscall.Kill(pid, syscall.SIGKILL) // It may be dying already.
			}
		}
	}})
	assert.ErrorContains(t, err, "bmv2 died (signal: killed)")
}

// skipWithoutOwnProc makes sure that processes lists this test's and no others.
func skipWithoutOwnProc(t *testing.T) {
	t.Helper()
	self, _ := os.Readlink("/proc/self")
	if self != "1" {
		t.Skip("cannot mount a /proc of its own here")
	}
}
