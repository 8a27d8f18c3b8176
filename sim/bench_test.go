package sim

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// dumbbell is DualPI2 with half Prague and half Cubic flows.
func dumbbell(b *testing.B, flows int, rate, duration string) *scenario.Scenario {
	b.Helper()
	return parse(b, fmt.Sprintf("{link: {rate: %s, rtt: 10ms}, flows: [{cc: prague, count: %d}, {cc: cubic, count: %[2]d}], duration: %s}",
		rate, flows/2, duration))[0]
}

// cost adds up whole runs, with their set-up and their summary.
type cost struct {
	seconds, runs, packets, allocations, bytes float64
}

func (c *cost) add(b *testing.B, s *scenario.Scenario) *result.Result {
	b.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	began := time.Now()
	r, err := Run(b.Context(), s, Options{})
	c.seconds += time.Since(began).Seconds()
	require.NoError(b, err)
	runtime.ReadMemStats(&after)
	c.runs++
	c.packets += float64(r.Packets)
	c.allocations += float64(after.Mallocs - before.Mallocs)
	c.bytes += float64(after.TotalAlloc - before.TotalAlloc)
	return r
}

func (c *cost) speed() float64 { return c.packets / c.seconds }

// megabytes is all that a run allocates, and so a bound on what it holds.
func (c *cost) megabytes() float64 { return c.bytes / c.runs / 1e6 }

// compare runs two scenarios in turn, so that both meet the same noise.
func compare(b *testing.B, first, second *scenario.Scenario) (one, other cost) {
	b.Helper()
	for b.Loop() {
		one.add(b, first)
		other.add(b, second)
	}
	b.ReportMetric(0, "ns/op")
	return one, other
}

func BenchmarkTwoFlowsAgainstAThousand(b *testing.B) {
	two, thousand := compare(b, dumbbell(b, 2, "1gbit", "20s"), dumbbell(b, 1000, "1gbit", "20s"))
	b.ReportMetric(two.speed(), "packets/s")
	b.ReportMetric(thousand.speed(), "packets/s@1000")
	b.ReportMetric(thousand.speed()/two.speed(), "speed-ratio")
	b.ReportMetric(thousand.megabytes(), "MB@1000")
}

// The link grows with the flows, so that each flow does the same work.
func BenchmarkTenTimesTheFlows(b *testing.B) {
	base, tenfold := compare(b, dumbbell(b, 100, "200mbit", "20s"), dumbbell(b, 1000, "2gbit", "20s"))
	b.ReportMetric(tenfold.seconds/base.seconds, "time-ratio")
}

func BenchmarkTenTimesTheDuration(b *testing.B) {
	base, tenfold := compare(b, dumbbell(b, 10, "200mbit", "25s"), dumbbell(b, 10, "200mbit", "250s"))
	b.ReportMetric(tenfold.seconds/base.seconds, "time-ratio")
	b.ReportMetric(base.megabytes(), "MB")
	b.ReportMetric(tenfold.megabytes(), "MB@10x")
	b.ReportMetric((tenfold.allocations-base.allocations)/(tenfold.packets-base.packets), "allocs/packet")
}

// BenchmarkAgainstNS3 runs five Reno flows through PIE at 10 Mb/s and 100 ms in
// both simulators. ns-3 is timed without its start-up, and pi2 with it. It needs
// Debian's libns3-dev.
func BenchmarkAgainstNS3(b *testing.B) {
	program := buildNS3(b)
	s := parse(b, "{link: {rate: 10mbit, rtt: 100ms}, aqm: {type: pie, target: 20ms}, flows: {cc: reno, count: 5}, duration: 200s, warmup: 20s}")[0]
	var ours, theirs cost
	var delay, utilization float64
	var r *result.Result
	for b.Loop() {
		// One run of ours is too short to time well.
		for range 40 {
			r = ours.add(b, s)
		}
		output, err := exec.CommandContext(b.Context(), program, "--duration=200", "--warmup=20").Output()
		require.NoError(b, err)
		var packets, seconds float64
		_, err = fmt.Sscan(string(output), &packets, &seconds, &delay, &utilization)
		require.NoError(b, err)
		theirs.packets, theirs.seconds = theirs.packets+packets, theirs.seconds+seconds
	}
	// The race counts only if both ran the same experiment.
	require.InEpsilon(b, delay, r.Queues.C.Delay.Mean, 0.2)
	require.InDelta(b, utilization, r.Utilization, 0.03)
	b.Logf("mean delay and utilization: pi2 %.1f ms, %.3f; ns-3 %.1f ms, %.3f", r.Queues.C.Delay.Mean, r.Utilization, delay, utilization)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.speed(), "packets/s")
	b.ReportMetric(theirs.speed(), "ns3-packets/s")
	b.ReportMetric(ours.speed()/theirs.speed(), "speed-ratio")
}

func buildNS3(b *testing.B) string {
	b.Helper()
	compiler := testenv.Tool(b, "ns3", "c++")
	probe := exec.CommandContext(b.Context(), compiler, "-E", "-x", "c++", "-")
	probe.Stdin = strings.NewReader("#include <ns3/core-config.h>\n")
	if err := probe.Run(); err != nil {
		testenv.Need(b, "ns3", fmt.Errorf("the compiler finds no headers of ns-3: %w", err))
	}
	program := filepath.Join(b.TempDir(), "dumbbell")
	args := []string{"-O2", "-o", program, "testdata/dumbbell.cc"}
	for _, module := range []string{"applications", "internet", "point-to-point", "traffic-control", "network", "core"} {
		args = append(args, "-lns3-"+module)
	}
	// ns-3.37 does not compile as C++20, and recent releases need it.
	var failures []byte
	for _, standard := range []string{"-std=c++17", "-std=c++20"} {
		output, err := exec.CommandContext(b.Context(), compiler, append(args, standard)...).CombinedOutput()
		if err == nil {
			return program
		}
		failures = append(failures, output...)
	}
	b.Fatalf("compiling for ns-3: %s", failures)
	return ""
}
