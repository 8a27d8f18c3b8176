package lab_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func TestTheEmbeddedSwitchFollowsAFadeAndATrace(t *testing.T) {
	testenv.Slow(t)
	together(t, map[string]func(*testing.T){
		"fade": func(t *testing.T) {
			run(t, parse(t, `
link: {rate: 4mbit, rtt: 20ms, steps: [{at: 300ms, rate: 1kbit}, {at: 320ms, rate: 4mbit}]}
aqm: taildrop
flows: {cc: cbr, rate: 2mbit}
duration: 1500ms
expect: {queues.c.delay_ms.max: 5 to 200, throughput_mbps: "> 1.7", unexplained_loss: 0}
`), lab.Options{On: "switch"})
		},
		"trace": func(t *testing.T) {
			// Two packets in every 8 ms are 3 Mb/s.
			path := filepath.Join(t.TempDir(), "cell.down")
			require.NoError(t, os.WriteFile(path, []byte("3\n8\n"), 0o644))
			s := parse(t, `
link: {rtt: 20ms}
aqm: {type: taildrop, limit: 50}
flows: {cc: cbr, rate: 6mbit}
duration: 1500ms
expect: {throughput_mbps: 2.5 to 3.02, unexplained_loss: 0}
`, "link.trace="+path)
			run(t, s, lab.Options{On: "switch"})
			assert.ErrorContains(t, lab.Check(s, "bmv2"), "link.trace: bmv2 fixes")
		},
	})
}

func TestTheKernelCarriesWebTransfersAndBBR(t *testing.T) {
	testenv.Slow(t)
	onEachSwitch(t, func(t *testing.T, on string) {
		together(t, map[string]func(*testing.T){
			"web": func(t *testing.T) {
				r := run(t, parse(t, `
link: {rate: 5mbit, rtt: 40ms}
flows: {cc: web, interarrival: 50ms, min_size: 1kB, max_size: 1kB, stop: 1s}
duration: 1500ms
`), lab.Options{On: on})
				r.assertLossesExplained(t)
				require.NotNil(t, r.Groups[0].Completion)
				assert.GreaterOrEqual(t, r.Groups[0].Completion.P1, 79.0, "a handshake and one round")
				if !starved(t, r.stalls) {
					assert.Less(t, r.Groups[0].Completion.P50, 120.0)
					assert.Equal(t, r.Groups[0].Started, r.Groups[0].Completed)
				}
			},
			"bbr": func(t *testing.T) {
				available, _ := os.ReadFile("/proc/sys/net/ipv4/tcp_available_congestion_control")
				if !slices.Contains(strings.Fields(string(available)), string(scenario.BBR)) {
					t.Skip("this kernel has no BBR loaded")
				}
				// BBR keeps to about twice the path, however deep the queue.
				r := run(t, parse(t, "link: {rate: 5mbit, rtt: 20ms}\naqm: taildrop\nflows: {cc: bbr}\nduration: 2s\nwarmup: 1s"), lab.Options{On: on})
				if !starved(t, r.stalls) {
					assert.Greater(t, r.Utilization, 0.7)
					assert.Less(t, r.Queues.C.Delay.Mean, 100.0)
				}
			},
		})
	})
}
