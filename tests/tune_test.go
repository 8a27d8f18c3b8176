package tests

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// fluidScenario comes close to the fluid model: so many flows that their
// sawteeth average out, marks in place of drops, and room under the target for
// the queue to swing.
const fluidScenario = `
link: {rate: 400mbit, rtt: 70ms}
aqm: {type: pi2, target: 30ms, tupdate: 8ms, alpha: 0.04, beta: 2}
flows: [{cc: reno, count: 200, ecn: true, stagger: 10ms}]
duration: 24s
warmup: 14s
cases:
  reno: {}
  reno, gains too high: {aqm.alpha: 0.32, aqm.beta: 16}
  reno, alpha too high: {aqm.alpha: 0.2}
  reno, three times the RTT: {link: {rtt: 210ms, rate: 133mbit}, aqm.target: 90ms, duration: 72s, warmup: 42s}
  scalable: {flows.0.cc: dctcp}
  scalable, alpha too high: {flows.0.cc: dctcp, aqm.alpha: 0.4}
  pie: {aqm.type: pie, aqm.alpha: 0.03, aqm.beta: 1.5}
  plain PI: {aqm.type: pie, aqm.alpha: 0.125, aqm.beta: 1.25, aqm.auto_tune: false}
`

// predictedMargins judges a scenario's loop where its controller's output averaged p.
func predictedMargins(t *testing.T, s *scenario.Scenario, p float64) tune.Margins {
	t.Helper()
	loops := tune.Loops(s.AQM)
	loop := loops[0]
	if s.Flows[0].CC.IsScalable() {
		loop, p = loops[1], p*s.AQM.CouplingFactor
	}
	loop.RTT, loop.ControlDelay = s.Link.RTT+s.AQM.Target, s.Controller.Delay
	analysis, err := loop.At(p)
	require.NoError(t, err)
	return analysis.Margins
}

func TestGainsPredictedStableSettleAndThosePredictedUnstableOscillate(t *testing.T) {
	testenv.Slow(t)
	if testing.Short() {
		t.Skip("simulates millions of packets")
	}
	const clearMarginDB = 5
	file, err := scenario.Parse("fluid", []byte(fluidScenario))
	require.NoError(t, err)
	for _, s := range file.Runs {
		t.Run(s.Point[0].Value, func(t *testing.T) {
			r, err := sim.Run(t.Context(), s, sim.Options{})
			require.NoError(t, err)
			margin, delay := predictedMargins(t, s, *r.Probability).GainDB, r.Queues.C.Delay
			swing := delay.StdDev / delay.Mean
			t.Logf("gain margin %.1f dB; delay %.1f ms, standard deviation %.0f%% of that, p1 %.1f ms; utilisation %.3f",
				margin, delay.Mean, 100*swing, delay.P1, r.Utilization)
			switch {
			case margin > clearMarginDB:
				assert.Less(t, swing, 0.125, "random marking alone makes about 0.1")
				assert.InEpsilon(t, s.AQM.Target.Seconds()*1000, delay.Mean, 0.05)
			case margin < -clearMarginDB:
				assert.Greater(t, swing, 0.25)
			default:
				t.Fatalf("a gain margin of %.1f dB is no clear prediction", margin)
			}
		})
	}
}
