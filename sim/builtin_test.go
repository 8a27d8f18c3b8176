package sim

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// The most packets that a scenario may carry to be run in every test run, and in a short one.
const usualPackets, shortPackets = 5.1e6, 1.1e5

func TestEveryBuiltinScenarioMeetsItsExpectations(t *testing.T) {
	for _, name := range scenario.Builtins() {
		t.Run(name, func(t *testing.T) {
			file, err := scenario.Load(name)
			require.NoError(t, err)
			packets := 0.0
			for _, s := range file.Runs {
				packets += float64(max(s.Seeds, 1)) * s.Link.Capacity(0, s.Duration) / float64(8*s.Flows[0].PacketSize)
			}
			if packets > usualPackets || packets > shortPackets && testing.Short() {
				testenv.Long(t)
			}
			results, err := Sweep(t.Context(), file.Runs, Options{})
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
