package tofino

import (
	"bytes"
	"context"
	"math"
	"strings"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrttest"
	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4/tna"
)

// The chip follows the wall clock, and catches up whenever it is read. A busy machine can
// upset the loop for a while, so the test waits for a stretch that is not upset.
func TestControllerHoldsAPortInPipe2AtItsTarget(t *testing.T) {
	t.Parallel()
	r := startRig(t)
	r.wire(t)
	r.control(t, managing(port, 48e6))
	r.awaitUpdates(t)

	const window = 500 * ms
	var sum, count [patience / window * 2]time.Duration
	var arrival, departure time.Duration
	start := time.Now()
	r.locked(func() {
		r.BeforeRead = func(string) {
			slot := time.Duration(1500 * 8 * 1e6 / r.Setting("port.sched_shaping", port, 0).Number("max_rate"))
			for until := time.Since(start); min(arrival, departure) < until; {
				r.now = min(arrival, departure)
				if r.now == arrival {
					r.send(binding.C, 1)
					arrival += slot * 2 / 3
					continue
				}
				departure += slot
				p, _ := r.Chip.Dequeue(r.now, port)
				if p != nil {
					sum[r.now/window] += r.now - p.Enqueued
					count[r.now/window]++
				}
			}
		}
	})
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		r.Lock()
		defer r.Unlock()
		last := int(r.now / window)
		require.Greater(t, last, 3)
		for i := last - 3; i < last; i++ {
			assert.InDelta(t, 15, (sum[i]/max(count[i], 1)).Seconds()*1000, 3)
			assert.InDelta(t, 2000, int(count[i]), 20, "the link is full")
		}
		// A third of the packets must go, and C's probability is the square of p'.
		assert.InDelta(t, math.Sqrt(1.0/3), binding.Prob(r.Chip.Register(1, "pi2_prob")[port]), 0.1)
	}, patience, 100*ms)
}

func TestAgentFindsTheAQMInsideAUsersProgramOnEitherChip(t *testing.T) {
	info := bfrttest.Info(t)
	others := bfrttest.Info(t)
	others.Tables, others.Registers, others.Counters = others.Tables[:2], nil, nil
	for chip, cellBytes := range map[string]int{"tf1": 80, "tf2": 176} {
		r := newRig(t, bfrttest.Options{Fixed: bfrttest.FixedJSON(chip), Programs: map[string][]byte{
			"router": bfrttest.ProgramJSON(info, "edge.SwitchIngress.aqm."), "firewall": bfrttest.ProgramJSON(others, "core."),
		}}).start(t)
		device, managed := r.drive(t), dualPI2(port, 40e6)
		managed.AQM.DSCPToL = []aqm.DSCP{45}
		configure(t, device, managed)
		assert.Contains(t, r.log.String(), "program=router")
		assert.EqualValues(t, managed.Depth().Cells(cellBytes), r.depth(binding.C), chip)

		// The chip holds what a controller would have written to it directly.
		direct, err := binding.New(info)
		require.NoError(t, err)
		var installed []*p4v1.Entity
		r.locked(func() {
			for _, query := range direct.Tables() {
				require.NoError(t, r.Chip.Read(query, func(entity *p4v1.Entity) { installed = append(installed, entity) }))
			}
		})
		lacking, err := direct.Reconcile(installed, []binding.Port{managed}, nil)
		require.NoError(t, err)
		assert.Len(t, installed, 4)
		assert.Zero(t, lacking)

		installed, err = device.Read(t.Context(), device.Pipeline.Tables()...)
		require.NoError(t, err)
		lacking, err = device.Pipeline.Reconcile(installed, []binding.Port{managed}, nil)
		require.NoError(t, err)
		assert.Zero(t, lacking, "entries read back as they were written")
	}
}

// bind takes the program as the SDE's clients do, and keeps it until the test ends.
func bind(t *testing.T, address string, id uint32) error {
	client, err := bfrt.Dial(t.Context(), bfrt.Target{Address: address, ClientID: id})
	require.NoError(t, err)
	t.Cleanup(client.Close)
	conn, err := transport.Security{}.Dial(address)
	require.NoError(t, err)
	defer conn.Close()
	request := &bfrtpb.SetForwardingPipelineConfigRequest{ClientId: id, Config: []*bfrtpb.ForwardingPipelineConfig{{P4Name: "pi2"}}}
	return conn.Invoke(t.Context(), "/"+bfrtpb.Service+"/SetForwardingPipelineConfig", request, new(bfrtpb.SetForwardingPipelineConfigResponse))
}

func TestUsersClientMayBindBeforeTheAgentStartsOrAfter(t *testing.T) {
	before := newRig(t, bfrttest.Options{})
	require.NoError(t, bind(t, before.Address, 0))
	require.ErrorContains(t, bind(t, before.Address, 1), "already owns")
	configure(t, before.start(t).drive(t), dualPI2(port, 0))

	after := startRig(t)
	device := after.drive(t)
	require.NoError(t, bind(t, after.Address, 0))
	configure(t, device, dualPI2(port, 0))
}

func TestAgentNeverReplacesTheProgram(t *testing.T) {
	device := startRig(t).drive(t)
	configure(t, device, dualPI2(port, 0))
	require.ErrorContains(t, device.Install(t.Context(), tna.Model()), "never replaces")
	ports, err := device.Configured(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []uint32{port}, ports)
}

func TestAgentNamesWhatIsWrongAtItsStart(t *testing.T) {
	ours := bfrttest.ProgramJSON(bfrttest.Info(t), "pipe.")
	renamed := func(from, to string) bfrttest.Options {
		return bfrttest.Options{Programs: map[string][]byte{"mine": bytes.ReplaceAll(ours, []byte(from), []byte(to))}}
	}
	for want, fault := range map[string]struct {
		options bfrttest.Options
		change  func(*rig)
	}{
		`runs ["mine"], with no table pi2_port`:     {options: renamed("pi2_", "my_")},
		"it has no pi2_queue_lo":                    {options: renamed("pi2_queue_lo", "other")},
		"has both pipe.b.pi2_prob and pipe.pi2_pro": {options: renamed("pi2_last_word", "b.pi2_prob")},
		"its pipe.pi2_events is not the AQM's":      {options: renamed(`"Counter"`, `"Meter"`)},
		`["a" "b"] all have the AQM`:                {options: bfrttest.Options{Programs: map[string][]byte{"a": ours, "b": ours}}},
		"not a Tofino 1 or 2":                       {options: bfrttest.Options{Fixed: bfrttest.FixedJSON("tf3")}},
		`program "router", only ["pi2"]`:            {change: func(r *rig) { r.agent.Program = "router" }},
		"does not describe device 1":                {change: func(r *rig) { r.agent.Switch.Device = 1 }},
		"client id 7 is taken":                      {change: func(r *rig) { require.NoError(t, bind(t, r.Address, agentID)) }},
		"is not a BF Runtime server": {change: func(r *rig) {
			server, listener := grpc.NewServer(), listen(t, "127.0.0.1:0")
			go func() { _ = server.Serve(listener) }()
			t.Cleanup(server.Stop)
			r.agent.Switch.Address = listener.Addr().String()
		}},
	} {
		r := newRig(t, fault.options)
		if fault.change != nil {
			fault.change(r)
		}
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		assert.ErrorContains(t, r.agent.Serve(ctx, listen(t, r.address)), want)
		cancel()
	}
}

func TestWrongPortsAreNamed(t *testing.T) {
	r := startRig(t)
	r.locked(func() { r.OneQueue[8] = true })
	device := r.drive(t)
	for number, want := range map[uint32]string{100: "the chip has no port 100", 8: "port 8 has 1 of the 2 queues"} {
		assert.ErrorContains(t, device.Configure(t.Context(), []binding.Port{dualPI2(number, 40e6)}, nil), want)
	}
	r.locked(func() { assert.Zero(t, r.FixedWrites) })
	configure(t, device, binding.Port{Number: 8, AQM: aqm.Default(aqm.PI2)})
	_, err := device.Reading(t.Context(), 8, binding.FieldQueue)
	require.NoError(t, err, "one queue is enough for pi2")

	controller, _ := startRig(t).control(t, managing(1, 0))
	awaitProblem(t, controller, "the switch has no port 1")
}

func TestAgentAndControllerOutliveTheSwitch(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	r := newRig(t, bfrttest.Options{})
	again := bfrttest.Options{Address: r.Address, Ports: []uint32{port}}
	r.Stop()
	controller, _ := r.start(t).control(t, managing(port, 40e6))
	awaitSetUp := func() {
		t.Helper()
		require.Eventually(t, func() bool { return r.setting("port.sched_cfg", port, 0)["max_rate_enable"] == true }, patience, 5*ms)
		r.awaitUpdates(t)
	}
	for range 2 {
		awaitProblem(t, controller, "bf_switchd does not answer at "+again.Address)
		r.Switch = bfrttest.Start(t, again)
		awaitSetUp()
		r.Stop()
	}

	r.Switch = bfrttest.Start(t, again)
	awaitSetUp()
	r.Load(t, bfrttest.Options{Programs: map[string][]byte{"other": []byte("{}")}})
	awaitProblem(t, controller, "no table pi2_port")
	r.Load(t, again)
	awaitSetUp()

	attached := strings.Count(r.log.String(), "msg=attached")
	r.Load(t, again)
	r.Announce()
	require.Eventually(t, func() bool { return strings.Count(r.log.String(), "msg=attached") > attached }, patience, 5*ms)
	awaitSetUp()
}

func TestReplicasElectAtTheAgent(t *testing.T) {
	t.Parallel()
	r := startRig(t)
	state := func(c *controlplane.Controller) controlplane.State { return c.Status().Switches[0].State }
	first, stopFirst := r.control(t, managing(port, 0))
	r.awaitUpdates(t)
	second, _ := r.control(t, managing(port, 0))
	require.Eventually(t, func() bool {
		return state(first) == controlplane.StatePrimary && state(second) == controlplane.StateStandby
	}, patience, 5*ms)
	stopFirst()
	r.awaitUpdates(t)
	assert.Equal(t, controlplane.StatePrimary, state(second))
}
