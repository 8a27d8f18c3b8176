package lab_test

import (
	"errors"
	"net"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch"
)

// The numbers of the flows. Ours is the rig's first.
const (
	ourPrague = iota
	theirPrague
	iperfCubic
	interopFlows
)

// Here `pi2 switch` is a plain bump in the wire: the veth pairs keep their offloads, and
// acknowledgements cross the switch and its delay line.
func TestOurPragueGetsTheRateThatL4STeamsDoesBesideIperf(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "iperf3", "iperf3")
	testenv.Tool(t, "udp_prague", "udp_prague_sender")
	testenv.Tool(t, "udp_prague", "udp_prague_receiver")
	netlabtest.Binary(t)
	if !netlabtest.Enter(t) {
		return
	}
	r := newRig(t, "switch", 40*units.Mbit, testbed.Layout{BothWays: true, Offloads: true})
	r.startPrimary()
	var bytes [interopFlows]atomic.Int64
	tap, err := r.network.Tap(64, func(m netlab.Message) {
		packet := testbed.Identify(m.Data)
		if packet.Flow >= 0 && packet.Flow < interopFlows {
			bytes[packet.Flow].Add(int64(packet.Bytes))
		}
	})
	require.NoError(t, err)
	measure := func(what string) (rates [interopFlows]float64) {
		const warmup, length = 5 * time.Second, 20 * time.Second
		time.Sleep(warmup)
		for i := range bytes {
			bytes[i].Store(0)
		}
		s := r.measure(what, length)
		for i := range bytes {
			rates[i] = 8 * float64(bytes[i].Load()) / 1e6 / length.Seconds()
		}
		t.Logf("%s: ours %.1f, udp_prague %.1f, iperf3 %.1f Mb/s", what, rates[ourPrague], rates[theirPrague], rates[iperfCubic])
		assert.Greater(t, s.utilization, 0.97)
		assert.Less(t, s.L.Delay.Mean(), time.Millisecond)
		assert.InDelta(t, 14, units.Milliseconds(s.C.Delay.Mean()), 4)
		assert.Zero(t, s.L.Dropped())
		return rates
	}

	startIperf(t, r)
	stopTheirs := startUDPPrague(t, r)
	theirs := measure("udp_prague and iperf3")[theirPrague]
	r.start(scenario.NewFlow(scenario.Prague))
	both := measure("all three")
	stopTheirs()
	ours := measure("our Prague and iperf3")[ourPrague]

	assert.InEpsilon(t, theirs, ours, 0.25)
	assert.InEpsilon(t, both[theirPrague], both[ourPrague], 0.25)
	assert.Zero(t, tap.Close())
}

func TestL4STeamsPragueFillsALinkThatSendsInBursts(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "udp_prague", "udp_prague_sender")
	testenv.Tool(t, "udp_prague", "udp_prague_receiver")
	netlabtest.Binary(t)
	if !netlabtest.Enter(t) {
		return
	}
	file, err := scenario.Load("bursty-service")
	require.NoError(t, err)
	link := file.Runs[0].Link
	network, err := testbed.NewNetwork(testbed.Layout{BothWays: true})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, network.Close()) })
	in, err1 := softswitch.OpenInterface(testbed.InInterface)
	out, err2 := softswitch.OpenInterface(testbed.OutInterface)
	listener, err3 := net.Listen("tcp", netlab.P4RuntimeAddress)
	require.NoError(t, errors.Join(err1, err2, err3))
	sw, err := softswitch.New(softswitch.Config{Ports: []softswitch.Port{
		{Number: testbed.InPort, Link: in, Delay: link.RTT},
		{Number: testbed.OutPort, Link: out, Rate: link.Rate},
	}})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, sw.Close()) })
	go func() { _ = sw.Serve(listener) }() // If this fails, the controller never becomes primary.

	r := &rig{t: t, on: "switch", rate: units.Rate(link.Rate), network: network}
	r.startPrimary()
	require.NoError(t, sw.FollowRates(testbed.OutPort, time.Now(), link.Stretch))
	startUDPPrague(t, r)
	time.Sleep(8 * time.Second)
	s := r.measure("udp_prague", 15*time.Second)
	if !starved(t, s.stalls) {
		assert.Greater(t, s.utilization, 0.9)
		assert.Less(t, s.L.Delay.Mean(), 4*time.Millisecond, "the gap")
	}
}

func startIperf(t *testing.T, r *rig) {
	address, port := testbed.ReceiverAddress.String(), strconv.Itoa(int(testbed.FlowPort(iperfCubic)))
	server := netlabtest.Start(t, r.network.Receivers, "iperf3", "--server", "--bind", address, "--port", port, "--forceflush")
	await(t, "iperf3", func() bool { return server.Output.String() != "" })
	netlabtest.Start(t, r.network.Senders, "iperf3", "--client", address, "--port", port, "--congestion", "cubic", "--time", "120")
}

func startUDPPrague(t *testing.T, r *rig) (stop func()) {
	// 1472 bytes of UDP fill a packet of 1500.
	args := []string{"-a", testbed.ReceiverAddress.String(), "-p", strconv.Itoa(int(testbed.FlowPort(theirPrague))), "-m", "1472"}
	netlabtest.Start(t, r.network.Receivers, "udp_prague_receiver", args...)
	// It prints nothing through a pipe until it ends, and the sender gives up if refused.
	time.Sleep(500 * time.Millisecond)
	return netlabtest.Start(t, r.network.Senders, "udp_prague_sender", append(args, "-c")...).Kill
}
