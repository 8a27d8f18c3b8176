package controlplane_test

import (
	"context"
	"fmt"
	"log/slog"
	"os/exec"
	"strings"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
)

// startBmv2As starts one with a user's own flags, in the test's namespace.
func startBmv2As(t *testing.T, thriftPort, address, flags, targetFlags string) {
	line := "--no-p4 --thrift-port " + thriftPort + " " + flags + " -- --grpc-server-addr " + address + " " + targetFlags
	if !strings.Contains(line, "--cpu-port") {
		line += " --cpu-port 510"
	}
	process, err := netlab.Start(exec.Command(netlab.Bmv2Binary, strings.Fields(line)...))
	require.NoError(t, err)
	t.Cleanup(process.Kill)
	require.NoError(t, process.AwaitListening(t.Context(), address))
	require.NoError(t, process.AwaitListening(t.Context(), "127.0.0.1:"+thriftPort))
}

// refusal runs a controller that must give up.
func refusal(t *testing.T, config controlplane.Config) error {
	config.Logger = slog.New(slog.DiscardHandler)
	controller, err := controlplane.New(config)
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	return controller.Run(ctx)
}

func TestOnBmv2AMissingQueueForLIsRefusedByItsFlag(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	require.NoError(t, netlab.Veth(netlab.End{Name: "h1"}, netlab.End{Name: "p1"}))
	require.NoError(t, netlab.Veth(netlab.End{Name: "h2"}, netlab.End{Name: "p2"}))
	startBmv2As(t, "9090", netlab.P4RuntimeAddress, "-i 1@p1 -i 2@p2", "")
	config := configFor(netlab.P4RuntimeAddress, aqm.Config{})
	config.Switches[0].Thrift = controlplane.ThriftAuto
	require.ErrorContains(t, refusal(t, config), "--priority-queues 2")

	// Without Thrift it takes a lost packet to tell, and then the port is given back.
	config.Switches[0].Thrift = ""
	r := run(t, config).awaitTicks(1)
	sender, err := netlab.OpenPacketSocket("h1")
	require.NoError(t, err)
	defer func() { _ = sender.Close() }()
	_, err = sender.Write(frame(ect1))
	require.NoError(t, err)
	r.awaitProblem("priority_queues", "--priority-queues 2")
	observer := observe(t, netlab.P4RuntimeAddress)
	configured, err := observer.Configured(t.Context())
	require.NoError(t, err)
	assert.Empty(t, configured)
	r.stop()

	config.Switches[0].Thrift = controlplane.ThriftAuto
	config.Switches[0].Ports = []controlplane.Port{{Number: 2, AQM: aqm.Default(aqm.PI2)}, {Number: 7, AQM: aqm.Default(aqm.PI2)}}
	r = run(t, config).awaitTicks(1)
	r.awaitProblem("no_such_port", "no port 7, only 1-2")
	r.awaitProblem("no_rate", "--rate")
}

func TestOnBmv2OnlyTheSwitchsOwnThriftServerIsUsed(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	// The first has one queue, so whoever takes it for another is refused for that.
	startBmv2As(t, "9090", "127.0.0.1:50051", "", "")
	startBmv2As(t, "9091", "127.0.0.1:50052", "--device-id 1", "--priority-queues 2")
	startBmv2As(t, "9200", "127.0.0.1:9559", "", "--priority-queues 2")
	run(t, configFor("127.0.0.1:50051", aqm.Default(aqm.PI2))).awaitTicks(1)
	shaped := func(target string, id uint64, thrift string) controlplane.Config {
		config := configFor(target, aqm.Config{})
		config.Switches[0].DeviceID, config.Switches[0].Thrift, config.Switches[0].Ports[0].Rate = id, thrift, linkRate
		return config
	}
	assert.ErrorContains(t, refusal(t, shaped("127.0.0.1:50052", 0, "auto")), "--device-id")
	assert.ErrorContains(t, refusal(t, shaped("127.0.0.1:50052", 1, "127.0.0.1:9090")), "another switch, device 0")
	run(t, shaped("127.0.0.1:50052", 1, "auto")).awaitTicks(1)

	r := run(t, shaped("127.0.0.1:9559", 0, "auto"))
	r.awaitProblem("thrift", "another switch with the same device id", "--thrift")
	require.NoError(t, r.Reload(shaped("127.0.0.1:9559", 0, "127.0.0.1:9200")))
	r.awaitTicks(1)
}

func TestOnBmv2ARoutingControllerIsLeftAloneOrServed(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	startBmv2(t, nil)
	t.Run("alone", func(t *testing.T) { leavesAlone(t, netlab.P4RuntimeAddress, usualID) })
	t.Run("in a role", func(t *testing.T) {
		config := configFor(netlab.P4RuntimeAddress, sluggish())
		config.Switches[0].Role = "aqm"
		r := run(t, config).awaitTicks(1)
		r.awaitProblem("role_ignored", "--serve")
		require.NoError(t, startRouter(t, netlab.P4RuntimeAddress, usualID).await(codes.OK).route(3))
		r.awaitProblem("foreign_primary", "ignores --role")
	})
	t.Run("served", func(t *testing.T) { servesARouter(t, netlab.P4RuntimeAddress) })
}

func TestOnBmv2ARouterIsLetInAndItsUnfinishedPushIsNamed(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	startBmv2(t, nil)
	t.Run("later", func(t *testing.T) { letsARouterIn(t, netlab.P4RuntimeAddress) })
	t.Run("served", func(t *testing.T) { namesAnUncommittedPipeline(t, netlab.P4RuntimeAddress) })
	t.Run("direct", func(t *testing.T) {
		r := run(t, configFor(netlab.P4RuntimeAddress, sluggish())).awaitTicks(1)
		theirs := startRouter(t, netlab.P4RuntimeAddress, usualID).await(codes.OK)
		_, err := theirs.set(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, p4.V1Model())
		require.NoError(t, err)
		theirs.leave()
		r.awaitProblem("uncommitted")
	})
}

func TestOnBmv2AStandbyWithAWrongThriftServerIsNotReady(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	startBmv2As(t, "9090", "127.0.0.1:9559", "", "--priority-queues 2")
	startBmv2As(t, "9091", "127.0.0.1:9560", "", "--priority-queues 2")
	run(t, configFor("127.0.0.1:9560", sluggish())).awaitTicks(10).stop()
	with := func(thrift string) controlplane.Config {
		config := configFor("127.0.0.1:9559", sluggish())
		config.Switches[0].Thrift, config.Switches[0].Ports[0].Rate = thrift, linkRate
		return config
	}
	primary := run(t, with("127.0.0.1:9090")).awaitTicks(20)
	for thrift, words := range map[string]string{"127.0.0.1:9099": "refused", "127.0.0.1:9091": "another switch"} {
		standby := run(t, with(thrift)).await(controlplane.StateStandby)
		assert.False(t, standby.Status().Ready, "not for a moment")
		standby.awaitProblem("thrift", words)
		require.NoError(t, standby.Reload(with("127.0.0.1:9090")))
		eventually(t, "it is ready", func() bool { return standby.Status().Ready })
		standby.stop()
		assert.ErrorContains(t, primary.Reload(with(thrift)), words)
	}
	assert.Equal(t, uint64(1), primary.first().Terms)
}

func TestOnBmv2AnySequenceOfEventsLeavesTheSwitchControlled(t *testing.T) {
	testenv.Slow(t)
	needsPace(t)
	if !enterBmv2(t) {
		return
	}
	for seed := range seeds(2) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			bmv2 := startBmv2(t, nil)
			w := &world{t: t, address: netlab.P4RuntimeAddress, serve: seed&1 == 1}
			w.restartSwitch = func() {
				bmv2.Kill()
				bmv2 = startBmv2(t, nil)
			}
			w.play(100+seed, 8)
		})
	}
}

func TestOnBmv2AServedRouterKeepsItsOwnPacketIO(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	startBmv2As(t, "9090", netlab.P4RuntimeAddress, "", "--cpu-port 255 --priority-queues 2")
	config := configFor(netlab.P4RuntimeAddress, sluggish())
	config.Switches[0].Thrift, config.Switches[0].Ports[0].Rate = controlplane.ThriftAuto, linkRate
	keepsPacketIO(t, config)
}

// BenchmarkServe times a router's single writes, direct and through the controller, and
// counts the ticks missed while it writes batches of 1,000 as fast as it can.
func BenchmarkServe(b *testing.B) {
	for _, target := range []string{"switch", "bmv2"} {
		b.Run(target, func(b *testing.B) {
			address := netlab.P4RuntimeAddress
			switch {
			case target == "switch":
				address = startSwitch(b).address
			case enterBmv2(b):
				startBmv2(b, nil)
			default:
				return
			}
			direct := startRouter(b, address, usualID).await(codes.OK).push(p4.V1Model())
			b.ReportMetric(churn(b, direct, 1, time.Second), "direct-ms")
			direct.leave()
			config := configFor(address, aqm.Config{})
			config.Switches[0].Displace = true
			r, served := serving(b, config)
			theirs := startRouter(b, served, usualID).await(codes.OK)
			b.ReportMetric(churn(b, theirs, 1, time.Second), "served-ms")

			before := r.first()
			b.ReportMetric(1e6/churn(b, theirs, 1000, 5*time.Second), "bulk-updates/s")
			b.ReportMetric(float64(r.first().Ticks-before.Ticks), "bulk-ticks")
			b.ReportMetric(float64(r.first().Missed-before.Missed), "bulk-missed")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// churn inserts and deletes a batch for some time, and returns a write's mean in milliseconds.
func churn(b *testing.B, r *router, size uint32, length time.Duration) float64 {
	var batches [2][]*p4v1.Update
	for mac := range size {
		batches[0] = append(batches[0], r.station(p4v1.Update_INSERT, "l2", mac, 2))
		batches[1] = append(batches[1], r.station(p4v1.Update_DELETE, "l2", mac, 2))
	}
	start, writes := time.Now(), 0
	for ; time.Since(start) < length || writes%2 == 1; writes++ {
		require.NoError(b, r.write(batches[writes%2]...))
	}
	return units.Milliseconds(time.Since(start)) / float64(writes)
}

// pi2 is back first, and would win an ordinary election.
func TestOnBmv2ARouterGetsItsPlaceBackAfterARestartOfTheSwitch(t *testing.T) {
	if !enterBmv2(t) {
		return
	}
	for name, serve := range map[string]string{"plain": "", "serving": "127.0.0.1:0"} {
		t.Run(name, func(t *testing.T) {
			bmv2 := startBmv2(t, nil)
			startRouter(t, netlab.P4RuntimeAddress, usualID).await(codes.OK).push(p4.V1Model())
			config := configFor(netlab.P4RuntimeAddress, sluggish())
			config.Switches[0].Serve = serve
			r := run(t, config)
			r.awaitProblem("foreign_primary")

			bmv2.Kill()
			startBmv2(t, nil)
			r.awaitTicks(1)
			require.NoError(t, startRouter(t, netlab.P4RuntimeAddress, usualID).await(codes.OK).push(p4.V1Model()).route(1))
			r.awaitProblem("foreign_primary")
		})
	}
}
