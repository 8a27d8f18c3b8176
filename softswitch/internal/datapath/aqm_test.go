package datapath

// What the P4 program does with time, in virtual time. The packet suite in tests/ has the rest.

import (
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	out = 2
	ms  = time.Millisecond
	us  = time.Microsecond
)

var (
	classic  = testframe.UDP{}.Sized(1500).Bytes()
	scalable = testframe.UDP{ECN: testframe.ECT1}.Sized(1500).Bytes()

	// starts are just before the 32-bit and the 48-bit clock wrap, and far from both.
	starts = []time.Duration{0, 1<<32*us - 5*ms, 1<<48*us - 5*ms}
)

type bench struct {
	*Switch
	t        testing.TB
	pipeline *binding.Pipeline
	tracker  binding.Tracker
	now      time.Duration
}

func newBench(t testing.TB, port binding.Port) *bench {
	s, err := New(p4.V1Model(), 1)
	require.NoError(t, err)
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	pipeline, err := binding.New(info)
	require.NoError(t, err)
	port.Number = out
	entries, err := pipeline.Entries(port)
	require.NoError(t, err)
	for _, entry := range entries {
		require.NoError(t, s.Write(tableUpdate(p4v1.Update_INSERT, entry)))
	}
	return &bench{Switch: s, t: t, pipeline: pipeline, tracker: pipeline.NewTracker()}
}

func dualPI2(t testing.TB, change func(*aqm.Config)) *bench {
	config := aqm.Default(aqm.DualPI2)
	if change != nil {
		change(&config)
	}
	return newBench(t, binding.Port{AQM: config, Rate: 1e9})
}

func tableUpdate(kind p4v1.Update_Type, entry *p4v1.TableEntry) *p4v1.Update {
	return &p4v1.Update{Type: kind, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
}

// send returns how many of count copies were queued.
func (b *bench) send(frame []byte, count int) (queued int) {
	for range count {
		p := b.NewPacket()
		p.Data, p.Length = append(p.Data, frame...), len(frame)
		if b.Receive(b.now, 1, p) {
			queued++
		} else {
			b.Free(p)
		}
	}
	return queued
}

// serve returns how many of count departures carry CE.
func (b *bench) serve(count int) (marked int) {
	for range count {
		p := b.Dequeue(b.now, out)
		if p.Data[15]&3 == testframe.CE {
			marked++
		}
		b.Free(p)
	}
	return marked
}

func (b *bench) setProb(p float64) {
	cell := &b.Register("pi2_prob")[out]
	*cell = b.pipeline.ProbWord(*cell, p)
}

func (b *bench) pair(register string) [2]uint64 { return [2]uint64(b.Register(register)[2*out:]) }

// sample is what the controller would make of the registers now.
func (b *bench) sample() aqm.Sample {
	return b.tracker.Sample(&binding.Reading{Queue: b.pair("pi2_queue"), Head: b.pair("pi2_head"), Tail: b.pair("pi2_tail")}, b.now)
}

func (b *bench) counters() stats.Port {
	var reply []*p4v1.Entity
	for _, query := range b.pipeline.Counters(out) {
		require.NoError(b.t, b.Read(query, func(e *p4v1.Entity) { reply = append(reply, e) }))
	}
	counts, err := b.pipeline.DecodeCounters(out, reply, b.pair("pi2_delay_sum"))
	require.NoError(b.t, err)
	return counts
}

func (b *bench) assertDelay(want time.Duration, why string) {
	b.t.Helper()
	assert.InDelta(b.t, want, b.sample().Delay, float64(us), why)
}

func TestTelemetryIsRightWhenIdleStarvedAndAcrossAClockWrap(t *testing.T) {
	for _, start := range starts {
		b := dualPI2(t, nil)
		b.now = start
		assert.Zero(t, b.sample().Delay, "never used")
		b.send(classic, 3)
		b.assertDelay(0, "just arrived")
		b.now += 40 * ms
		b.assertDelay(40*ms, "starved from the start")
		b.serve(1)
		b.assertDelay(40*ms, "the next packet is as old")
		b.now += 16 * ms
		b.send(scalable, 1)
		b.serve(1)
		b.assertDelay(56*ms, "starved by L")
		assert.EqualValues(t, 3000, b.sample().Backlog)
		b.serve(2)
		assert.Zero(t, b.sample().Delay, "drained, after a long sojourn")
		b.now += time.Hour
		assert.Zero(t, b.sample().Delay, "idle")
		b.send(classic, 1)
		b.assertDelay(0, "an old sojourn is forgotten")
	}
}

func TestBacklogSurvivesItsSumsWrapping(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.Limit = 5 })
	for _, name := range []string{"pi2_head", "pi2_tail"} {
		b.Register(name)[2*out] = 1<<64 - 2000
	}
	assert.Equal(t, 3, b.send(classic, 3))
	assert.Equal(t, 2, b.send(scalable, 9), "the limit is for both queues together")
	assert.EqualValues(t, 7500, b.sample().Backlog)
	assert.EqualValues(t, 7, b.counters().L.DroppedAtLimit)
}

func TestASilentDropInTheTrafficManagerLeavesNoBacklog(t *testing.T) {
	b := dualPI2(t, nil)
	b.port(out).capacity = 4
	require.Equal(t, 4, b.send(classic, 10))
	b.now += 10 * ms
	b.serve(4)
	assert.Zero(t, b.sample().Delay)
	assert.Zero(t, b.sample().Backlog)
	assert.EqualValues(t, 6, b.Overflows)
}

func TestTheStepMarksOnlyScalablePacketsInL(t *testing.T) {
	for _, start := range starts {
		b := dualPI2(t, func(c *aqm.Config) { c.DSCPToL, c.DSCPToC, c.MaxGap = []aqm.DSCP{45}, []aqm.DSCP{8}, 0 })
		markedAfter := func(frame []byte, wait time.Duration) bool {
			b.now = start + 4500*us
			b.send(frame, 1)
			b.now += wait
			return b.serve(1) == 1
		}
		assert.False(t, markedAfter(scalable, ms))
		assert.True(t, markedAfter(scalable, ms+us))
		for _, other := range []testframe.UDP{{DSCP: 45}, {DSCP: 45, ECN: testframe.ECT0}, {DSCP: 8, ECN: testframe.ECT1}} {
			assert.False(t, markedAfter(other.Bytes(), time.Second), "%+v", other)
		}
	}
}

func TestAStepWithARangeIsARamp(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) {
		c.StepThresh, c.StepRange, c.WatchdogUpdates = aqm.Threshold{Time: 800 * us}, aqm.Threshold{Time: 400 * us}, 0
		c.MaxGap = 0
	})
	for wait, want := range map[time.Duration]float64{800 * us: 0, 900 * us: 0.25, 1100 * us: 0.75, 1200 * us: 1} {
		b.send(scalable, 10_000)
		b.now += wait
		assert.InDelta(t, want, float64(b.serve(10_000))/10_000, 0.08*want*(1-want), "after %v", wait)
	}
}

func TestTheStepCanCountPacketsAndSpareAShortQueue(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.StepThresh = aqm.Threshold{Packets: 5} })
	b.send(scalable, 10)
	assert.Equal(t, 4, b.serve(10), "those that leave 9, 8, 7 and 6 behind")

	b = dualPI2(t, func(c *aqm.Config) { c.MinQlenStep = 3 })
	b.send(scalable, 10)
	b.now += 2 * ms
	assert.Equal(t, 7, b.serve(10))
}

func TestNoHitUnderTwoMTUsOfBacklog(t *testing.T) {
	b := dualPI2(t, nil)
	b.setProb(1)
	assert.Equal(t, 2, b.send(classic, 10))
}

func TestTheWatchdogFallsBackAndRecovers(t *testing.T) {
	for _, start := range starts {
		b := dualPI2(t, func(c *aqm.Config) { c.MinBacklog = 0 })
		b.now = start
		for range 30 {
			b.setProb(1)
			require.Zero(t, b.send(classic, 1), "an unchanged p' with a new sequence number is alive")
			b.now += 16 * ms
		}
		b.now += 7 * 16 * ms
		assert.Zero(t, b.send(classic, 1), "eight updates are missing")
		// The 32-bit clock coming round again must not revive the old p'.
		for _, wait := range []time.Duration{us, 1<<32*us - 100*ms} {
			b.now += wait
			assert.Equal(t, 1, b.send(classic, 1), "the ramp sees an empty queue")
			b.serve(1)
		}
		assert.EqualValues(t, 2, b.counters().C.Fallback)
		b.setProb(1)
		assert.Zero(t, b.send(classic, 1))
	}
}

func TestCurvyREDSquaresForClassicAndCouplesForL(t *testing.T) {
	config := aqm.Default(aqm.CurvyRED)
	config.Limit, config.StepThresh = 100_000, aqm.Threshold{Packets: 100_000}
	b := newBench(t, binding.Port{AQM: config})
	b.send(classic, 2)
	b.now += 50 * ms // p' = 2^1 * 0.05 and p_L = 2^4 * 0.05
	b.send(scalable, 20_000)
	b.port(out).ClassicShare = 0
	assert.InDelta(t, 0.8, float64(b.serve(20_000))/20_000, 0.01)
	assert.InDelta(t, 0.01, 1-float64(b.send(classic, 50_000))/50_000, 0.0015)
}

func TestEveryDelayFallsInItsBinAndTheMeanIsExact(t *testing.T) {
	b := dualPI2(t, nil)
	var want stats.Histogram
	for bin := 1; bin < stats.Bins; bin++ {
		for _, wait := range []time.Duration{stats.BinStart(bin) - us, stats.BinStart(bin), 3 * stats.BinStart(bin)} {
			b.send(classic, 1)
			b.now += wait
			b.serve(1)
			want.Add(wait)
		}
	}
	got := b.counters().C.Delay
	assert.Equal(t, want.Counts, got.Counts)
	assert.InDelta(t, want.Seconds, got.Seconds, 1e-9)
}

func TestProtectionRedirectsTheFlowThatBuildsTheQueue(t *testing.T) {
	for _, v6 := range []bool{false, true} {
		for _, start := range starts {
			b := dualPI2(t, func(c *aqm.Config) { c.QueueProtection = true })
			b.now = start + 4*ms
			flow := testframe.UDP{ECN: testframe.ECT1, IPv6: v6}
			heavy := flow.Sized(1500).Bytes()
			flow.Port = 1
			b.send(heavy, 20)
			require.Zero(t, b.counters().L.Redirected, "nobody is blamed while the delay is low")
			b.now += 2 * ms
			b.send(heavy, 20)
			require.EqualValues(t, 20, b.counters().L.Redirected)
			b.send(flow.Bytes(), 1)
			assert.EqualValues(t, 21, b.counters().L.Admitted, "a light flow stays in L")

			b.port(out).ClassicShare = 100
			assert.Equal(t, heavy, b.Dequeue(b.now, out).Data, "the ECN field is untouched")
			b.serve(40)
			b.now += time.Second
			b.send(heavy, 1)
			assert.EqualValues(t, 22, b.counters().L.Admitted, "a reformed flow is let back")
		}
	}
}

func TestProtectionCatchesABurstBeforeAnyOfItHasWaited(t *testing.T) {
	config := aqm.Default(aqm.DualPI2)
	config.QueueProtection = true
	b := newBench(t, binding.Port{AQM: config, Rate: 40e6})
	b.send(scalable, 40)
	assert.InDelta(t, 6, b.counters().L.Admitted, 0.5, "up to the top of the ramp: nine packets of 0.3 ms, less protect_delay")
}

func TestWithProtectionNotECTInLIsNotDropped(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.QueueProtection, c.MinBacklog, c.DSCPToL = true, 0, []aqm.DSCP{45} })
	b.setProb(1)
	assert.Equal(t, 10, b.send(testframe.UDP{DSCP: 45}.Bytes(), 10))
	assert.Zero(t, b.send(classic, 10))
	assert.Less(t, b.send(testframe.UDP{DSCP: 45}.Sized(1500).Bytes(), 1000), 100, "a flood is redirected, and dropped there")
}

func TestPlaceholdersWaitInCAndNeverLeave(t *testing.T) {
	b := newBench(t, binding.Port{AQM: aqm.Default(aqm.DualPI2), Placeholders: true})
	require.NoError(t, b.Write(&p4v1.Update{Type: p4v1.Update_INSERT, Entity: binding.PlaceholderSession(out)}))
	b.send(classic, 1)
	b.send(scalable, 3)
	assert.Equal(t, 4, b.port(out).QueueLen(0))
	b.serve(4)
	assert.Nil(t, b.Dequeue(b.now, out))
	assert.Zero(t, b.Backlog(out))
	assert.EqualValues(t, 1, b.counters().C.Forwarded)
	assert.Zero(t, b.sample().Backlog)
}

func TestPortsDoNotShareSettingsOrState(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.MinBacklog = 0 })
	b.setProb(1)
	for in, want := range map[uint32]uint32{2: 1, 3: 4, 4: 3, 508: 507} {
		p := &Packet{Data: scalable, Length: len(scalable)}
		require.True(t, b.Receive(0, in, p))
		assert.Equal(t, want, p.Port)
		assert.Zero(t, p.Queue, "a port without settings has one queue")
	}
	for _, in := range []uint32{0, 1, p4.CPUPort - 1} {
		assert.False(t, b.Receive(0, in, &Packet{Data: scalable, Length: len(scalable)}), "from port %d", in)
	}
}

// steadyTraffic is one packet in and one out, L and C in turn, behind a standing queue.
func steadyTraffic(t testing.TB) func() {
	b := dualPI2(t, nil)
	b.setProb(0.03)
	b.send(classic, 50)
	frames, count := [2][]byte{classic, scalable}, 0
	cell := &b.Register("pi2_prob")[out]
	return func() {
		b.now += 300 * us
		count++
		if count%64 == 0 {
			*cell ^= 1 << 25 // the controller is alive
		}
		p := b.NewPacket()
		p.Data, p.Length = append(p.Data, frames[count%2][:64]...), len(classic)
		if b.Receive(b.now, 1, p) {
			p = b.Dequeue(b.now, out)
		}
		b.Free(p)
	}
}

func TestThePipelineAllocatesNothing(t *testing.T) {
	step := steadyTraffic(t)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		for range 10_000 {
			step()
		}
	}))
}

// BenchmarkPipeline times parser, ingress, queue, scheduler, egress and deparser.
func BenchmarkPipeline(b *testing.B) {
	step := steadyTraffic(b)
	b.ReportAllocs()
	for b.Loop() {
		step()
	}
}
