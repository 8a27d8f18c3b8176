package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// inBursts returns steps with gaps from shortest to longest. Each burst makes up for the gap before it.
func inBursts(d dice, rate float64, shortest, longest, burst, until time.Duration) (steps []scenario.Step) {
	for at := time.Duration(0); at < until; at += burst {
		gap := d.time(shortest, longest)
		steps = append(steps, scenario.Step{At: at}, scenario.Step{At: at + gap, Rate: rate * float64(gap+burst) / float64(burst)})
		at += gap
	}
	return steps
}

// runBursts runs a scenario whose link has gaps until the given time, and is smooth from then on.
func runBursts(t *testing.T, shortest, longest, until time.Duration, text string, sets ...string) *result.Result {
	s := parse(t, text, sets...)[0]
	steps := inBursts(dice{rand.New(rand.NewPCG(1, 1))}, s.Link.Rate, shortest, longest, longest/4, until)
	steps = append(steps, scenario.Step{At: until + 2*longest, Rate: s.Link.Rate})
	s.Link.Trace, s.Link.Steps = "bursts", steps
	r, err := Run(t.Context(), s, Options{})
	require.NoError(t, err)
	return r
}

const lonePrague = "{link: {rate: 40mbit, rtt: 20ms}, flows: [{cc: prague}], duration: 12s, warmup: 5s}"

func TestPragueFillsALinkThatSendsInBursts(t *testing.T) {
	for _, longest := range []time.Duration{500 * time.Microsecond, 3 * time.Millisecond, 10 * time.Millisecond} {
		for _, shortest := range []time.Duration{longest, longest / 10} {
			t.Run(fmt.Sprint(shortest, " to ", longest), func(t *testing.T) {
				t.Parallel()
				r := runBursts(t, shortest, longest, time.Minute/4, lonePrague)
				assert.Greater(t, r.Utilization, 0.9)
				assert.Less(t, r.Queues.L.Delay.P99, units.Milliseconds(longest)+3)
				assert.Empty(t, r.Notes)
				protected := runBursts(t, shortest, longest, time.Minute/4, lonePrague, "aqm.queue_protection=true")
				assert.Less(t, protected.Queues.L.Redirected, protected.Queues.L.Forwarded/1000, "a gap is not the flow's fault")
				shared := runBursts(t, shortest, longest, time.Minute/2, lonePrague, "flows=[{cc: prague}, {cc: cubic}]", "duration=25s")
				assert.Less(t, max(*shared.RateRatio, 1 / *shared.RateRatio), 2.5)
			})
		}
	}
}

func TestPragueFillsALinkWithGrantsAlsoBesideLightClassicTraffic(t *testing.T) {
	const beside = "flows=[{cc: prague}, {cc: cbr, rate: 200kbit, packet_size: 200}]"
	for _, ms := range [][2]float64{{0.5, 0.5}, {4, 0}, {0, 4}, {4, 4}, {6, 2}} {
		grants := []string{fmt.Sprintf("link.grant_delay=%gms", ms[0]), fmt.Sprintf("link.map_interval=%gms", ms[1])}
		for _, sets := range [][]string{grants, append(grants, beside)} {
			r := run(t, lonePrague, sets...)
			assert.Greater(t, r.Utilization, 0.9, sets)
			assert.Less(t, r.Queues.L.Delay.P99, ms[0]+ms[1]+3, sets)
		}
	}
}

func TestOnASmoothLinkTheAllowanceIsNothing(t *testing.T) {
	for _, sets := range [][]string{{"link.rate=4mbit"}, {"flows.0.count=8"}, {"flows=[{cc: prague}, {cc: cubic}, {cc: web}]"}} {
		fixed := run(t, lonePrague, append(sets, "aqm.max_gap=0")...)
		assert.Less(t, run(t, lonePrague, sets...).Queues.L.Delay.P99, 1.1*fixed.Queues.L.Delay.P99, sets)
	}
	const gap = 9 * time.Millisecond
	after := runBursts(t, gap, gap, 4*time.Second, lonePrague, "warmup=7s")
	assert.Less(t, after.Queues.L.Delay.P99, 1.1*run(t, lonePrague).Queues.L.Delay.P99, "once the bursts have ended")
}

func TestARunSaysWhenTheStepIsUnderTheGaps(t *testing.T) {
	short := []string{"duration=2s", "warmup=1s"}
	for set, want := range map[string]string{
		"aqm.max_gap=0":     "up to 4ms for a burst or a grant, and L's step is fixed at 1ms",
		"aqm=linux-dualpi2": "is fixed at 1ms",
		"aqm.max_gap=2ms":   "allows for no more than 2ms",
	} {
		r := runBursts(t, 4*time.Millisecond, 4*time.Millisecond, 2*time.Second, lonePrague, append(short, set)...)
		if assert.Len(t, r.Notes, 1, set) {
			assert.Contains(t, r.Notes[0], want)
		}
	}
	r := runTNA(t, lonePrague, append(short, "link.grant_delay=2ms")...)
	assert.Contains(t, fmt.Sprint(r.Notes), "fixed at 1ms on this platform")
}
