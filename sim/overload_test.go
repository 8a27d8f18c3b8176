package sim

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/internal/testenv"
)

func TestFloodsAreHeldAcrossRatesSizesAndControlDelays(t *testing.T) {
	for _, c := range []struct {
		kind       string
		mbps, load float64
		size       int
		ecn, delay string
		long       bool
	}{
		{"dualpi2", 1, 20, 200, "ect1", "8ms", false},
		{"dualpi2", 2, 3, 1500, "ce", "8ms", false},
		{"dualpi2", 40, 10, 1500, "ect0", "8ms", false},
		{"dualpi2", 100, 5, 9000, "not-ect", "4ms", false},
		{"pi2", 20, 1.2, 1500, "ect1", "8ms", false},
		{"pi2", 20, 10, 1500, "not-ect", "8ms", false},
		{"dualpi2", 40, 20, 64, "not-ect", "8ms", true},
		{"dualpi2", 10_000, 3, 1500, "ect1", "8ms", true},
		{"dualpi2", 10_000, 20, 9000, "not-ect", "8ms", true},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			if c.long || testing.Short() && c.mbps > 2 {
				testenv.Long(t)
			}
			r := run(t, fmt.Sprintf(`{link: {rate: %gmbit, rtt: 10ms}, aqm: %s, controller: {delay: %s}, duration: 9s, warmup: 5s,
				flows: {cc: cbr, rate: %gmbit, ecn: %s, packet_size: %d}, windows: {name: onset, to: 5s}}`,
				c.mbps, c.kind, c.delay, c.mbps*c.load, c.ecn, c.size))
			delay, target := r.Groups[0].Delay, r.Scenario.AQM.Target.Seconds()*1000
			t.Logf("mean %.1f, p99 %.1f, peak %.1f ms", delay.Mean, delay.P99, r.Windows["onset"].Groups[0].Delay.Max)
			assert.Less(t, delay.Mean, target+2)
			assert.Less(t, delay.P99, target+10)
			assert.Less(t, r.Windows["onset"].Groups[0].Delay.Max, 9*target+5)
			assert.Greater(t, r.Utilization, 0.99)
		})
	}
}

func TestAFloodSettlesUnderPIEButNotUnderThePlainLaws(t *testing.T) {
	const flood = "{link: {rate: 10mbit, rtt: 10ms}, flows: {cc: cbr, rate: 50mbit}, duration: 15s, warmup: 8s}"
	assert.InDelta(t, 15, run(t, flood, "aqm=pie").Queues.C.Delay.Mean, 2)
	assert.Greater(t, run(t, flood, "aqm={type: pie, plain: true}").Queues.C.Delay.Mean, 200.0)
	assert.Greater(t, run(t, flood, "aqm.plain=true").Queues.C.Delay.Mean, 200.0)
}

func TestQueueProtectionCostsALoneFlowNothing(t *testing.T) {
	for _, rate := range []string{"2mbit", "10mbit", "100mbit"} {
		for _, rtt := range []string{"2ms", "10ms", "25ms"} {
			r := run(t, "{aqm: {queue_protection: true}, flows: {cc: prague}, duration: 14s, warmup: 8s}", "link={rate: "+rate+", rtt: "+rtt+"}")
			assert.Greater(t, r.Utilization, 0.98, "%s, %s", rate, rtt)
		}
	}
}

func TestJumboFramesShareAsOrdinaryOnesDo(t *testing.T) {
	r := run(t, pair, "flows.*.packet_size=9000", "duration=60s", "warmup=20s")
	assert.InDelta(t, 1.25, *r.RateRatio, 0.75)
}

func TestTheDefaultLimitLeavesRoomForTheTargetAtTenGigabits(t *testing.T) {
	const burst = "{link: {rate: 10gbit, rtt: 2ms}, flows: {cc: cbr, rate: 20gbit, stop: 20ms}, duration: 50ms}"
	assert.Zero(t, run(t, burst).Queues.C.DroppedAtLimit)
	assert.Positive(t, run(t, burst, "aqm.limit=10000").Queues.C.DroppedAtLimit)
}

func TestOrdinaryTrafficPaysNothingForTheAdditions(t *testing.T) {
	const asInTheRFC = "aqm.plain=true"
	links := []string{"{rate: 12mbit, rtt: 20ms}"}
	if !testenv.Quick() {
		links = append(links, "{rate: 4mbit, rtt: 50ms}", "{rate: 12mbit, rtt: 5ms}")
	}
	for _, link := range links {
		measure := func(sets ...string) (utilization, p99, imbalance, completion float64) {
			const seeds = 8
			for seed := 1; seed <= seeds; seed++ {
				r := run(t, "{flows: [{cc: prague}, {cc: cubic}, {cc: web}], duration: 40s, warmup: 10s}",
					append(sets, "link="+link, fmt.Sprint("seed=", seed))...)
				utilization, p99 = utilization+r.Utilization/seeds, p99+r.Queues.L.Delay.P99/seeds
				imbalance, completion = imbalance+*r.RateRatio/seeds, completion+r.Groups[2].Completion.Mean/seeds
			}
			return utilization, p99, max(imbalance, 1/imbalance), completion
		}
		utilization, p99, imbalance, completion := measure()
		rfcUtilization, rfcP99, rfcImbalance, rfcCompletion := measure(asInTheRFC)
		assert.Greater(t, utilization, rfcUtilization-0.01, link)
		assert.Less(t, p99, 1.1*rfcP99, link)
		assert.Less(t, imbalance, 1.1*rfcImbalance, link)
		assert.Less(t, completion, 1.1*rfcCompletion, link)
	}
}
