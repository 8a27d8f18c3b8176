package testbed

import (
	"encoding/binary"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const patience = 30 * time.Second

// wired returns a network with a wire for a switch. pass sees each frame, may change it,
// and says whether it goes on.
func wired(t *testing.T, pass func(frame []byte) bool) *Network {
	t.Cleanup(func() { goleak.VerifyNone(t) })
	n, err := NewNetwork(Layout{})
	require.NoError(t, err)
	in, err := netlab.OpenPacketSocket(InInterface)
	require.NoError(t, err)
	out, err := netlab.OpenPacketSocket(OutInterface)
	require.NoError(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		for buffer := make([]byte, 2000); ; {
			size, err := in.Read(buffer)
			if err != nil {
				return
			}
			if pass(buffer[:size]) {
				_, _ = out.Write(buffer[:size])
			}
		}
	})
	t.Cleanup(func() {
		assert.NoError(t, in.Close())
		running.Wait()
		assert.NoError(t, out.Close())
		assert.NoError(t, n.Close())
	})
	return n
}

func start(t *testing.T, n *Network, number int, spec scenario.Flow) Flow {
	flow, err := n.Start(number, spec)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, flow.Close()) })
	return flow
}

func TestTheLedgerSeesWhatASwitchLosesOrDamages(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	var seen atomic.Uint64
	n := wired(t, func(frame []byte) bool {
		switch seen.Add(1) {
		case 3, 4, 5:
			return false
		case 7:
			frame[ethernetBytes+10]++ // the IP checksum
		case 9:
			frame[len(frame)-1]++ // under the UDP checksum
		}
		return true
	})
	spec := scenario.NewFlow(scenario.CBR)
	spec.Rate = 2e6
	flow := start(t, n, 0, spec)
	require.Eventually(t, func() bool { return seen.Load() >= 20 }, patience, time.Millisecond)
	flow.Stop()

	require.EventuallyWithT(t, func(t *assert.CollectT) {
		ledger, err := n.Ledger()
		require.NoError(t, err)
		sent := seen.Load()
		assert.Equal(t, Ledger{Offered: sent, Carried: sent - 3, Accepted: sent - 5}, ledger)
		assert.Equal(t, uint64(5), flow.Lost())
	}, patience, 10*time.Millisecond)
}

func TestOnlyWhatTheProgramDroppedIsExplained(t *testing.T) {
	counts := stats.Port{
		L: stats.Queue{Admitted: 40, Forwarded: 40, DroppedECN: 2},
		C: stats.Queue{Admitted: 50, Forwarded: 49, DroppedNotECT: 3, DroppedAtLimit: 4},
	}
	b := balance(Ledger{Offered: 100, Carried: 88, Accepted: 84, AcksLost: 8}, counts)
	assert.Equal(t, []int64{1, 2, 4, 15}, []int64{b.AtInput, b.InSwitch, b.AtReceiver, b.Unexplained()})
	assert.Equal(t, uint64(9), b.Dropped)

	copies := balance(Ledger{Offered: 100, Carried: 95, Accepted: 95}, counts)
	assert.Equal(t, int64(1), copies.Unexplained(), "packets that the switch made do not hide one that it lost")
}

// Nothing can follow a SYN, or a first window, sooner than an RTT later.
func TestEachFlowWaitsForItsOwnRTT(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	flows := []struct {
		cc           scenario.CC
		rtt          time.Duration
		beforeAnyAck int
	}{
		{scenario.Reno, 500 * time.Millisecond, 1},
		{scenario.DCTCP, 300 * time.Millisecond, 10},
		{scenario.Cubic, 50 * time.Millisecond, 1},
	}
	n := wired(t, func([]byte) bool { return true })
	var mu sync.Mutex
	arrivals := make([][]time.Time, len(flows))
	tap, err := n.Tap(64, func(m netlab.Message) {
		mu.Lock()
		defer mu.Unlock()
		flow := Identify(m.Data).Flow
		arrivals[flow] = append(arrivals[flow], m.Arrived)
	})
	require.NoError(t, err)
	defer tap.Close()

	for i, f := range flows {
		spec := scenario.NewFlow(f.cc)
		spec.RTT = f.rtt
		started, flow := time.Now(), start(t, n, i, spec)
		var answered time.Time
		require.Eventually(t, func() bool {
			mu.Lock()
			defer mu.Unlock()
			if len(arrivals[i]) > f.beforeAnyAck {
				answered = arrivals[i][f.beforeAnyAck]
			}
			return !answered.IsZero()
		}, patience, time.Millisecond)
		flow.Stop()
		assert.GreaterOrEqual(t, answered.Sub(started), f.rtt, f.cc)
	}
}

func TestAScalableSenderSlowsDownForRealCEBits(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	var packets atomic.Int64
	n := wired(t, func(frame []byte) bool {
		ip := frame[ethernetBytes:]
		assert.Equal(t, byte(scenario.ECT1), ip[1])
		// The word that holds the ECN field grows by 2, so the checksum falls by 2.
		sum := uint32(^binary.BigEndian.Uint16(ip[10:])) + 2
		binary.BigEndian.PutUint16(ip[10:], ^uint16(sum+sum>>16))
		ip[1] = byte(scenario.CE)
		packets.Add(1)
		return true
	})
	spec := scenario.NewFlow(scenario.Prague)
	spec.RTT = 10 * time.Millisecond
	started, flow := time.Now(), start(t, n, 0, spec)
	time.Sleep(time.Second)
	// Unmarked, slow start would reach thousands of packets in a tenth of this time.
	assert.Less(t, float64(packets.Load()), 300*time.Since(started).Seconds())
	assert.Greater(t, packets.Load(), int64(10))
	ledger, err := n.Ledger()
	require.NoError(t, err)
	assert.Greater(t, ledger.Accepted, uint64(10))
	assert.Zero(t, flow.Lost())
}

func TestAMissingCongestionControlIsNamedWithTheRemedy(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	_, err := wired(t, func([]byte) bool { return true }).startTCP(scenario.NewFlow("nonesuch"), FlowPort(0))
	assert.ErrorContains(t, err, "modprobe tcp_nonesuch")
}

func TestFramesOfNoFlowAreNotMistakenForOne(t *testing.T) {
	for _, frame := range [][]byte{nil, make([]byte, 20), make([]byte, 60), testframe.UDP{}.Bytes(), testframe.UDP{IPv6: true}.Bytes()} {
		assert.Equal(t, Packet{Flow: -1}, Identify(frame))
	}
}
