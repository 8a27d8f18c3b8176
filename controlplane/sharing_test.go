package controlplane_test

import (
	"context"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

// leavesAlone is run on every kind of switch.
func leavesAlone(t *testing.T, address string, id *p4v1.Uint128) {
	theirs := startRouter(t, address, id).await(codes.OK).push(p4.V1Model())
	config := configFor(address, sluggish())
	config.TakeoverAfter = 50 * ms
	r := run(t, config)
	r.awaitProblem("foreign_primary", "--role", "--serve", "in process")
	assert.Equal(t, controlplane.StateStandby, r.first().State)
	time.Sleep(4 * config.TakeoverAfter)
	require.NoError(t, theirs.route(1))

	theirs.leave()
	r.awaitTicks(2)
	require.NoError(t, startRouter(t, address, id).await(codes.OK).route(2), "it gets its place back after a restart")
	r.await(controlplane.StateStandby)
}

func TestAForeignPrimaryIsLeftAloneAndMayReturn(t *testing.T) {
	t.Parallel()
	for _, id := range []*p4v1.Uint128{usualID, {High: 1}, {Low: 1 << 63}} {
		leavesAlone(t, startSwitch(t).address, id)
	}
}

func TestDisplaceTakesTheSwitchFromAForeignPrimary(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	theirs := startRouter(t, s.address, &p4v1.Uint128{High: 7}).await(codes.OK)
	config := configFor(s.address, sluggish())
	config.Switches[0].Displace, config.TakeoverAfter = true, 50*ms
	run(t, config).awaitTicks(1)
	assert.Equal(t, codes.PermissionDenied, status.Code(theirs.route(1)))
}

func TestAnUnmarkedIDIsDisplacedOnlyIfItsOwnerHasRunTheAQM(t *testing.T) {
	t.Parallel()
	id := &p4v1.Uint128{High: 2, Low: 0x9e3779b97f4a7c15}
	hung, stranger := startSwitch(t), startSwitch(t)
	preset(t, hung.address, sluggish(), 0.05)
	startRouter(t, hung.address, id).await(codes.OK)
	theirs := startRouter(t, stranger.address, id).await(codes.OK)
	heir, guest := run(t, configFor(hung.address, sluggish())), run(t, configFor(stranger.address, sluggish()))
	heir.await(controlplane.StatePrimary)
	guest.awaitProblem("foreign_primary")
	assert.NoError(t, theirs.route(1))
}

func TestInARoleTheAQMSurvivesTheRoutersPushesAndDeletes(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		theirs := startRouter(t, s.address, usualID).await(codes.OK)
		config := configFor(proxyTo(t, s.address, base).Address, sluggish())
		config.Switches[0].Role = "aqm"
		r := run(t, config).awaitTicks(2)

		assert.Less(t, theirs.push(p4.V1Model()).awaitRestored(), 2*time.Second)
		require.NoError(t, theirs.route(1))
		require.NoError(t, theirs.write(&p4v1.Update{Type: p4v1.Update_DELETE, Entity: theirs.entries("pi2_port")[0]}))
		assert.Less(t, theirs.awaitRestored(), 2*time.Second)
		r.awaitProblem("restored")
		assert.Equal(t, uint64(2), r.awaitTicks(2).first().Restores)
		assert.Len(t, theirs.entries("l2"), 1)
		assert.Empty(t, r.problem("role_ignored"))

		theirs.push(withoutAQM(t))
		r.awaitProblem("pipeline", "pi2_prob")
	})
}

func compiled(t testing.TB, path string) p4.Program {
	program, err := p4.Load(path)
	require.NoError(t, err)
	return program
}

func withoutAQM(t testing.TB) p4.Program { return compiled(t, "../tests/testdata/externs.json") }

// getsDigests needs withoutAQM. It has one digest sent some times, which takes an
// acknowledgement in between.
func getsDigests(t *testing.T, theirs *router, times int) {
	entry := &p4v1.DigestEntry{
		DigestId: theirs.info.GetDigests()[0].GetPreamble().GetId(),
		Config:   &p4v1.DigestEntry_Config{MaxListSize: 1, AckTimeoutNs: time.Hour.Nanoseconds()},
	}
	require.NoError(t, theirs.write(&p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: entry}}}))
	request := make([]byte, 64)
	request[14] = 3 // DIGEST
	for count := 1; count <= times; count++ {
		eventually(t, "a digest arrives", func() bool {
			theirs.packetOut(&p4v1.PacketOut{Payload: request})
			return len(theirs.digestLists()) >= count
		})
		ack := &p4v1.DigestListAck{DigestId: entry.GetDigestId(), ListId: theirs.digestLists()[count-1].GetListId()}
		require.NoError(t, theirs.stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_DigestAck{DigestAck: ack}}))
	}
}

// servesARouter is run on every kind of switch.
func servesARouter(t *testing.T, target string) {
	r, address := serving(t, configFor(target, sluggish()))
	theirs := startRouter(t, address, &p4v1.Uint128{Low: 2}).await(codes.OK)
	backup := startRouter(t, address, usualID).await(codes.AlreadyExists)
	assert.Equal(t, codes.PermissionDenied, status.Code(backup.route(1)))

	theirs.push(withoutAQM(t))
	r.awaitProblem("pipeline", "no AQM")
	getsDigests(t, theirs, 1)
	assert.Less(t, theirs.push(p4.V1Model()).awaitRestored(), time.Second)

	// The failures of a batch keep their places, however it is split.
	require.NoError(t, theirs.route(200))
	var batch []*p4v1.Update
	for mac := range uint32(300) {
		batch = append(batch, theirs.station(p4v1.Update_INSERT, "l2", mac, 2))
	}
	details := status.Convert(theirs.write(batch...)).Details()
	require.Len(t, details, 300)
	for i, detail := range details {
		assert.Equal(t, i == 200, detail.(*p4v1.Error).GetCanonicalCode() != 0, i)
	}
	assert.Len(t, theirs.entries("l2"), 300)

	r.awaitTicks(3)
	_, packets, ended := theirs.heard()
	assert.Empty(t, packets, "probes are never passed on")
	require.NoError(t, ended, "the stream outlives every change of pipeline")
	theirs.leave()
	assert.NoError(t, backup.await(codes.OK).route(300))
	get(t, r, "/readyz", http.StatusOK)
}

func TestARouterWorksThroughServe(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		servesARouter(t, proxyTo(t, startSwitch(t).address, base).Address)
	})
}

// keepsPacketIO pushes a program with packet headers of its own and CPU port 255, twice.
func keepsPacketIO(t *testing.T, config controlplane.Config) {
	config.Switches[0].Pipeline = controlplane.Attach
	r, address := serving(t, config)
	theirs := startRouter(t, address, usualID).await(codes.OK)
	for round := 1; round <= 2; round++ {
		theirs.push(compiled(t, "../p4/examples/host/host.json")).awaitRestored()
		r.awaitTicks(3)
		toCPU := []*p4v1.PacketMetadata{{MetadataId: 1, Value: []byte{255}}}
		theirs.packetOut(&p4v1.PacketOut{Metadata: toCPU, Payload: frame(ect1)})
		r.awaitTicks(3)
		eventually(t, "its packet comes back", func() bool {
			_, packets, _ := theirs.heard()
			return len(packets) >= round
		})
	}
	_, packets, _ := theirs.heard()
	require.Len(t, packets, 2, "and no probe does")
	assert.Len(t, packets[1].GetPayload(), len(frame(ect1)))
	assert.Equal(t, "probes", r.first().Access)
	assert.Zero(t, r.first().Restores)
}

func TestAServedRouterKeepsItsOwnPacketIO(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	device, err := softswitch.New(softswitch.Config{CPUPort: 255})
	require.NoError(t, err)
	t.Cleanup(func() { _ = device.Close() })
	go func() { _ = device.Serve(listener) }()
	keepsPacketIO(t, configFor(proxyTo(t, listener.Addr().String(), p4proxy.Faults{NoRegisters: true}).Address, sluggish()))
}

func TestAServedRouterAcknowledgesDigests(t *testing.T) {
	t.Parallel()
	_, address := serving(t, configFor(startSwitch(t).address, sluggish()))
	getsDigests(t, startRouter(t, address, usualID).await(codes.OK).push(withoutAQM(t)), 2)
}

func TestAServedRouterLearnsThatTheSwitchHasGone(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	_, address := serving(t, configFor(s.address, sluggish()))
	theirs := startRouter(t, address, usualID).await(codes.OK)
	require.NoError(t, s.Close())
	eventually(t, "its stream ends", func() bool {
		_, _, ended := theirs.heard()
		return status.Code(ended) == codes.Unavailable
	})
	early := startRouter(t, address, usualID)
	startSwitchAt(t, s.address)
	assert.NoError(t, early.await(codes.OK).route(1))
}

func TestServeSpeaksMutualTLS(t *testing.T) {
	t.Parallel()
	server, client := transporttest.Mutual(t)
	config := configFor(startSwitch(t).address, aqm.Config{})
	config.Switches[0].ServeTLS = controlplane.TLS{CA: server.CA, Cert: server.Cert, Key: server.Key}
	_, address := serving(t, config)
	require.NoError(t, startRouterOver(t, client, address, usualID).await(codes.OK).route(1))

	client.Cert, client.Key = "", ""
	conn, err := client.Dial(address)
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	_, err = p4v1.NewP4RuntimeClient(conn).Capabilities(t.Context(), &p4v1.CapabilitiesRequest{})
	assert.Equal(t, codes.Unavailable, status.Code(err))
}

func TestOnALentSessionTheControllerFollowsItsHost(t *testing.T) {
	t.Parallel()
	host := startRouter(t, startSwitch(t).address, usualID).await(codes.OK)
	session := controlplane.NewSession(host, nil)
	r := run(t, controlplane.Config{Switches: []controlplane.Switch{{Session: session, Ports: []controlplane.Port{{Number: 2}}}}})
	session.SetPrimary(nil)
	r.await(controlplane.StateStandby)
	assert.Empty(t, host.entries("pi2_port"))

	session.SetPrimary(usualID)
	r.awaitTicks(2)
	assert.Less(t, host.push(p4.V1Model()).awaitRestored(), 2*time.Second)
	assert.False(t, session.TakePacket(&p4v1.PacketIn{Payload: frame(ect1)}))
	session.SetPrimary(nil)
	r.await(controlplane.StateStandby)
}

func TestAnEntryDeletedAmongManyPortsIsRestored(t *testing.T) {
	s := startSwitch(t)
	theirs := startRouter(t, s.address, usualID).await(codes.OK)
	config := configFor(s.address, aqm.Config{})
	config.StatsInterval, config.Switches[0].Role = time.Minute, "aqm"
	for port := range uint32(39) {
		config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: 10 + port})
	}
	run(t, config).awaitTicks(2)
	for _, table := range []string{"pi2_port", "pi2_guard"} {
		require.NoError(t, theirs.write(&p4v1.Update{Type: p4v1.Update_DELETE, Entity: theirs.entries(table)[20]}))
		eventually(t, "the entry is back", func() bool { return len(theirs.entries(table)) == 40 })
	}
}

// letsARouterIn is run on every kind of switch, with two replicas that were there first.
func letsARouterIn(t *testing.T, address string) {
	config := configFor(address, sluggish())
	first := run(t, config).awaitTicks(1)
	second := run(t, config).await(controlplane.StateStandby)
	for i, id := range []*p4v1.Uint128{usualID, {High: 1}, {Low: 7}} {
		theirs := startRouter(t, address, id).await(codes.OK)
		require.NoError(t, theirs.route(uint32(1000+i)), "at its first try")
		first.awaitProblem("foreign_primary")
		second.awaitProblem("foreign_primary")
		theirs.leave()
		eventually(t, "both are ready again", func() bool { return first.Status().Ready && second.Status().Ready })
	}
}

func TestARouterThatComesLaterIsLetIn(t *testing.T) {
	t.Parallel()
	letsARouterIn(t, startSwitch(t).address)
}

// Serve would take a high id, had pi2 not met the router.
func TestARouterIsRememberedThroughRestartsAndReloads(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	startRouter(t, s.address, usualID).await(codes.OK)
	config := configFor(s.address, sluggish())
	r, _ := serving(t, config)
	r.awaitProblem("foreign_primary")
	require.NoError(t, s.Close())
	config.Switches[0].Pipeline = controlplane.Attach
	require.NoError(t, r.Reload(config))

	startSwitchAt(t, s.address)
	r.awaitTicks(1)
	require.NoError(t, startRouter(t, s.address, usualID).await(codes.OK).route(1))
	r.awaitProblem("foreign_primary")
}

func TestARouterBelowAHighIDIsLetInOrNamed(t *testing.T) {
	t.Parallel()
	t.Run("after a takeover", func(t *testing.T) {
		t.Parallel()
		s := startSwitch(t)
		hanging := p4proxy.Start(t, s.address)
		run(t, configFor(hanging.Address, sluggish())).awaitTicks(1)
		heir := run(t, configFor(s.address, sluggish())).await(controlplane.StateStandby)
		hanging.Set(p4proxy.Faults{Frozen: true})
		heir.await(controlplane.StatePrimary)
		require.NoError(t, startRouter(t, s.address, usualID).await(codes.OK).route(1))
	})
	t.Run("with serve", func(t *testing.T) {
		t.Parallel()
		s := startSwitch(t)
		r, _ := serving(t, configFor(s.address, sluggish()))
		r.awaitTicks(1)
		theirs := startRouter(t, s.address, usualID)
		r.awaitProblem("locked_out", "--serve")
		theirs.leave()
		eventually(t, "it is ready again", func() bool { return r.Status().Ready })
	})
}

// namesAnUncommittedPipeline is run on every kind of switch.
func namesAnUncommittedPipeline(t *testing.T, target string) {
	r, address := serving(t, configFor(target, sluggish()))
	theirs := startRouter(t, address, usualID).await(codes.OK)
	r.awaitTicks(1)
	_, err := theirs.set(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, p4.V1Model())
	require.NoError(t, err)
	theirs.leave()
	r.awaitProblem("uncommitted", "VERIFY_AND_SAVE")
	assert.False(t, r.port().Sampled, "an idle port is not shown")
	get(t, r, "/primaryz", http.StatusOK)

	_, err = startRouter(t, address, usualID).await(codes.OK).SetForwardingPipelineConfig(t.Context(),
		&p4v1.SetForwardingPipelineConfigRequest{ElectionId: usualID, Action: p4v1.SetForwardingPipelineConfigRequest_COMMIT})
	require.NoError(t, err)
	eventually(t, "it is ready again", func() bool { return r.Status().Ready && r.port().Sampled })
}

func TestAPipelineSavedThroughServeAndNotCommittedIsNamed(t *testing.T) {
	t.Parallel()
	namesAnUncommittedPipeline(t, startSwitch(t).address)
}

func TestOnOurSwitchADeadRoutersSavedPipelineHidesNoTraffic(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	theirs := startRouter(t, s.address, usualID).await(codes.OK)
	_, err := theirs.set(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, p4.V1Model())
	require.NoError(t, err)
	theirs.leave()
	r := run(t, configFor(s.address, sluggish())).awaitTicks(1)
	s.in.Inject(frame(ect1))
	eventually(t, "the packet is counted in L", func() bool { return r.port().Queues.L.Forwarded == 1 })
}

func TestPrimaryzFollowsTheReplicaThatServes(t *testing.T) {
	t.Parallel()
	target := startSwitch(t).address
	hanging := p4proxy.Start(t, target)
	first, _ := serving(t, configFor(hanging.Address, sluggish()))
	first.awaitTicks(1)
	second, address := serving(t, configFor(target, sluggish()))
	get(t, second.await(controlplane.StateStandby), "/readyz", http.StatusOK)
	assert.Contains(t, get(t, second, "/primaryz", http.StatusServiceUnavailable), "standby")
	get(t, first, "/primaryz", http.StatusOK)

	hanging.Set(p4proxy.Faults{Frozen: true})
	eventually(t, "it moves", func() bool { return second.answers("/primaryz") && !first.answers("/primaryz") })
	assert.NoError(t, startRouter(t, address, usualID).await(codes.OK).route(1))
}

// rebuilder is a host's stub that passes on only what it can see of a write.
type rebuilder struct {
	p4v1.P4RuntimeClient
	registers atomic.Int64
}

func (r *rebuilder) Write(ctx context.Context, request *p4v1.WriteRequest, _ ...grpc.CallOption) (*p4v1.WriteResponse, error) {
	r.registers.Add(countRegisters(request))
	return r.P4RuntimeClient.Write(ctx, &p4v1.WriteRequest{ElectionId: request.GetElectionId(), Updates: request.GetUpdates()})
}

func countRegisters(request *p4v1.WriteRequest) (count int64) {
	for _, update := range request.GetUpdates() {
		if update.GetEntity().GetRegisterEntry() != nil {
			count++
		}
	}
	return count
}

func TestAHostsStubAndASwitchsInterceptorSeeEveryUpdate(t *testing.T) {
	t.Parallel()
	const ports = 100
	var intercepted atomic.Int64
	s := startSwitch(t, grpc.UnaryInterceptor(func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		if write, ok := request.(*p4v1.WriteRequest); ok {
			intercepted.Add(countRegisters(write))
		}
		return handle(ctx, request)
	}))
	stub := &rebuilder{P4RuntimeClient: startRouter(t, s.address, usualID).await(codes.OK)}
	lent := controlplane.Switch{Session: controlplane.NewSession(stub, nil)}
	for number := range uint32(ports) {
		lent.Ports = append(lent.Ports, controlplane.Port{Number: 1 + number, AQM: sluggish()})
	}
	lent.Session.SetPrimary(usualID)
	run(t, controlplane.Config{Switches: []controlplane.Switch{lent}}).awaitTicks(3).stop()
	assert.GreaterOrEqual(t, stub.registers.Load(), int64(3*ports))
	assert.GreaterOrEqual(t, intercepted.Load(), int64(3*ports))
}

// onlyOnce drops every connection after the first, as a switch does once a client's certificate has expired.
type onlyOnce struct {
	net.Listener
	accepted bool
}

func (l *onlyOnce) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil && l.accepted {
		_ = conn.Close()
	}
	l.accepted = true
	return conn, err
}

func TestARelayThatCannotReachTheSwitchIsNamed(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := startSwitch(t)
	go func() { _ = s.Serve(&onlyOnce{Listener: listener}) }()
	r, _ := serving(t, configFor(listener.Addr().String(), sluggish()))
	r.awaitTicks(1).awaitProblem("serve", "cannot reach the switch")
}
