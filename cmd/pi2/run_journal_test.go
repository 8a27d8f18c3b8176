package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func TestEachRunOfASweepIsOnDiskAsItEndsAndLeavesMemory(t *testing.T) {
	inScenarioFolder(t, "")
	file, err := scenario.Load("quick.yaml")
	require.NoError(t, err)
	sweep := newJournal(&runOutputs{folder: "out", csv: "rows.csv"}, 2000)
	saved := func() (seeds []uint64) {
		results, err := loadResults([]string{"out"})
		require.NoError(t, err)
		for _, r := range results {
			seeds = append(seeds, r.Scenario.Seed)
			assert.Len(t, r.Series.C.MeanDelay, 20)
		}
		return seeds
	}
	var ended []uint64
	for _, index := range []int{102, 100, 101} {
		s := *file.Runs[0]
		s.Seed = uint64(index)
		r, err := sim.Run(t.Context(), &s, sim.Options{})
		require.NoError(t, err)
		require.NoError(t, sweep.add(index, r))
		ended = append(ended, s.Seed)
		assert.Equal(t, ended, saved())
		assert.FileExists(t, "rows.csv")
		assert.Equal(t, result.Series{Interval: 0.1}, r.Series)
	}
	require.NoError(t, sweep.finish(io.Discard, io.Discard))
	assert.Equal(t, []uint64{100, 101, 102}, saved())
}

func TestSeedsGiveTheMeanOfTheSingleRuns(t *testing.T) {
	inScenarioFolder(t, "sweep: {link.rtt: [5ms, 10ms]}")
	run := func(args ...string) (results []*result.Result) {
		status, stdout, stderr := pi2Run(t, append(args, "quick.yaml", "--json")...)
		require.Equal(t, exitOK, status, stderr)
		require.NoError(t, json.Unmarshal([]byte(stdout), &results))
		return results
	}
	means, singles := run("--seeds", "2"), run("--set", "sweep.seed=[1, 2]")
	require.Len(t, means, 2)
	for i, mean := range means {
		a, b := *singles[2*i].RateRatio, *singles[2*i+1].RateRatio
		assert.InEpsilon(t, (a+b)/2, *mean.RateRatio, 1e-5)
		assert.InEpsilon(t, 12.706*max(a-b, b-a)/2, mean.Intervals["rate_ratio"].CI95, 1e-3)
		assert.Equal(t, singles[2*i].Series, mean.Series)
	}
}

func TestAKnownMissAppliesOnlyWhereItSays(t *testing.T) {
	inScenarioFolder(t, `sweep: {flows.1.count: [0, 1]}
known_misses: [{key: packets, where: {flows.1.count: 1}, reaches: "> 10", reason: too many}]`)
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--set", "expect.packets=< 10")
	assert.Equal(t, exitFailed, status)
	assert.Regexp(t, `MISSED +flows.1.count=0 +packets`, stdout)
	assert.Regexp(t, `known miss +flows.1.count=1 +packets`, stdout)
	assert.NotContains(t, stderr, "flows.1.count=1")
	status, _, stderr = pi2Run(t, "quick.yaml", "--set", "expect.packets=< 10", "--set", "flows.1.count=1")
	assert.Equal(t, exitOK, status, stderr)
}

func TestAFullDiskCostsTheCaptureAndNotTheResult(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	inScenarioFolder(t, "")
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--pcap", "/dev/full", "--out", "results")
	assert.Equal(t, exitFailed, status)
	assert.Contains(t, stderr, "the capture is cut short")
	assert.Contains(t, stdout, "1 of 1 expectations held")
	files, _ := filepath.Glob("results/*.json")
	assert.Len(t, files, 1)
}

func TestRetryStopsAtTheFirstRunThatTheMachineLeftAlone(t *testing.T) {
	attempts := func(times int, outcomes string) (int, *result.Result, error) {
		count := 0
		r, err := retry(times, func() (*result.Result, error) {
			count++
			if outcomes[count-1] == 'e' {
				return nil, errors.New("interrupted")
			}
			return &result.Result{Inconclusive: strings.Trim(outcomes[count-1:count], ".")}, nil
		}, func(string) {})
		return count, r, err
	}
	count, r, _ := attempts(5, "ss.s")
	assert.Equal(t, 3, count)
	assert.Empty(t, r.Inconclusive)
	count, r, _ = attempts(1, "ss.")
	assert.Equal(t, 2, count)
	assert.NotEmpty(t, r.Inconclusive)
	_, r, err := attempts(1, "se")
	assert.Error(t, err)
	assert.NotNil(t, r, "the spoiled run is better than none")
}
