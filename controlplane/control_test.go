package controlplane_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
)

func TestTheLoopHoldsAFloodNearTheTarget(t *testing.T) {
	needsPace(t)
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		r := run(t, configFor(proxyTo(t, s.address, base).Address, aqm.Default(aqm.DualPI2))).await(controlplane.StatePrimary)
		assert.Equal(t, map[bool]string{false: "registers", true: "probes"}[base.NoRegisters], r.first().Access)

		// Half of the packets must go, so p'^2 = 0.5. The fallback would hold 50 ms.
		stop := s.flood(t, notECT, 2)
		eventually(t, "p' near 0.71 with the delay under 30 ms", func() bool {
			port := r.port()
			delay := port.Queues.C.DelayMs.Mean
			return port.Prob > 0.6 && port.Prob < 0.8 && delay > 5 && delay < 30 && !port.Fallback
		})
		stop()
		eventually(t, "an idle queue has no delay, and p' falls", func() bool {
			return r.port().Queues.C.HeadDelayMs == 0 && r.port().Prob < 0.55
		})
	})
}

func TestATickIsOneReadAndOneWriteForAllPorts(t *testing.T) {
	t.Parallel()
	proxy := p4proxy.Start(t, startSwitch(t).address)
	config := configFor(proxy.Address, sluggish())
	config.StatsInterval = patience * 100
	for number := uint32(3); number < 20; number++ {
		config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: number, AQM: sluggish()})
	}
	r := run(t, config).awaitTicks(15)
	r.stop()
	const setUp = 9
	tried := float64(r.first().Ticks + r.first().Missed)
	assert.LessOrEqual(t, float64(proxy.Reads.Load()), tried+setUp)
	assert.LessOrEqual(t, float64(proxy.Writes.Load()), tried+setUp)
}

func TestProbesReachMorePortsThanTheirWindow(t *testing.T) {
	t.Parallel()
	slow := sluggish()
	slow.Tupdate = 500 * ms
	config := configFor(proxyTo(t, startSwitch(t).address, p4proxy.Faults{NoRegisters: true}).Address, slow)
	config.StatsInterval = patience
	for number := uint32(3); number < 80; number++ {
		config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: number, AQM: slow})
	}
	for _, port := range run(t, config).awaitTicks(1).first().Ports {
		assert.True(t, port.Sampled, port.Port)
	}
}

func TestEveryAQMOfTheDataPlaneShedsAFlood(t *testing.T) {
	t.Parallel()
	red, tailDrop := aqm.Default(aqm.RED), aqm.Default(aqm.TailDrop)
	red.MinTh, red.MaxTh, red.Weight, tailDrop.Limit = 5, 15, 0.1, 20
	for _, config := range []aqm.Config{aqm.Default(aqm.PI2), aqm.Default(aqm.PIE), aqm.DefaultPIE(aqm.Paper), aqm.Default(aqm.CurvyRED), red, tailDrop} {
		t.Run(string(config.Type), func(t *testing.T) {
			t.Parallel()
			s := startSwitch(t)
			r := run(t, configFor(s.address, config)).await(controlplane.StatePrimary)
			s.flood(t, notECT, 2)
			eventually(t, "drops", func() bool { return r.port().Queues.C.Dropped > 20 })
			assert.Equal(t, config.Type == aqm.TailDrop, r.port().Queues.C.DroppedAtLimit > 0)
		})
	}
}

func TestOverloadIsReportedWithItsStartAndEnd(t *testing.T) {
	needsPace(t)
	t.Parallel()
	s := startSwitch(t)
	config := aqm.Default(aqm.DualPI2)
	config.Alpha, config.Target = 0.4, 30*ms
	r := run(t, configFor(s.address, config)).await(controlplane.StatePrimary)
	stop := s.flood(t, ect1, 3)
	r.awaitLog("overload started")
	eventually(t, "ECN packets are dropped", func() bool { return r.port().Queues.L.DroppedECN > 0 })
	stop()
	r.awaitLog("overload ended")
	overload := r.port().Overload
	assert.False(t, overload.Active)
	assert.Positive(t, overload.Episodes)
	assert.Positive(t, overload.Seconds)
	assert.False(t, overload.LastStart.IsZero())
}

func TestEveryPacketShowsInTheStatistics(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		config := sluggish()
		config.WatchdogUpdates = 0
		r := run(t, configFor(proxyTo(t, s.address, base).Address, config)).await(controlplane.StatePrimary)
		for i := range 30 {
			s.in.Inject(frame(byte(i % 3))) // Ten each of Not-ECT, ECT(1) and ECT(0).
		}
		eventually(t, "all are counted", func() bool {
			queues := r.port().Queues
			return queues.L.Delay.Count() == 10 && queues.C.Delay.Count() == 20
		})
		counts, err := r.Counters(t.Context(), "s", 2)
		require.NoError(t, err)
		assert.Equal(t, []uint64{10, 10, 20, 20}, []uint64{counts.L.Arrived(), counts.L.Forwarded, counts.C.Arrived(), counts.C.Forwarded})
		assert.Equal(t, uint64(20*(14+packetSize)), counts.C.ForwardedBytes)
		assert.Positive(t, counts.L.Marked, "a packet takes 2 ms, so L exceeds its step")
		assert.Greater(t, counts.C.Delay.Mean(), counts.L.Delay.Mean())
		assert.Positive(t, counts.C.Delay.Seconds)

		metrics := get(t, r, "/metrics", http.StatusOK)
		assert.Contains(t, metrics, `pi2_forwarded_packets_total{port="2",queue="c",switch="s"} 20`)
		assert.Contains(t, metrics, `pi2_queue_delay_seconds_count{port="2",queue="l",switch="s"} 10`)
		_, err = r.Counters(t.Context(), "s", 3)
		assert.ErrorContains(t, err, "not managed")
	})
}

func TestADiscardCountsAsOneArrivalAndOneDrop(t *testing.T) {
	t.Parallel()
	s, config := startSwitch(t), sluggish()
	config.WatchdogUpdates = 0
	r := run(t, configFor(s.address, config)).awaitTicks(1)
	// These take 400 ms of the link, and the guard allows 135.
	const count = 200
	for range count {
		s.in.Inject(frame(notECT))
	}
	var c controlplane.QueueStatus
	eventually(t, "each packet is forwarded or dropped", func() bool {
		c = r.port().Queues.C
		return c.Forwarded+c.Dropped == count && c.Arrived == count
	})
	assert.Greater(t, c.Discarded, uint64(count/4))
	assert.Equal(t, c.Admitted, c.Forwarded+c.Discarded)
	metrics := get(t, r, "/metrics", http.StatusOK)
	assert.Contains(t, metrics, fmt.Sprintf(`pi2_arrived_packets_total{port="2",queue="c",switch="s"} %d`, count))
	assert.Contains(t, metrics, fmt.Sprintf(`pi2_discarded_packets_total{port="2",queue="c",switch="s"} %d`, c.Discarded))
	assert.Contains(t, metrics, fmt.Sprintf(`pi2_dropped_packets_total{port="2",queue="c",reason="not_ect",switch="s"} %d`, c.Dropped))
}

func get(t testing.TB, r *replica, path string, wantStatus int) string {
	t.Helper()
	response := httptest.NewRecorder()
	r.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Equal(t, wantStatus, response.Code, "%s: %s", path, body)
	return string(body)
}

func TestRoutesFollowTheControllersCondition(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	config := configFor(s.address, aqm.Config{})
	const awkward = `a "b" \ <c>`
	config.Switches[0].Name = awkward
	r := run(t, config)
	require.NoError(t, r.WaitReady(t.Context()))
	eventually(t, "counters are read", func() bool { return !r.port().CountedAt.IsZero() })

	var status controlplane.Status
	require.NoError(t, json.Unmarshal([]byte(get(t, r, "/status", http.StatusOK)), &status))
	assert.Equal(t, awkward, status.Switches[0].Name)
	assert.Contains(t, get(t, r, "/metrics", http.StatusOK), `pi2_switch_primary{switch="a \"b\" \\ <c>"} 1`)
	problems, err := testutil.CollectAndLint(r.Collector())
	require.NoError(t, err)
	assert.Empty(t, problems)

	require.NoError(t, s.Close())
	r.await(controlplane.StateConnecting)
	assert.Contains(t, get(t, r, "/readyz", http.StatusServiceUnavailable), awkward+": connecting")
	assert.NotContains(t, get(t, r, "/metrics", http.StatusOK), "pi2_probability{", "stale values are withdrawn")
	get(t, r, "/healthz", http.StatusOK)
	r.stop()
	get(t, r, "/healthz", http.StatusServiceUnavailable)
}

func TestTheMarginFollowsTheMeasuredLatency(t *testing.T) {
	needsPace(t)
	t.Parallel()
	proxy := proxyTo(t, startSwitch(t).address, p4proxy.Faults{Delay: 20 * ms})
	r := run(t, configFor(proxy.Address, aqm.Config{}))
	r.awaitLog("no stability margin")
	assert.Negative(t, r.port().Margins.GainDB)
	assert.Positive(t, r.first().Missed, "a tick of 20 ms overruns the next")
	assert.GreaterOrEqual(t, r.first().LatencyMs.Mean, 20.0)
}

func TestTheControllerSpeaksMutualTLS(t *testing.T) {
	t.Parallel()
	server, client := transporttest.Mutual(t)
	options, err := server.ServerOptions("127.0.0.1:0")
	require.NoError(t, err)
	config := configFor(startSwitch(t, options...).address, aqm.Config{})

	config.Switches[0].TLS = controlplane.TLS{CA: client.CA}
	r := run(t, config)
	r.awaitLog("not in control")

	config.Switches[0].TLS = controlplane.TLS{CA: client.CA, Cert: client.Cert, Key: client.Key}
	require.NoError(t, r.Reload(config))
	r.awaitTicks(3)
	assert.Contains(t, get(t, r, "/metrics", http.StatusOK), `pi2_certificate_expiry_timestamp_seconds{file="`+client.Cert+`"} 1.`)
}
