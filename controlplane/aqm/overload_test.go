package aqm

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// fluid runs a law against a flood of load times the link, in a queue without a guard
// whose writes take half an update. It returns the delay's range over the last seconds.
func fluid(c Config, load float64) (least, most time.Duration) {
	const bytesPerSecond, steps = 5e6, 16
	c.Guard = false
	law, dt := NewLaw(c), c.Tupdate/steps
	var arrived []float64 // the bytes admitted by each step
	var admitted, sent, sentBefore, applied, pending float64
	head := 0
	least = time.Hour
	for step := 0; time.Duration(step)*dt < time.Minute; step++ {
		drop := applied * applied
		if c.Type == PIE {
			drop = applied
		}
		admitted += load * (1 - drop) * bytesPerSecond * dt.Seconds()
		arrived, sent = append(arrived, admitted), min(admitted, sent+bytesPerSecond*dt.Seconds())
		for arrived[head] < sent {
			head++
		}
		sojourn := time.Duration(step-head) * dt
		switch step % steps {
		case 0:
			queue := QueueSample{Delay: sojourn, Backlog: int64(admitted - sent), Departed: int64(sent - sentBefore)}
			pending = law.Update(Measurement{Sample: Sample{c.Tupdate, queue.Delay, queue.Backlog, queue.Departed}, C: queue})
			sentBefore = sent
		case steps / 2:
			applied = pending
		}
		if time.Duration(step)*dt > 50*time.Second {
			least, most = min(least, sojourn), max(most, sojourn)
		}
	}
	return least, most
}

func TestTheLawAloneSettlesAnyFloodAndEachAdditionIsNeeded(t *testing.T) {
	for _, kind := range []Type{DualPI2, PI2, PIE} {
		c := Default(kind)
		c.DropOnOverload = true
		for _, load := range []float64{1.05, 2, 3, 10, 20, 40} {
			least, most := fluid(c, load)
			assert.InDelta(t, c.Target, least, float64(c.Tupdate/8), "%s at %v", kind, load)
			assert.InDelta(t, c.Target, most, float64(c.Tupdate/8), "%s at %v", kind, load)
		}
	}
	bySojourn, unscaled := Default(DualPI2), Default(DualPI2)
	bySojourn.SteerByBacklog, bySojourn.OverloadScaling, unscaled.OverloadScaling = false, false, false
	_, most := fluid(bySojourn, 5)
	assert.Greater(t, most, 100*ms)
	_, most = fluid(unscaled, 20)
	assert.Greater(t, most, 30*ms)
}

func TestASpikeOfDelayLeavesTheProbabilityNoLower(t *testing.T) {
	c := Default(DualPI2)
	for _, from := range []float64{0.3, 0.7, 0.95} {
		state, _ := c.Update(c.Resume(from, c.Target), Sample{Delay: 250 * ms})
		_, prob := c.Update(state, Sample{Delay: c.Target})
		assert.GreaterOrEqual(t, prob, from)
		assert.Less(t, prob, from+0.1, "little more than the spike's integral, 0.04, is left")
	}
}

func TestFastDecayWaitsOutATimeOutAndThenForgetsAFlood(t *testing.T) {
	c := Default(DualPI2)
	const integral = 0.16 * 0.015
	_, prob := repeat(&c, c.Resume(0.7, 0), 15, Sample{})
	assert.InDelta(t, 0.7-15*integral, prob, 1e-9, "240 ms")
	_, prob = repeat(&c, c.Resume(0.98, 0), 62, Sample{})
	assert.Less(t, prob, 0.1, "a second")
	c.FastDecay = false
	_, prob = repeat(&c, c.Resume(0.7, 0), 62, Sample{})
	assert.InDelta(t, 0.7-62*integral, prob, 1e-9)
}

func TestDefaultsFollowTheLinkAndGivenValuesDoNot(t *testing.T) {
	fast := parse(t, "{}").ForLink(10e9, 9000)
	assert.Equal(t, [3]int{int(math.Floor(10e9 / 8 * 0.25 / 9000)), 9000, 18000}, [3]int{fast.Limit, fast.MTU, fast.MinBacklog})
	assert.Equal(t, 10000, parse(t, "{}").ForLink(40e6, 0).Limit)
	assert.Equal(t, maxLimit, parse(t, "{}").ForLink(400e9, 0).Limit)

	given := parse(t, "{limit: 10000, mtu: 1500}").ForLink(10e9, 9000)
	assert.Equal(t, [3]int{10000, 1500, 3000}, [3]int{given.Limit, given.MTU, given.MinBacklog})
	inGo := Default(DualPI2)
	inGo.Limit = 50
	assert.Equal(t, 50, inGo.ForLink(10e9, 0).Limit)
}

func TestASettingThatDisablesTheAQMDrawsAWarning(t *testing.T) {
	for text, want := range map[string]string{
		"{limit: 10000}":           "limit of 10000 packets is 12ms at 10gbit, not above the target of 15ms",
		"{limit: 2}":               "min_backlog of 3000 bytes is more than the limit",
		"{min_backlog: 20MB}":      "the queue cannot be held at the target",
		"{alpha: 0}":               "alpha is 0",
		"{step_thresh: 20ms}":      "L is no shorter than C",
		"{min_qlen_step: 1000000}": "the step never marks",
		"{type: red, limit: 80}":   "not above min_th",
		"{type: pie, limit: 100}":  "only tail-drops",
	} {
		warnings := parse(t, text).Warnings(10e9)
		if assert.Len(t, warnings, 1, text) {
			assert.Contains(t, warnings[0], want)
		}
	}
	for _, kind := range typeNames {
		for _, rate := range []float64{0, 1e6, 40e6, 400e9} {
			assert.Empty(t, Default(Type(kind)).Warnings(rate), "%s at %g", kind, rate)
		}
	}
}

func TestAnOutageDoesNotWindTheProbabilityUp(t *testing.T) {
	c := Default(DualPI2)
	state := c.Resume(0.02, c.Target)
	for wait := c.Target; wait < time.Second; wait += c.Tupdate {
		state, _ = c.Update(state, Sample{Delay: wait, Backlog: 100_000})
	}
	state, _ = c.Update(state, Sample{Delay: time.Second, Backlog: 1500, Departed: 100_000})
	_, prob := c.Update(state, Sample{Delay: c.Target, Backlog: 1500, Departed: 1500})
	assert.Less(t, prob, 0.05)
}

func TestOnASlowLinkADefaultTargetGrowsAndAGivenOneDoesNot(t *testing.T) {
	for rate, want := range map[float64][2]time.Duration{0: {15 * ms, 135 * ms}, 2e6: {15 * ms, 135 * ms}, 1e6: {45 * ms, 135 * ms}, 500e3: {105 * ms, 210 * ms}} {
		c := parse(t, "{}").ForLink(rate, 0)
		assert.Equal(t, want, [2]time.Duration{c.Target, c.GuardLevels().Usual}, "at %g", rate)
		assert.Equal(t, c, c.ForLink(rate, 0), "twice at %g", rate)
	}
	for _, text := range []string{"{target: 15ms}", "{typical_rtt: 15ms}", "{auto_target: false}", "{plain: true}", "pie"} {
		assert.Equal(t, 15*ms, parse(t, text).ForLink(500e3, 0).Target, text)
	}
	assert.Equal(t, 30*ms, parse(t, "{guard_delay: 60ms}").ForLink(500e3, 0).Target)
}

func TestPlainTurnsOffEveryAdditionThatIsNotAskedFor(t *testing.T) {
	want := parse(t, "{guard: false, steer_by_backlog: false, overload_scaling: false, slow_link: false, auto_target: false, max_gap: 0, ecn_max_prob: 1}")
	assert.Equal(t, want, parse(t, "{plain: true, fast_decay: true}"))
}
