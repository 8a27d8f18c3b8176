package lab_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// exact selects the full-length runs and the bounds that the manual states, which need
// a quiet machine. Otherwise runs are short and share the machine, and bounds only have
// to tell a working AQM from a broken one.
var exact = testenv.IsLong()

// pick returns the first value for an exact run, and the second otherwise.
func pick[T any](ifExact, otherwise T) T {
	if exact {
		return ifExact
	}
	return otherwise
}

// onEachSwitch runs a subtest for the embedded switch and one for bmv2.
func onEachSwitch(t *testing.T, test func(t *testing.T, on string)) {
	t.Helper()
	testenv.Need(t, "netns", netlab.Available())
	t.Run("switch", func(t *testing.T) { test(t, "switch") })
	t.Run("bmv2", func(t *testing.T) {
		skipIfShort(t)
		testenv.Tool(t, "bmv2", netlab.Bmv2Binary)
		test(t, "bmv2")
	})
}

// skipIfShort leaves a test out of both the quick run and the race detector's.
func skipIfShort(t *testing.T) {
	t.Helper()
	testenv.Slow(t)
	if testing.Short() {
		t.Skip("takes seconds of real time")
	}
}

// together runs subtests at the same time, unless the run is exact. They mostly sleep,
// so the limit of one for each core that t.Parallel sets would only waste time.
func together(t *testing.T, tests map[string]func(t *testing.T)) {
	t.Helper()
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
		if exact {
			running.Wait()
		}
	}
	running.Wait()
}

func parse(t *testing.T, text string, sets ...string) *scenario.Scenario {
	t.Helper()
	file, err := scenario.Parse("test", []byte(text), sets...)
	require.NoError(t, err)
	return file.Runs[0]
}

// starved reports whether the machine kept the test waiting for so much of the time
// that rates and delays say nothing about the AQM. The test goes on to check counts and
// states, and then ends as skipped.
func starved(t *testing.T, stalls testbed.Stalls) bool {
	t.Helper()
	if stalls.Spoil() {
		inconclusive(t, fmt.Sprintf("the machine stalled for %.0f%% of the time", 100*stalls.Share))
		return true
	}
	conclusive.Add(1)
	return false
}

func inconclusive(t *testing.T, reason string) {
	t.Helper()
	t.Cleanup(func() {
		if !t.Failed() && !t.Skipped() {
			t.Skip("inconclusive: " + reason)
		}
	})
}

type outcome struct {
	*result.Result
	stalls testbed.Stalls
}

// assertLossesExplained excuses only a starved bmv2, which loses frames at its input without counting them.
func (r outcome) assertLossesExplained(t *testing.T) {
	t.Helper()
	if r.On != "bmv2" || r.UnexplainedLoss == 0 || !starved(t, r.stalls) {
		assert.Zero(t, r.UnexplainedLoss)
	}
}

// run logs the result's table, and fails the test for each expectation that is missed.
func run(t *testing.T, s *scenario.Scenario, options lab.Options) outcome {
	t.Helper()
	testenv.Need(t, "netns", netlab.Available())
	stopWatching, err := testbed.WatchStalls()
	require.NoError(t, err)
	r, err := lab.Run(t.Context(), s, options)
	stalls := stopWatching()
	require.NoError(t, err)
	var table strings.Builder
	require.NoError(t, result.WriteTable(&table, r))
	t.Log(table.String())
	for _, miss := range r.Misses() {
		if miss.Outcome() == result.Inconclusive {
			inconclusive(t, r.Inconclusive)
		} else {
			t.Error(miss.String())
		}
	}
	return outcome{r, stalls}
}
