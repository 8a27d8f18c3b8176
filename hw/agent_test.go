package hw_test

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	port     = 3
	patience = 30 * time.Second
)

func newAgent(t *testing.T, bus hw.Bus) *hw.Agent {
	core, err := hw.Open(bus)
	require.NoError(t, err)
	agent, err := hw.NewAgent(map[uint32]*hw.Core{port: core})
	require.NoError(t, err)
	return agent
}

// serve returns the agent's address, and a way to end it before the test does.
func serve(t *testing.T, agent *hw.Agent, address string) (string, func()) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		assert.NoError(t, agent.Serve(ctx, listener, 0))
	}()
	stop := func() {
		cancel()
		<-done
	}
	t.Cleanup(stop)
	return listener.Addr().String(), stop
}

func pipeline(t *testing.T) *binding.Pipeline {
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	bound, err := binding.New(info)
	require.NoError(t, err)
	return bound
}

func entriesFor(t *testing.T, number uint32, config aqm.Config) []*p4v1.TableEntry {
	entries, err := pipeline(t).Entries(binding.Port{Number: number, AQM: config, Rate: 1e9})
	require.NoError(t, err)
	return entries
}

func update(kind p4v1.Update_Type, entry *p4v1.TableEntry) *p4v1.Update {
	return &p4v1.Update{Type: kind, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
}

func read(t *testing.T, agent *hw.Agent, queries ...*p4v1.Entity) (reply []*p4v1.Entity) {
	for _, query := range queries {
		require.NoError(t, agent.Read(query, func(entity *p4v1.Entity) { reply = append(reply, entity) }))
	}
	return reply
}

// control runs a controller of the port until the test ends.
func control(t *testing.T, address string) *controlplane.Controller {
	controller, err := controlplane.New(controlplane.Config{
		Switches: []controlplane.Switch{{Target: address, Ports: []controlplane.Port{{Number: port}}}},
		Logger:   slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	ended := make(chan error, 1)
	go func() { ended <- controller.Run(t.Context()) }()
	t.Cleanup(func() { require.NoError(t, <-ended) })
	return controller
}

func TestTheUnchangedControllerSteersTheCoreThroughARestartAndAReset(t *testing.T) {
	// The link is slow and not stopped, which the controller would take for an outage.
	// MIN_BACKLOG is 60 ms on it, so no p' brings a flood down to the target.
	b := benchOn(t, rtlmodel.Standard, rtltest.Start(t, rtlmodel.Standard))
	b.shape(400e3)
	live := rtlmodel.NewLive(b.Model)
	address, stopAgent := serve(t, newAgent(t, live), "127.0.0.1:0")
	controller := control(t, address)

	until := func(what string, field reg.Field, holds func(uint64) bool) {
		t.Helper()
		require.Eventually(t, func() bool {
			value, err := field.Read(live)
			return err == nil && holds(value)
		}, patience, 5*time.Millisecond, what)
	}
	is := func(want uint64) func(uint64) bool { return func(value uint64) bool { return value == want } }
	var admitted int
	offer := func(m *rtlmodel.Model) error {
		m.Send(ect1.Sized(1500).Bytes())
		err := m.Run(0)
		if err == nil && m.Arrivals[len(m.Arrivals)-1].Fate == rtlmodel.Admitted {
			admitted++
		}
		return err
	}

	until("the port is configured", reg.Dual, is(1))
	until("a flood raises p'", reg.Prob, func(prob uint64) bool { return live.Do(offer) == nil && prob == q24(1) })

	stopAgent()
	until("the core falls back", reg.Fallback, is(1))
	serve(t, newAgent(t, live), address)
	until("the controller returns", reg.Fallback, is(0))
	counters, err := controller.Counters(t.Context(), controller.Status().Switches[0].Name, port)
	require.NoError(t, err)
	assert.EqualValues(t, admitted, counters.L.Admitted, "counters outlive the agent")
	until("an empty queue lowers p'", reg.Prob, is(0))

	require.NoError(t, live.Reset())
	until("the entries are restored", reg.Dual, is(1))
}

func TestEntriesReadBackFromTheRegistersAsTheyWereWritten(t *testing.T) {
	steered := aqm.Default(aqm.DualPI2)
	steered.DSCPToL, steered.DSCPToC = []aqm.DSCP{0, 45}, []aqm.DSCP{8, 63}
	steered.StepThresh, steered.StepRange = aqm.Threshold{Packets: 3}, aqm.Threshold{Packets: 4}
	configs := []aqm.Config{steered}
	for _, kind := range []aqm.Type{aqm.PI2, aqm.PIE, aqm.CurvyRED, aqm.RED, aqm.TailDrop} {
		configs = append(configs, aqm.Default(kind))
	}
	for _, share := range []int{0, 1, 33, 99, 100} {
		config := aqm.Default(aqm.DualPI2)
		config.ClassicProtection = share
		configs = append(configs, config)
	}
	model, bound := rtltest.Start(t, rtlmodel.Standard), pipeline(t)
	reconcile := func(ports []binding.Port, removed ...uint32) (writes int) {
		agent := newAgent(t, model) // one that has seen nothing
		batches, err := bound.Reconcile(read(t, agent, bound.Tables()...), ports, removed)
		require.NoError(t, err)
		for _, batch := range batches {
			for _, u := range batch {
				require.NoError(t, agent.Write(u))
				writes++
			}
		}
		return writes
	}
	for _, config := range configs {
		ports := []binding.Port{{Number: port, AQM: config}}
		require.Positive(t, reconcile(ports))
		require.Zero(t, reconcile(ports), "%s with a share of %d", config.Type, config.ClassicProtection)
	}
	reconcile(nil, port)
	assert.Empty(t, read(t, newAgent(t, model), bound.Tables()...))
	b := benchOn(t, rtlmodel.Standard, model)
	assert.Zero(t, b.get(reg.Control)+b.get(reg.DSCPToC)+b.get(reg.DSCPToL))
	assert.EqualValues(t, 10000, b.get(reg.Limit))
}

func TestABadUpdateIsRefusedWithItsCodeAndChangesNothing(t *testing.T) {
	b := benchOn(t, rtlmodel.Standard, rtltest.Start(t, rtlmodel.Standard))
	agent := newAgent(t, b)
	last := func(entries []*p4v1.TableEntry) *p4v1.TableEntry { return entries[len(entries)-1] }
	good := last(entriesFor(t, port, aqm.Default(aqm.DualPI2)))
	spoilt := func(spoil func(*p4v1.TableEntry)) *p4v1.Update {
		entry := proto.CloneOf(good)
		spoil(entry)
		return update(p4v1.Update_INSERT, entry)
	}
	protected := aqm.Default(aqm.DualPI2)
	protected.QueueProtection = true
	for _, c := range []struct {
		update *p4v1.Update
		code   codes.Code
		says   string
	}{
		{update(p4v1.Update_MODIFY, good), codes.NotFound, "no such entry"},
		{update(p4v1.Update_DELETE, good), codes.NotFound, "no such entry"},
		{update(p4v1.Update_UNSPECIFIED, good), codes.InvalidArgument, "update type"},
		{&p4v1.Update{Type: p4v1.Update_INSERT}, codes.InvalidArgument, "empty"},
		{update(p4v1.Update_INSERT, last(entriesFor(t, port, protected))), codes.Unimplemented, "queue protection"},
		{update(p4v1.Update_INSERT, last(entriesFor(t, 4, aqm.Default(aqm.PIE)))), codes.OutOfRange, "port 4 has no core; this agent has ports [3]"},
		{pipeline(t).ProbUpdate(4, 1), codes.OutOfRange, "port 4"},
		{pipeline(t).ProbUpdate(port, 1<<41), codes.OutOfRange, "41 bits"},
		{spoilt(func(e *p4v1.TableEntry) { e.TableId = 1 }), codes.NotFound, "no table"},
		{spoilt(func(e *p4v1.TableEntry) { e.Match = nil }), codes.InvalidArgument, "exact keys"},
		{spoilt(func(e *p4v1.TableEntry) { e.Action = nil }), codes.InvalidArgument, "pi2_configure"},
		{spoilt(func(e *p4v1.TableEntry) { e.GetAction().GetAction().Params[0].ParamId = 99 }), codes.InvalidArgument, "lacks"},
		{spoilt(func(e *p4v1.TableEntry) { e.GetAction().GetAction().Params[0].Value = []byte{2} }), codes.OutOfRange, "dual"},
	} {
		err := agent.Write(c.update)
		assert.Equal(t, c.code, status.Code(err), err)
		assert.ErrorContains(t, err, c.says)
	}
	for _, s := range reg.Settings {
		assert.Equal(t, s.Reset, b.get(s.Field), s.Name)
	}
	require.NoError(t, agent.Write(update(p4v1.Update_INSERT, good)))
	assert.Equal(t, codes.AlreadyExists, status.Code(agent.Write(update(p4v1.Update_INSERT, good))))
}

func TestOnlyTheBuiltInProgramCanBeInstalled(t *testing.T) {
	address, _ := serve(t, newAgent(t, rtlmodel.NewLive(rtltest.Start(t, rtlmodel.Standard))), "127.0.0.1:0")
	edited := p4.V1Model()
	edited.Config = append([]byte(" "), edited.Config...)
	_, err := driver.Open(t.Context(), driver.Target{Address: address}, edited)
	assert.ErrorContains(t, err, "the FPGA core does not run P4")
}

func TestOnlyANewSequenceNumberFeedsTheWatchdog(t *testing.T) {
	b := newBench(t, rtlmodel.Standard)
	agent, bound := newAgent(t, b), pipeline(t)
	b.set(reg.Watchdog, 1000)
	word := bound.ProbWord(0, 0.5)
	require.NoError(t, agent.Write(bound.ProbUpdate(port, word)))
	b.wait(2 * time.Millisecond)
	require.NoError(t, agent.Write(bound.ProbUpdate(port, word)))
	assert.EqualValues(t, 1, b.get(reg.Fallback))
	require.NoError(t, agent.Write(bound.ProbUpdate(port, bound.ProbWord(word, 0.5))))
	assert.Zero(t, b.get(reg.Fallback))
}

func TestAControllerTakesOverFromTheOnChipPIWithoutAJump(t *testing.T) {
	b := benchOn(t, rtlmodel.Standard, rtltest.Start(t, rtlmodel.Standard))
	// The value of CONTROL_RESET that the manual gives for running without a host.
	b.set(reg.Control, 0x13b)
	b.hold()
	b.Send(ect1.Bytes())
	b.wait(50 * time.Millisecond)
	own := b.probNow()
	// Three updates: beta times 48 ms, and alpha times the errors 1, 17 and 33 ms.
	assert.InDelta(t, 3.2*0.048+0.16*0.051, own, 1e-4)
	assert.EqualValues(t, 1, b.get(reg.BacklogFrames.At(inL)))

	agent := newAgent(t, b)
	for _, entry := range entriesFor(t, port, aqm.Default(aqm.DualPI2)) {
		require.NoError(t, agent.Write(update(p4v1.Update_INSERT, entry)))
	}
	query := pipeline(t).NewQuery([]uint32{port}, binding.FieldProb)
	require.NoError(t, query.Decode(read(t, agent, query.Entities...)))
	assert.Equal(t, own, binding.Prob(query.Readings[0].Prob))
	assert.Equal(t, own, b.probNow())
}

func TestTheOnChipPIStaysInChargeUnderAControllerOnceItIsChosen(t *testing.T) {
	b := benchOn(t, rtltest.Medium, rtltest.Start(t, rtltest.Medium))
	config := aqm.Default(aqm.DualPI2)
	config.Target = 5 * time.Millisecond
	b.shape(8e6)
	require.NoError(t, b.core.UseOnChipPI(config))
	assert.Equal(t, []uint64{0x13b, 5000}, []uint64{b.get(reg.Control), b.get(reg.PITarget)})
	assert.Equal(t, []uint64{1, 9 * 5000, 0}, []uint64{b.get(reg.Discard), b.get(reg.NotedDelay), b.get(reg.GuardBytes)},
		"the guard discards at nine targets, and drops no arrivals")
	assert.EqualValues(t, 1, b.get(reg.SlowLink), "five packets take 7.5 ms")
	b.shape(10e9)
	assert.InEpsilon(t, 9*0.005*10e9/8/46, b.get(reg.Limit), 1e-4, "nine targets of the shortest packets")
	assert.Zero(t, b.get(reg.SlowLink))

	agent, err := hw.NewAgent(map[uint32]*hw.Core{port: b.core})
	require.NoError(t, err)
	for _, entry := range entriesFor(t, port, config) {
		require.NoError(t, agent.Write(update(p4v1.Update_INSERT, entry)))
	}
	assert.EqualValues(t, fromOnChipPI, b.get(reg.Source))
	repairs, err := pipeline(t).Reconcile(read(t, agent, pipeline(t).Tables()...), []binding.Port{{Number: port, AQM: config, Rate: 1e9}}, nil)
	require.NoError(t, err)
	assert.Empty(t, slices.Concat(repairs[:]...), "the controller finds its entries as it wrote them")

	assert.ErrorContains(t, b.core.UseOnChipPI(aqm.Default(aqm.PIE)), "not of pie")
	config.Target = time.Minute
	assert.ErrorContains(t, b.core.UseOnChipPI(config), "to 16 s")
	assert.ErrorContains(t, newBench(t, rtltest.Narrow).core.UseOnChipPI(config), "built without")
}

func TestAShortfallNamesEachQueueThatIsFullTooSoon(t *testing.T) {
	b := newBench(t, rtltest.Medium) // 256 KiB in each
	for rate, want := range map[float64]string{
		0: "^$", 100e6: "^$", 1e9: "^at 1000 Mb/s C is full at 2.1 ms[^;]*$", 10e9: "C is full at 0.21 ms.*; .*L is full at 0.21 ms",
	} {
		b.shape(rate)
		shortfall, err := b.core.Shortfall()
		require.NoError(t, err)
		assert.Regexp(t, want, shortfall)
	}
}

func TestTheAgentReportsBacklogAndExtendsNarrowCounters(t *testing.T) {
	b := newBench(t, rtltest.Narrow)
	agent := newAgent(t, b)
	query := pipeline(t).NewQuery([]uint32{port}, binding.FieldBacklog|binding.FieldDelaySum)
	reading := func() *binding.Reading {
		require.NoError(t, query.Decode(read(t, agent, query.Entities...)))
		return &query.Readings[0]
	}
	for range 3 {
		b.hold()
		b.SendCopies(ect1.Sized(100).Bytes(), 1000)
		b.wait(3 * time.Second)
		packets, bytes := reading().Backlog(binding.L)
		assert.Equal(t, [2]int64{1000, 100_000}, [2]int64{packets, bytes})
		b.release()
		b.drain()
	}
	assert.InEpsilon(t, 9e9, reading().DelaySum[binding.L], 1e-3, "twice round 32 bits")
	assert.EqualValues(t, 3000<<40+300_000, reading().Head[binding.L])
}
