package lab_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// BenchmarkPragueBesideCubic raises the rate, with offloads on, for as long as it holds: the link is 97% used,
// and L's mean delay is under 1 ms. That is from wire to wire, so it includes the wait for the switch to read a frame.
func BenchmarkPragueBesideCubic(b *testing.B) {
	netlabtest.Binary(b)
	if !netlabtest.Enter(b) {
		return
	}
	r := newRig(b, "switch", units.Gbit, testbed.Layout{BothWays: true, Offloads: true})
	r.process.Kill()
	file := filepath.Join(b.TempDir(), "switch.yaml")
	describe := func() {
		text := fmt.Sprintf("ports: [{port: 1, interface: %s, delay: %v}, {port: 2, interface: %s, rate: %v}]",
			testbed.InInterface, baseRTT, testbed.OutInterface, r.rate)
		require.NoError(b, os.WriteFile(file, []byte(text), 0o600))
	}
	describe()
	r.process = netlabtest.Start(b, nil, netlabtest.Binary(b), "switch", "--config", file)
	require.NoError(b, r.process.AwaitListening(b.Context(), netlab.P4RuntimeAddress))
	r.start(scenario.NewFlow(scenario.Prague))
	for range 8 {
		r.start(scenario.NewFlow(scenario.Cubic))
	}
	b.ReportMetric(0, "Gb/s")
	for ; ; r.rate += units.Gbit {
		describe()
		require.NoError(b, r.process.Signal(syscall.SIGHUP))
		time.Sleep(3 * time.Second)
		stop := probeL(b, r.network)
		s := r.measure(r.rate.String(), 3*time.Second)
		transit := stop()
		prague := 8 * float64(s.L.ForwardedBytes) / 3e6
		b.Logf("%v: L takes %v from wire to wire, and has %.0f Mb/s", r.rate, transit, prague)
		if s.utilization < 0.97 || transit >= time.Millisecond {
			return
		}
		b.ReportMetric(float64(r.rate/units.Gbit), "Gb/s")
		b.ReportMetric(units.Milliseconds(transit), "L-wire-ms")
		b.ReportMetric(units.Milliseconds(s.L.Delay.Mean()), "L-queue-ms")
		b.ReportMetric(units.Milliseconds(s.C.Delay.Mean()), "C-queue-ms")
		b.ReportMetric(prague, "prague-Mb/s")
	}
}

// probeL sends an ECT(1) packet through the switch every 2 ms. stop returns their mean time on the way.
func probeL(t testing.TB, network *testbed.Network) (stop func() time.Duration) {
	var sender, receiver *net.UDPConn
	address := net.UDPAddrFromAddrPort(netip.AddrPortFrom(testbed.ReceiverAddress, 9))
	require.NoError(t, network.Receivers.Do(func() (err error) {
		receiver, err = net.ListenUDP("udp4", address)
		return err
	}))
	require.NoError(t, network.Senders.Do(func() (err error) {
		sender, err = net.DialUDP("udp4", nil, address)
		return err
	}))
	setOption(t, sender, syscall.IPPROTO_IP, syscall.IP_TOS, int(scenario.ECT1))
	setOption(t, receiver, syscall.SOL_SOCKET, syscall.SO_TIMESTAMPNS, 1)
	batch, err := netlab.NewBatch(receiver, 64, 8)
	require.NoError(t, err)

	mean := make(chan time.Duration)
	go func() {
		var total, count int64
		for ; ; time.Sleep(2 * time.Millisecond) {
			if _, err := sender.Write(binary.BigEndian.AppendUint64(nil, uint64(time.Now().UnixNano()))); errors.Is(err, net.ErrClosed) {
				mean <- time.Duration(total / max(count, 1))
				return
			}
			for _, m := range batch.Poll() {
				total, count = total+m.Arrived.UnixNano()-int64(binary.BigEndian.Uint64(m.Data)), count+1
			}
		}
	}()
	return func() time.Duration {
		defer receiver.Close()
		require.NoError(t, sender.Close())
		transit := <-mean
		require.Positive(t, transit, "no probe arrived")
		return transit
	}
}

func setOption(t testing.TB, socket *net.UDPConn, level, option, value int) {
	raw, err := socket.SyscallConn()
	require.NoError(t, err)
	require.NoError(t, raw.Control(func(fd uintptr) { err = syscall.SetsockoptInt(int(fd), level, option, value) }))
	require.NoError(t, err)
}
