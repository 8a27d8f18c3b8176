package tests

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// These benchmarks take a fixed time and report their own figures: use -benchtime 1x.

// BenchmarkSwitchAgainstBmv2 sends minimum frames through each switch in turn, with the
// same program and settings, over the same veth pairs. Rates are frames a second.
func BenchmarkSwitchAgainstBmv2(b *testing.B) {
	testenv.Tool(b, "bmv2", netlab.Bmv2Binary)
	netlabtest.Binary(b)
	if !netlabtest.Enter(b) {
		return
	}
	source := newBlaster(b, false)
	measure := func(start func(testing.TB) *netlabtest.Process) (top, lossFree float64) {
		defer start(b).Kill()
		return searchRates(source)
	}
	ourTop, ourLossFree := measure(startPi2Switch)
	theirTop, theirLossFree := measure(startBareBmv2)
	b.ReportMetric(ourTop, "switch-top/s")
	b.ReportMetric(theirTop, "bmv2-top/s")
	b.ReportMetric(ourTop/theirTop, "top-ratio")
	b.ReportMetric(ourLossFree, "switch-lossfree/s")
	b.ReportMetric(theirLossFree, "bmv2-lossfree/s")
	b.ReportMetric(ourLossFree/theirLossFree, "lossfree-ratio")
}

// searchRates bisects the offered rate, in the manner of RFC 2544. The top rate is the
// best of all trials, since a switch may carry less when it is flooded.
func searchRates(source *blaster) (top, lossFree float64) {
	const steps, slowest = 8, 1000
	offered, top, clean := offerRate(source, math.Inf(1))
	if clean {
		return top, top
	}
	low, high := float64(slowest), offered
	for range steps {
		rate := math.Sqrt(low * high)
		_, carried, clean := offerRate(source, rate)
		if !clean && carried > 0.9*rate {
			// One stall of the machine would otherwise misdirect the rest of the search.
			_, carried, clean = offerRate(source, rate)
		}
		top = max(top, carried)
		if clean {
			low, lossFree = rate, max(lossFree, carried)
		} else {
			high = rate
		}
	}
	return top, lossFree
}

// offerRate returns the rates that went in and that came out meanwhile, which leaves out
// what a switch had only buffered, and whether every frame came out in the end.
func offerRate(source *blaster, rate float64) (offered, carried float64, clean bool) {
	const length, rest = 2 * time.Second, 200 * time.Microsecond
	before, sent, start := source.arrived(), 0, time.Now()
	for elapsed := time.Nanosecond; elapsed < length; elapsed = time.Since(start) {
		due := min(rate*elapsed.Seconds()-float64(sent), math.MaxInt32)
		if due >= 1 {
			sent += source.send(int(due))
		} else {
			time.Sleep(rest) // Spinning would take a core from the switch.
		}
	}
	during, seconds := source.arrived()-before, time.Since(start).Seconds()
	offered, carried = float64(sent)/seconds, float64(during)/seconds
	lost := before + uint64(sent) - source.settled()
	source.t.Logf("offered %.0f/s, carried %.0f/s, lost %d", offered, carried, lost)
	return offered, carried, lost == 0
}

// BenchmarkGigabit shapes kernel TCP and Prague to 1 Gb/s, with the hosts, the switch and
// the controller all on this machine. It takes several flows to keep the link backlogged:
// after one loss, a single Cubic flow needs many seconds to fill it again.
func BenchmarkGigabit(b *testing.B) {
	testenv.Need(b, "netns", netlab.Available())
	file, err := scenario.Parse("gigabit", []byte(`
link: {rate: 1gbit, rtt: 5ms}
flows: [{cc: prague, count: 4}, {cc: cubic, count: 16}]
duration: 20s
warmup: 5s
`))
	require.NoError(b, err)
	r, err := lab.Run(b.Context(), file.Runs[0], lab.Options{On: "switch"})
	require.NoError(b, err)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*r.Utilization, "%-of-rate")
	b.ReportMetric(r.Groups[0].Throughput, "prague-Mb/s")
	b.ReportMetric(r.Groups[1].Throughput, "cubic-Mb/s")
	b.ReportMetric(float64(r.UnexplainedLoss), "unexplained")
	for _, note := range r.Notes {
		b.Log(note)
	}
}

// BenchmarkIdle reports the share of one core that `pi2 switch` takes with no traffic:
// alone, and then while `pi2 control` updates a port every 16 ms.
func BenchmarkIdle(b *testing.B) {
	binary := netlabtest.Binary(b)
	if !netlabtest.Enter(b) {
		return
	}
	percents := func(processes ...*netlabtest.Process) []float64 {
		const settling, length = 2 * time.Second, 5 * time.Second
		time.Sleep(settling)
		used := make([]float64, len(processes))
		before := make([]time.Duration, len(processes))
		for i, process := range processes {
			before[i] = process.Usage(b).CPU
		}
		time.Sleep(length)
		for i, process := range processes {
			used[i] = 100 * (process.Usage(b).CPU - before[i]).Seconds() / length.Seconds()
		}
		return used
	}
	newBlaster(b, false)
	sw := startPi2Switch(b)
	b.ReportMetric(percents(sw)[0], "%-alone")
	controller := netlabtest.Start(b, nil, binary, "control", "--target", netlab.P4RuntimeAddress, "--port", "2")
	both := percents(sw, controller)
	b.ReportMetric(both[0], "%-controlled")
	b.ReportMetric(both[1], "%-controller")
}
