package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// mixed has a little of every kind of traffic.
const mixed = `
link: {rate: 20mbit, rtt: 10ms}
flows:
  - {cc: prague}
  - {cc: dctcp, rtt: 30ms}
  - {cc: cubic, ecn: true}
  - {cc: reno}
  - {cc: cbr, rate: 1mbit, dscp: ef}
  - {cc: web, interarrival: 20ms, max_size: 50kB}
duration: 3s`

func parse(t testing.TB, text string, sets ...string) []*scenario.Scenario {
	t.Helper()
	file, err := scenario.Parse("test", []byte(text), sets...)
	require.NoError(t, err)
	return file.Runs
}

func run(t testing.TB, text string, sets ...string) *result.Result {
	t.Helper()
	r, err := Run(t.Context(), parse(t, text, sets...)[0], Options{})
	require.NoError(t, err)
	return r
}

func TestTheSameSeedGivesTheSameResultAndAnotherDoesNot(t *testing.T) {
	for _, kind := range []string{"dualpi2", "taildrop", "fq_codel"} {
		first := run(t, mixed, "aqm="+kind)
		assert.Equal(t, first, run(t, mixed, "aqm="+kind))
		assert.NotEqual(t, first.Flows, run(t, mixed, "aqm="+kind, "seed=2").Flows)
	}
}

func TestEveryPacketIsAccountedForUnderEveryAQM(t *testing.T) {
	for _, kind := range []string{"dualpi2", "pi2", "pie", "curvy-red", "red", "taildrop", "codel", "fq_codel", "linux-dualpi2"} {
		// With every flow stopped early, the queues end empty.
		r := run(t, mixed, "aqm={type: "+kind+", limit: 40}", "flows.*.stop=2s", "duration=60s")
		l, c := r.Queues.L, r.Queues.C
		assert.Equal(t, l.Arrived, l.Forwarded+l.Dropped, kind)
		assert.Equal(t, c.Arrived, c.Forwarded+c.Dropped, kind)
		assert.Positive(t, l.DroppedAtLimit+c.DroppedAtLimit, kind)
		assert.Equal(t, r.Scenario.AQM.Type.Dual(), l.Arrived > 0, kind)
		var delivered, lost int64
		for _, flow := range r.Flows {
			delivered, lost = delivered+flow.Delivered, lost+flow.Lost
		}
		assert.Equal(t, []int64{r.Packets, l.Dropped + c.Dropped, 0}, []int64{delivered, lost, r.UnexplainedLoss}, kind)
		assert.Equal(t, r.Groups[5].Started, r.Groups[5].Completed, kind)
	}
}

func TestCBRSendsAtItsRateOnlyBetweenItsStartAndStop(t *testing.T) {
	r := run(t, `
link: {rate: 10mbit, rtt: 10ms}
flows: {cc: cbr, rate: 7mbit, packet_size: 700, start: 1s, stop: 3s}
duration: 4s
interval: 1s`)
	assert.InDeltaSlice(t, []float64{0, 7, 7, 0}, r.Series.Flows[0], 0.01)
	assert.Zero(t, r.Queues.C.Delay.Max)
}

func TestTheLinkFollowsItsSteps(t *testing.T) {
	r := run(t, `
link: {rate: 12mbit, rtt: 10ms, steps: [{at: 2s, rate: 3mbit}, {at: 3s, rate: 24mbit}]}
aqm: taildrop
flows: {cc: cbr, rate: 30mbit}
duration: 4s
warmup: 1s
interval: 1s`)
	assert.InDeltaSlice(t, []float64{12, 12, 3, 24}, r.Series.C.Throughput, 0.1)
	assert.InDelta(t, 1, r.Utilization, 0.002)
}

func TestAFullBufferDelaysPacketsByItsLengthOverTheRate(t *testing.T) {
	r := run(t, "{link: {rate: 12mbit, rtt: 0}, aqm: {type: taildrop, limit: 50}, flows: {cc: cbr, rate: 24mbit}, duration: 3s, warmup: 1s}")
	assert.InDelta(t, 50, r.Queues.C.Delay.Mean, 1)
	assert.InDelta(t, 50, r.Queues.C.Backlog, 1)
	assert.InDelta(t, 0.5, r.Queues.C.DropRate, 0.001)
	assert.Equal(t, r.Queues.C.Dropped, r.Queues.C.DroppedAtLimit)
}

func TestAShortTransferOnAnIdleLinkTakesAHandshakeAndSlowStart(t *testing.T) {
	for size, rounds := range map[string]float64{"1B": 2, "14600B": 2, "14601B": 3, "100kB": 4} {
		r := run(t, "{link: {rate: 10gbit, rtt: 100ms}, flows: {cc: web, transport: reno}, duration: 3s}",
			"flows.0.min_size="+size, "flows.0.max_size="+size)
		assert.InDelta(t, 100*rounds, r.Groups[0].Completion.Mean, 0.2, size)
	}
}

func TestWebArrivalsArePoissonAndSizesPareto(t *testing.T) {
	r := run(t, "{link: {rate: 1gbit, rtt: 1ms}, aqm: codel, flows: {cc: web, interarrival: 2ms, max_size: 100kB}, duration: 8s}")
	assert.InDelta(t, 4000, r.Groups[0].Started, 200)
	// The share above a size is (1000/size)^0.9.
	for size, want := range map[int64]float64{999: 1, 2000: 0.536, 10_000: 0.126, 100_000: 0} {
		above := 0.0
		for _, c := range r.Completions {
			if c.Bytes > size {
				above++
			}
		}
		assert.InDelta(t, want, above/float64(len(r.Completions)), 0.02, size)
	}
}

func TestEveryAQMIsOfferedTheSameWebTraffic(t *testing.T) {
	bytesOf := func(kind string) (total int64) {
		for _, c := range run(t, mixed, "aqm="+kind, "flows.*.stop=2s", "duration=60s").Completions {
			total += c.Bytes
		}
		return total
	}
	assert.Equal(t, bytesOf("pie"), bytesOf("fq_codel"))
}

func TestTheCaptureHoldsEveryForwardedPacketWithItsMark(t *testing.T) {
	var file bytes.Buffer
	r, err := Run(t.Context(), parse(t, mixed)[0], Options{Pcap: &file})
	require.NoError(t, err)
	reader, err := pcapgo.NewReader(&file)
	require.NoError(t, err)
	var packets, marked, expedited int64
	for {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		ip, ok := gopacket.NewPacket(data, layers.LinkTypeEthernet, gopacket.Default).NetworkLayer().(*layers.IPv4)
		require.True(t, ok)
		require.Equal(t, info.Length, 14+int(ip.Length))
		_, checksum := ip.VerifyChecksum()
		require.True(t, checksum.Valid)
		packets++
		marked += int64(ip.TOS & (ip.TOS >> 1) & 1)
		if ip.TOS>>2 == 46 {
			expedited++
		}
	}
	assert.Equal(t, []int64{r.Packets, r.Queues.L.Marked + r.Queues.C.Marked, r.Flows[4].Delivered}, []int64{packets, marked, expedited})
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space") }

func TestACaptureThatCannotBeWrittenFailsTheRun(t *testing.T) {
	_, err := Run(t.Context(), parse(t, mixed)[0], Options{Pcap: fullDisk{}})
	assert.ErrorContains(t, err, "no space")
}

func TestASweepGivesWhatItsRunsGiveAloneAndInOrder(t *testing.T) {
	runs := parse(t, mixed, "sweep.aqm=[pie, dualpi2, codel]", "duration=1s")
	var elapsed time.Duration
	results, err := Sweep(t.Context(), runs, Options{Progress: func(total time.Duration) { elapsed = total }})
	require.NoError(t, err)
	assert.Equal(t, 3*time.Second, elapsed)
	require.Len(t, results, 3)
	for i, s := range runs {
		alone, err := Run(t.Context(), s, Options{})
		require.NoError(t, err)
		assert.Equal(t, alone, results[i])
	}
}

func TestAnInterruptedSweepKeepsTheRunsThatFinished(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	results, err := Sweep(ctx, parse(t, mixed, "sweep.duration=[1s, 24h, 24h]"), Options{Progress: func(total time.Duration) {
		if total > time.Second {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.Len(t, results, 1)
}

func TestAScenarioBuiltInGoIsValidatedToo(t *testing.T) {
	s := scenario.New()
	s.Link.Rate, s.Flows = 1e6, []scenario.Flow{{CC: scenario.Reno, Count: 1}}
	_, err := Run(t.Context(), s, Options{})
	assert.ErrorContains(t, err, "flows.0.packet_size")
}

func TestOptionsThatContradictTheScenarioAreRefused(t *testing.T) {
	program := p4.V1Model()
	s := parse(t, mixed, "aqm=codel")[0]
	require.ErrorContains(t, Check(s, Options{Program: &program}), "codel is a baseline")
	require.ErrorContains(t, Check(s, Options{Program: &program, RTL: true}), "does not run a P4 program")
	require.ErrorContains(t, Check(s, Options{Waves: "w.vcd"}), "only the FPGA core")
	_, err := Sweep(t.Context(), []*scenario.Scenario{s, s}, Options{Pcap: io.Discard})
	assert.ErrorContains(t, err, "a single run")
}

func TestAWebLoadThatNeverClearsIsBoundedAndNoted(t *testing.T) {
	r := run(t, "{link: {rate: 1kbit, rtt: 10ms}, aqm: codel, flows: {cc: web, interarrival: 1us}, duration: 110ms}")
	var table strings.Builder
	require.NoError(t, result.WriteTable(&table, r))
	assert.Contains(t, table.String(), fmt.Sprintf("note: %d web transfers never began", r.Groups[0].Started-maxWebConnections))
}

func TestExtremeSettingsRunToTheEnd(t *testing.T) {
	for _, sets := range [][]string{
		{"link.rtt=0"},
		{"link.rate=1kbit", "flows.4.rate=1kbit", "duration=10m"},
		{"link={rate: 1000gbit, rtt: 1us}", "duration=1ms", "flows=[{cc: prague}, {cc: reno}]", "flows.*.packet_size=9000"},
		{"link.rtt=10s", "duration=1m"},
		{"aqm.limit=1"},
		{"flows.*.packet_size=64", "duration=200ms"},
		{"controller.delay=1s"},
		{"flows.0.count=2000", "duration=200ms"},
	} {
		r := run(t, mixed, sets...)
		assert.Positive(t, r.Packets, sets)
		assert.LessOrEqual(t, r.Utilization, 1.0, sets)
		assert.Zero(t, r.UnexplainedLoss, sets)
		assert.NoError(t, result.WriteJSON(io.Discard, r), sets)
	}
}

func TestALongerRunAllocatesNothingForItsExtraPackets(t *testing.T) {
	measure := func(duration string) (allocations, packets float64) {
		s := parse(t, mixed, "duration="+duration, "interval="+duration)[0]
		allocations = testing.AllocsPerRun(1, func() {
			r, err := Run(t.Context(), s, Options{})
			require.NoError(t, err)
			packets = float64(r.Packets)
		})
		return allocations, packets
	}
	few, fewPackets := measure("5s")
	many, manyPackets := measure("50s")
	// What remains is pools and histograms that reach a new extreme.
	assert.Less(t, (many-few)/(manyPackets-fewPackets), 0.005)
}
