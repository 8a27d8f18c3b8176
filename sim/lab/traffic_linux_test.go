package lab_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/lab"
)

const pragueAndCubic = `
link: {rate: 40mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 30s
warmup: 10s
`

// brief makes a run light and short enough to share a busy machine with others.
var brief = []string{"link.rate=12mbit", "duration=5s", "warmup=2s"}

func TestPragueAndCubicShareTheLinkAndOnlyCubicQueues(t *testing.T) {
	onEachSwitch(t, func(t *testing.T, on string) {
		if !exact {
			shareBriefly(t, on)
			return
		}
		r := run(t, parse(t, pragueAndCubic), lab.Options{On: on})
		l, c := r.Queues.L, r.Queues.C
		assert.Less(t, l.Delay.Mean, 0.5)
		assert.InDelta(t, 14, c.Delay.Mean, 4)
		assert.InDelta(t, 1.25, *r.RateRatio, 0.75)
		assert.Zero(t, l.Dropped)
		if on == "bmv2" {
			assert.Less(t, l.Delay.P99, 3.0)
			assert.InDelta(t, 0.98, r.Utilization, 0.03)
			return
		}
		assert.Less(t, l.Delay.P99, 2.0)
		assert.Greater(t, r.Utilization, 0.97)
		// A packet that is late across the end of warm-up counts on the other side.
		assert.Less(t, r.Utilization, 1.001)
		assert.Zero(t, r.UnexplainedLoss)
	})
}

func shareBriefly(t *testing.T, on string) {
	together(t, map[string]func(*testing.T){
		"dualpi2": func(t *testing.T) {
			r := run(t, parse(t, pragueAndCubic, brief...), lab.Options{On: on})
			l, c := r.Queues.L, r.Queues.C
			assert.Positive(t, min(l.Forwarded, c.Forwarded, r.Controller.Ticks))
			assert.Zero(t, c.Marked)
			r.assertLossesExplained(t)
			if starved(t, r.stalls) {
				return
			}
			assert.Less(t, l.Delay.P50, c.Delay.P50/2)
			assert.Less(t, c.Delay.Mean, 50.0)
			assert.InDelta(t, c.Delay.Mean, r.Groups[1].Delay.Mean, 5, "on bmv2 the kernel timed the flow, and P4 the queue")
			assert.Positive(t, l.Marked)
			assert.LessOrEqual(t, l.DropRate, 0.02)
			assert.InDelta(t, 0.8, r.Utilization, 0.25)
			assert.Greater(t, min(r.Flows[0].Throughput, r.Flows[1].Throughput), 0.3)
		},
		"the same flows bloat a tail-drop queue": func(t *testing.T) {
			r := run(t, parse(t, pragueAndCubic+"aqm: taildrop", brief...), lab.Options{On: on})
			assert.Zero(t, r.Queues.L.Arrived)
			assert.Zero(t, r.Queues.C.Marked)
			if !starved(t, r.stalls) {
				assert.Greater(t, r.Queues.C.Delay.Mean, 60.0)
			}
		},
	})
}

func TestAFloodOfAnyCodepointIsHeldNearTheTarget(t *testing.T) {
	skipIfShort(t)
	rate := pick(40, 5)
	onEachSwitch(t, func(t *testing.T, on string) {
		floods := map[string]func(*testing.T){}
		for _, ecn := range []string{"not-ect", "ect0", "ect1", "ce"} {
			floods[ecn] = func(t *testing.T) {
				text := fmt.Sprintf("link: {rate: %dmbit, rtt: 10ms}\nflows: [{cc: cbr, rate: %dmbit, ecn: %s}]", rate, 2*rate, ecn)
				// p' takes two seconds to climb to a flood's level, and longer if ticks are missed.
				r := run(t, parse(t, text, pick("duration=20s", "duration=7s"), "warmup=5s"), lab.Options{On: on})
				flooded := r.Queues.C
				if ecn == "ect1" || ecn == "ce" {
					flooded = r.Queues.L
				}
				assert.Zero(t, flooded.DroppedAtLimit)
				assert.Positive(t, flooded.Arrived)
				if starved(t, r.stalls) {
					return
				}
				// With no AQM the delay would grow by a second every second.
				assert.Less(t, flooded.Delay.Mean, pick(25.0, 100))
				assert.InDelta(t, 0.5, flooded.DropRate, pick(0.02, 0.25))
				assert.InDelta(t, flooded.DropRate, r.Groups[0].LossRate, 0.05, "the receiver sees what the switch counts")
			}
		}
		together(t, floods)
	})
}

func TestEveryOtherAQMHoldsItsQueue(t *testing.T) {
	testenv.Long(t)
	onEachSwitch(t, func(t *testing.T, on string) {
		for _, c := range []struct {
			name, aqm       string
			lowest, highest float64 // C's mean delay
		}{
			{"pi2", "pi2", 15, 25},
			{"pie", "pie", 10, 20},
			{"pie by departure rate", "{type: pie, dq_rate_estimator: true}", 10, 20},
			{"curvy-red", "curvy-red", 2, 30},
			{"red", "{type: red, min_th: 20, max_th: 100, max_p: 0.2}", 6, 30},
		} {
			t.Run(c.name, func(t *testing.T) {
				r := run(t, parse(t, pragueAndCubic+"aqm: "+c.aqm, "duration=15s", "warmup=5s"), lab.Options{On: on})
				assert.Greater(t, r.Queues.C.Delay.Mean, c.lowest)
				assert.Less(t, r.Queues.C.Delay.Mean, c.highest)
				assert.Greater(t, r.Utilization, 0.9)
				assert.Positive(t, r.Flows[0].Marked)
			})
		}
	})
}

func TestQueueProtectionKeepsABurstyFlowFromSpoilingL(t *testing.T) {
	testenv.Long(t)
	const text = `
link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: prague}
  - {cc: cbr, rate: 10mbit, ecn: ect1, burst: 40}
  - {cc: cubic}
duration: 15s
warmup: 3s
`
	onEachSwitch(t, func(t *testing.T, on string) {
		with := run(t, parse(t, text, "aqm.queue_protection=true"), lab.Options{On: on})
		without := run(t, parse(t, text), lab.Options{On: on})
		assert.Positive(t, with.Queues.L.Redirected)
		assert.Zero(t, without.Queues.L.Redirected)
		assert.Less(t, with.Queues.L.Delay.P99, without.Queues.L.Delay.P99/2)
		assert.Greater(t, without.Groups[0].Delay.P99, 5.0)
		// bmv2 keeps L short but does not shield the flow: see docs/bmv2.md.
		if on == "switch" {
			assert.Less(t, with.Groups[0].Delay.P99, 2.0)
		}
	})
}
