package tests

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const routerFile = "../p4/examples/router/router.json"

var (
	routerMAC  = net.HardwareAddr{2, 0, 0, 0, 0, 0xfe}
	senderMAC  = net.HardwareAddr{2, 0, 0, 0, 0, 1}
	nextHopMAC = net.HardwareAddr{2, 0, 0, 0, 7, 7}
)

// hop is a datagram for 10.7.0.1 on one side of the router.
type hop struct {
	from, to net.HardwareAddr
	ttl, ecn uint8
}

func arriving(ecn uint8) hop { return hop{from: senderMAC, to: routerMAC, ttl: 64, ecn: ecn} }
func routed(ecn uint8) hop   { return hop{from: routerMAC, to: nextHopMAC, ttl: 63, ecn: ecn} }

func (h hop) frame(t *testing.T) []byte {
	ip := &layers.IPv4{
		Version: 4, TOS: h.ecn, TTL: h.ttl, Protocol: layers.IPProtocolUDP, SrcIP: net.IP{10, 1, 0, 1}, DstIP: net.IP{10, 7, 0, 1},
	}
	udp := &layers.UDP{SrcPort: 9, DstPort: 9}
	require.NoError(t, udp.SetNetworkLayerForChecksum(ip))
	buffer := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: h.from, DstMAC: h.to, EthernetType: layers.EthernetTypeIPv4}, ip, udp, make(gopacket.Payload, 972)))
	return buffer.Bytes()
}

// onRouters runs a test with the example installed and 10.7.0.0/16 routed to the out port.
func onRouters(t *testing.T, test func(*testing.T, *rig)) {
	for _, on := range targets {
		if on.name != "switch" && on.name != "bmv2" {
			continue
		}
		t.Run(on.name, func(t *testing.T) {
			w := on.start(t)
			if w == nil {
				return
			}
			program, err := p4.Load(routerFile)
			require.NoError(t, err)
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			device, err := driver.Open(ctx, driver.Target{Address: w.address}, program)
			require.NoError(t, err)
			t.Cleanup(device.Close)
			require.NoError(t, device.Write(ctx, routeToOutPort(t, program)))
			test(t, &rig{target: on, wiring: w, device: device})
		})
	}
}

func routeToOutPort(t *testing.T, program p4.Program) *p4v1.Update {
	info, err := program.Info()
	require.NoError(t, err)
	action := &p4v1.Action{Params: []*p4v1.Action_Param{{ParamId: 1, Value: []byte{outPort}}, {ParamId: 2, Value: nextHopMAC}}}
	prefix := &p4v1.FieldMatch_Lpm{Lpm: &p4v1.FieldMatch_LPM{Value: []byte{10, 7, 0, 0}, PrefixLen: 16}}
	entry := &p4v1.TableEntry{
		Match:  []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: prefix}},
		Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	for _, table := range info.GetTables() {
		if table.GetPreamble().GetName() == "routes" {
			entry.TableId, action.ActionId = table.GetPreamble().GetId(), table.GetActionRefs()[0].GetId()
		}
	}
	return &p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
}

func TestRouterRoutesAndMarksWithARightChecksum(t *testing.T) {
	onRouters(t, func(t *testing.T, r *rig) {
		r.configure(t, bare(aqm.DualPI2), 0)
		for ecn := range uint8(4) {
			out, _ := r.pass(t, arriving(ecn).frame(t))
			assert.Equal(t, [][]byte{routed(ecn).frame(t)}, out)
		}

		r.configure(t, bare(aqm.DualPI2), 0.5)
		for range 20 {
			out, counts := r.pass(t, arriving(testframe.ECT1).frame(t))
			assert.Equal(t, [][]byte{routed(testframe.CE).frame(t)}, out)
			assert.EqualValues(t, 1, counts.L.Forwarded)
		}

		r.configure(t, bare(aqm.DualPI2), 1)
		out, counts := r.pass(t, arriving(testframe.NotECT).frame(t))
		assert.Empty(t, out)
		assert.EqualValues(t, 1, counts.C.DroppedNotECT)
	})
}

func TestWhatTheRouterDropsNeverReachesTheAQM(t *testing.T) {
	onRouters(t, func(t *testing.T, r *rig) {
		r.configure(t, bare(aqm.DualPI2), 0)
		expired := arriving(testframe.NotECT)
		expired.ttl = 1
		damaged := arriving(testframe.NotECT).frame(t)
		damaged[24]++ // the header's checksum
		unrouted, ipv6 := testframe.UDP{}.Bytes(), testframe.UDP{IPv6: true}.Bytes()
		for _, frame := range [][]byte{expired.frame(t), damaged, unrouted, ipv6, arriving(testframe.ECT0).frame(t)} {
			r.send(frame)
		}
		assert.Equal(t, routed(testframe.ECT0).frame(t), r.next(t))
		counts := r.events(t)
		assert.EqualValues(t, 1, counts.C.Arrived()+counts.L.Arrived())
	})
}

// The controller is given nothing but the address, as when another one owns the routes.
func TestUnchangedControllerAttachesToTheRouterAndFightsAFlood(t *testing.T) {
	onRouters(t, func(t *testing.T, r *rig) {
		r.device.Close()
		r.shape(2e6)
		controller := runController(t, controlplane.Switch{Target: r.address, Ports: []controlplane.Port{{Number: outPort}}})

		var marked bool
		for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
			for range 8 { // 6.4 Mb/s in all
				r.send(arriving(testframe.NotECT).frame(t))
				r.send(arriving(testframe.ECT1).frame(t))
			}
			for len(r.frames) > 0 {
				marked = slices.Equal(<-r.frames, routed(testframe.CE).frame(t)) || marked
			}
			counts, err := controller.Counters(t.Context(), r.address, outPort)
			require.NoError(t, err)
			if marked && counts.C.DroppedNotECT > counts.C.Fallback+20 {
				break
			}
			require.Truef(t, time.Now().Before(deadline), "the flood met too little: %+v", controller.Status())
		}
		assert.Greater(t, controller.Status().Switches[0].Ports[0].Prob, 0.1)
	})
}

// runController returns once a controller of one switch is primary.
func runController(t *testing.T, s controlplane.Switch) *controlplane.Controller {
	t.Helper()
	controller := startController(t, s)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, controller.WaitReady(ctx))
	require.Eventually(t, func() bool { return controller.Status().Switches[0].Ticks > 0 }, patience, 5*time.Millisecond)
	return controller
}

func startController(t *testing.T, s controlplane.Switch) *controlplane.Controller {
	t.Helper()
	controller, err := controlplane.New(controlplane.Config{
		Switches: []controlplane.Switch{s}, Logger: slog.New(slog.NewTextHandler(t.Output(), nil)),
	})
	require.NoError(t, err)
	done := make(chan error, 1)
	go func() { done <- controller.Run(t.Context()) }()
	t.Cleanup(func() { assert.NoError(t, <-done) })
	return controller
}

func TestRouterMeetsTheCoexistenceScenarioInTheSimulator(t *testing.T) {
	program, err := p4.Load(routerFile)
	require.NoError(t, err)
	file, err := scenario.Load("coexistence")
	require.NoError(t, err)
	result, err := sim.Run(t.Context(), file.Runs[0], sim.Options{Program: &program})
	require.NoError(t, err)
	require.NotEmpty(t, result.Expectations)
	for _, expectation := range result.Expectations {
		assert.Truef(t, expectation.Passed, "%+v", expectation)
	}
}
