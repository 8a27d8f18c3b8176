package controlplane_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
	"github.com/pi2-aqm/pi2/internal/units"
)

// enterBmv2 moves the test into namespaces of its own, where bmv2 may listen.
func enterBmv2(t testing.TB) bool {
	testenv.Tool(t, "bmv2", netlab.Bmv2Binary)
	return netlabtest.Enter(t)
}

func startBmv2(t testing.TB, ports map[uint32]string, options ...string) *netlab.Bmv2 {
	bmv2, err := netlab.StartBmv2(t.Context(), ports, options...)
	require.NoError(t, err)
	t.Cleanup(bmv2.Kill)
	return bmv2
}

func TestOnBmv2BothQueuesShareTheRateSetOverThrift(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	require.NoError(t, netlab.Veth(netlab.End{Name: "h1"}, netlab.End{Name: "p1"}))
	require.NoError(t, netlab.Veth(netlab.End{Name: "h2"}, netlab.End{Name: "p2"}))
	startBmv2(t, map[uint32]string{1: "p1", 2: "p2"})
	settings := sluggish()
	settings.MTU, settings.WatchdogUpdates, settings.Guard = packetSize, 0, false
	config := configFor(netlab.P4RuntimeAddress, settings)
	config.Switches[0].Thrift, config.Switches[0].Ports[0].Rate = controlplane.ThriftAuto, linkRate
	r := run(t, config).awaitTicks(3)
	assert.Equal(t, "probes", r.first().Access)

	// 200 packets are more than bmv2's default depth, and take 400 ms of the link.
	sender, err := netlab.OpenPacketSocket("h1")
	require.NoError(t, err)
	defer func() { _ = sender.Close() }()
	start := time.Now()
	for i := range 200 {
		_, err := sender.Write(frame([]byte{ect1, notECT}[i%2]))
		require.NoError(t, err)
		time.Sleep(100 * time.Microsecond)
	}
	eventually(t, "all are forwarded", func() bool {
		counts, err := r.Counters(t.Context(), "s", 2)
		return err == nil && counts.L.Forwarded == 100 && counts.C.Forwarded == 100
	})
	assert.Greater(t, time.Since(start), 390*ms, "without placeholders the two queues would take 200 ms side by side")
}

func TestOnBmv2ReplicasElectAndResume(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	startBmv2(t, nil)
	preset(t, netlab.P4RuntimeAddress, sluggish(), 0.05)
	hanging := p4proxy.Start(t, netlab.P4RuntimeAddress)
	first := run(t, configFor(hanging.Address, sluggish())).awaitTicks(3)
	second := run(t, configFor(netlab.P4RuntimeAddress, sluggish())).await(controlplane.StateStandby)
	first.awaitTicks(20)
	assert.Zero(t, second.first().Terms)
	assert.Zero(t, hanging.Installs.Load()+hanging.TableUpdates.Load())

	hanging.Set(p4proxy.Faults{Frozen: true})
	second.await(controlplane.StatePrimary)
	hanging.Set(p4proxy.Faults{})
	first.await(controlplane.StateStandby)

	second.stop()
	assert.InDelta(t, 0.05, first.await(controlplane.StatePrimary).port().Prob, 0.001)
}

func TestOnBmv2ARestartedSwitchGetsItsPipelineBack(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	bmv2 := startBmv2(t, nil)
	r := run(t, configFor(netlab.P4RuntimeAddress, aqm.Config{})).awaitTicks(3)
	bmv2.Kill()
	r.await(controlplane.StateConnecting)
	startBmv2(t, nil)
	assert.Equal(t, uint64(2), r.awaitTicks(3).first().Terms)
}

func TestOnBmv2TheControllerSpeaksMutualTLS(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	server, client := transporttest.Mutual(t)
	startBmv2(t, nil, "--grpc-server-ssl", "--grpc-server-with-client-auth",
		"--grpc-server-cacert", server.CA, "--grpc-server-cert", server.Cert, "--grpc-server-key", server.Key)
	config := configFor(netlab.P4RuntimeAddress, aqm.Config{})
	config.Switches[0].TLS = controlplane.TLS{CA: client.CA}
	r := run(t, config)
	r.awaitLog("not in control")

	config.Switches[0].TLS = controlplane.TLS{CA: client.CA, Cert: client.Cert, Key: client.Key}
	require.NoError(t, r.Reload(config))
	r.awaitTicks(3)
}

// BenchmarkBmv2Ports finds how many idle ports one bmv2 holds at the default tick.
func BenchmarkBmv2Ports(b *testing.B) {
	for _, ports := range []int{1, 8, 16, 32, 64, 128} {
		b.Run("ports="+strconv.Itoa(ports), func(b *testing.B) {
			if !enterBmv2(b) {
				return
			}
			startBmv2(b, nil)
			config := controlplane.Config{Switches: []controlplane.Switch{{Target: netlab.P4RuntimeAddress}}}
			for number := range uint32(ports) {
				config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: 1 + number})
			}
			measureTicks(b, config, 8*time.Second)
		})
	}
}

// BenchmarkTakeover times a standby from the primary's failure to its own first write.
func BenchmarkTakeover(b *testing.B) {
	for _, target := range []string{"switch", "bmv2"} {
		for _, failure := range []string{"closed", "hung"} {
			b.Run(target+"/"+failure, func(b *testing.B) {
				address := netlab.P4RuntimeAddress
				switch {
				case target == "switch":
					address = startSwitch(b).address
				case enterBmv2(b):
					startBmv2(b, nil)
				default:
					return
				}
				var times []time.Duration
				for range 10 {
					times = append(times, timeTakeover(b, address, failure == "hung"))
				}
				slices.Sort(times)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(units.Milliseconds(times[len(times)/2]), "median-ms")
				b.ReportMetric(units.Milliseconds(slices.Max(times)), "max-ms")
			})
		}
	}
}

func timeTakeover(b *testing.B, address string, hang bool) time.Duration {
	proxy := p4proxy.Start(b, address)
	primary := run(b, configFor(proxy.Address, aqm.Config{})).await(controlplane.StatePrimary)
	defer primary.stop()
	standby := run(b, configFor(address, aqm.Config{})).await(controlplane.StateStandby)
	defer standby.stop()
	primary.awaitTicks(15)
	start := time.Now()
	if hang {
		proxy.Set(p4proxy.Faults{Frozen: true})
	} else {
		primary.stop()
	}
	standby.await(controlplane.StatePrimary)
	return time.Since(start)
}
