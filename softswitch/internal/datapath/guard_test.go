package datapath

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

// guarded has the guard judge at enqueue, as on bmv2. At 12 Mb/s a full packet takes a millisecond.
func guarded(t *testing.T, rate float64, change func(*aqm.Config)) *bench {
	config := aqm.Default(aqm.DualPI2)
	if change != nil {
		change(&config)
	}
	return newBench(t, binding.Port{AQM: config, Rate: rate, DropsUseLink: true})
}

func TestTheGuardDiscardsWhatHasWaitedTooLongButTheLastTwoPackets(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*bench)
		level   time.Duration
	}{
		"usually":            {func(b *bench) { b.setProb(0) }, 135 * ms},
		"in overload":        {func(b *bench) { b.setProb(0.7) }, 22500 * us},
		"with no controller": {func(b *bench) { b.now += time.Second }, 45 * ms},
	} {
		for _, start := range starts {
			b := newBench(t, binding.Port{AQM: aqm.Default(aqm.DualPI2)})
			b.now = start
			b.send(classic, 1) // The watchdog's time runs from a packet.
			b.setProb(0)
			b.serve(b.send(classic, 1) + 1)
			c.prepare(b)
			before := b.counters().C
			queued := b.send(classic, 100)
			b.now += c.level
			b.serve(1)
			assert.Equal(t, queued-1, b.Backlog(out), name)
			b.now += us
			b.serve(1)
			assert.Equal(t, 1, b.Backlog(out), name)

			counts := b.counters().C.Sub(before)
			assert.EqualValues(t, queued-3, counts.Discarded, name)
			assert.EqualValues(t, []uint64{100, 97, 2}, []uint64{counts.Arrived(), counts.DroppedNotECT, counts.Forwarded}, name)
			assert.EqualValues(t, 1500, b.sample().Backlog, name)
		}
	}
}

func TestBelowOverloadAPacketMeetsTheProbabilityOfItsDeparture(t *testing.T) {
	const packets = 4000
	for name, c := range map[string]struct {
		dropsUseLink                bool
		arrival, departure, dropped float64
	}{
		"p' has risen":  {false, 0, 0.4, 0.16},
		"p' has fallen": {false, 0.4, 0, 0},
		"in overload":   {false, 0.6, 0.3, 0.36},
		"as on bmv2":    {true, 0.4, 0, 0.16},
	} {
		b := newBench(t, binding.Port{AQM: aqm.Default(aqm.DualPI2), DropsUseLink: c.dropsUseLink})
		b.setProb(c.arrival)
		b.send(classic, packets)
		b.setProb(c.departure)
		for b.Backlog(out) > 0 {
			b.serve(1)
		}
		counts := b.counters().C
		assert.EqualValues(t, packets, counts.Arrived(), name)
		assert.InDelta(t, c.dropped, float64(counts.DroppedNotECT)/packets, 0.02, name)
	}
}

func TestDiscardsUseNoneOfAQueuesShare(t *testing.T) {
	b := dualPI2(t, func(c *aqm.Config) { c.WatchdogUpdates, c.GuardDelay = 0, 20*ms })
	for range 2000 {
		b.send(classic, 3)
		b.send(scalable, 2)
		b.now += ms
		b.serve(1)
	}
	assert.InDelta(t, 200, b.counters().C.Forwarded, 3)
}

func TestAtEnqueueTheGuardHoldsEachQueueToItsLevel(t *testing.T) {
	b := guarded(t, 12e6, nil)
	assert.Equal(t, 1+135, b.send(classic, 500), "nine targets ahead of the last")
	assert.Equal(t, 1+135, b.send(scalable, 500), "whatever the other queue holds")
	counts := b.counters()
	assert.EqualValues(t, 500-136, counts.C.DroppedNotECT)
	assert.EqualValues(t, 500-136, counts.L.DroppedECN)

	b = guarded(t, 12e6, nil)
	b.setProb(0.7)
	assert.Equal(t, 1+22, b.send(classic, 500), "in overload")

	b = guarded(t, 12e6, nil)
	b.now = time.Second
	assert.Equal(t, 1+45, b.send(classic, 500), "with no controller")

	assert.Equal(t, 500, guarded(t, 12e6, func(c *aqm.Config) { c.Guard = false }).send(classic, 500))
}

func TestAtEnqueueTheGuardMeasuresARateThatIsUnknownOrWrong(t *testing.T) {
	for _, told := range []float64{0, 1e9} {
		b := guarded(t, told, func(c *aqm.Config) { c.WatchdogUpdates = 0 })
		for range 2000 { // Three packets come for each that leaves, a millisecond apart.
			b.send(classic, 3)
			b.now += ms
			b.serve(1)
		}
		assert.InDelta(t, 135, b.Backlog(out), 3, "told %g", told)
	}
}

func TestOnASlowLinkAShortQueueIsMarkedAndLosesNothing(t *testing.T) {
	for rate, slow := range map[float64]bool{2e6: true, 40e6: false} {
		b := guarded(t, rate, nil)
		b.setProb(1)
		b.send(scalable, 1)
		assert.Equal(t, slow, b.serve(1) == 1, "a coupled mark under min_backlog")
		assert.Equal(t, 2, b.send(scalable, 10))
		assert.Equal(t, slow, b.send(classic, 10) == 1, "a flood in L leaves room in C")

		b = guarded(t, rate, nil)
		b.setProb(1)
		b.send(testframe.UDP{ECN: testframe.ECT0}.Sized(1500).Bytes(), 2)
		assert.Equal(t, slow, b.send(scalable, 10) == 2, "L is spared beside a longer C")
	}
}

func TestPacketsLostUnseenCannotCloseAPort(t *testing.T) {
	for _, start := range starts {
		b := guarded(t, 12e6, nil)
		b.now = start
		b.setProb(0)
		b.send(classic, 500)
		for b.ports[out].Len() > 0 { // The traffic manager is flushed.
			b.Free(b.ports[out].Pop())
		}
		b.sample()
		b.now += 990 * ms
		assert.Zero(t, b.send(classic, 10))
		assert.Positive(t, b.sample().Delay)

		b.now += 20 * ms
		assert.Zero(t, b.sample().Delay, "the law is no longer told of it")
		assert.Equal(t, 1, b.send(classic, 10))
		b.serve(1)
		b.setProb(0)
		assert.Equal(t, 10, b.send(classic, 10))
	}
}

func TestAnLThatNeverLeavesDoesNotRaiseTheProbabilityForC(t *testing.T) {
	b := guarded(t, 12e6, nil)
	b.send(scalable, 3)
	for b.ports[out].Len() > 0 {
		b.Free(b.ports[out].Pop())
	}
	for tick := range 300 { // The fallback has the port from tick 8, and its average moves by arrival.
		b.now += 16 * ms
		admitted := b.send(classic, 1)
		b.serve(admitted)
		sample := b.sample()
		if tick >= 3 && tick < 8 || b.now > 4*time.Second {
			assert.Zero(t, sample.Delay, "tick %d", tick)
			assert.Equal(t, 1, admitted, "tick %d", tick)
		}
	}
}
