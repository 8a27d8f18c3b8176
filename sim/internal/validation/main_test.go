package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/scenario"
)

func TestACellGetsTheFiguresThatItAsksFor(t *testing.T) {
	const request = "| a | <!-- overload flows.0.ecn=ce: utilization %, groups.0.count, queues.l.delay_ms.mean -->"
	page, err := newBench("seeds=2", "duration=600ms", "warmup=300ms", "expect={utilization: < 0.5}").rewrite(request + " stale | b |\n")
	assert.Regexp(t, "^"+regexp.QuoteMeta(request+" **100%**, 1.00, ")+`[\d.]+ ± [\d.]+ \| b \|\n$`, page)
	assert.ErrorContains(t, err, "expected < 0.5")
}

func TestTheManualQuotesOnlyRunsAndFiguresThatExist(t *testing.T) {
	page, err := os.ReadFile("../../../docs/validation.md")
	require.NoError(t, err)
	cells := cell.FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, cells)
	for _, match := range cells {
		for request := range strings.SplitSeq(match[1], ";") {
			runs, keys, err := choose(request)
			require.NoError(t, err, request)
			for _, key := range keys {
				runs[0].Expect, runs[0].KnownMisses = scenario.Expectations{{Key: strings.TrimSuffix(key, " %"), Want: "0"}}, nil
				assert.NoError(t, runs[0].Validate(), request)
			}
		}
	}
}
