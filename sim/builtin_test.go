package sim

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func packetsOf(s *scenario.Scenario) float64 {
	return float64(max(s.Seeds, 1)) * s.Link.Capacity(0, s.Duration) / float64(8*s.Flows[0].PacketSize)
}

// within returns the cheapest runs that together carry at most so many packets, and at least one.
func within(packets float64, runs []*scenario.Scenario) []*scenario.Scenario {
	slices.SortStableFunc(runs, func(a, b *scenario.Scenario) int { return cmp.Compare(packetsOf(a), packetsOf(b)) })
	for i, s := range runs {
		packets -= packetsOf(s)
		if packets < 0 {
			return runs[:max(i, 1)]
		}
	}
	return runs
}

// `make test-all` runs every scenario, a large sweep only in part. Each run keeps its seeds and its expectations.
func TestEveryBuiltinScenarioMeetsItsExpectations(t *testing.T) {
	const quickPackets, usualPackets = 1.1e5, 6e6
	for _, name := range scenario.Builtins() {
		t.Run(name, func(t *testing.T) {
			file, err := scenario.Load(name)
			require.NoError(t, err)
			runs := file.Runs
			if testenv.Quick() {
				runs = within(quickPackets, runs)
			} else if !testenv.IsLong() {
				runs = within(usualPackets, runs)
			}
			if testenv.Quick() && packetsOf(runs[0]) > quickPackets {
				t.Skip("a slow test: run make test-all, or set PI2_ALL=1")
			}
			results, err := Sweep(t.Context(), runs, Options{})
			require.NoError(t, err)
			for _, r := range results {
				for _, miss := range r.Misses() {
					assert.Fail(t, miss.String(), r.Scenario.Label())
				}
				assert.Zero(t, r.UnexplainedLoss)
			}
		})
	}
}
