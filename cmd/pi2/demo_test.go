package main

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/sim/result"
)

func TestTheDemoShowsAShortQueueBesideABloatedOne(t *testing.T) {
	folder := t.TempDir()
	var stdout, stderr bytes.Buffer
	status := execute(t.Context(), []string{"demo", "--duration", "3s", "--json", "--out", folder}, &stdout, &stderr)
	require.Equal(t, exitOK, status, stderr.String())
	var results []*result.Result
	require.NoError(t, json.Unmarshal(stdout.Bytes(), &results))
	require.Len(t, results, 2)

	with, without := results[0], results[1]
	if netlab.Available() == nil {
		assert.Equal(t, "switch", with.On)
	} else {
		assert.Equal(t, "sim", with.On)
	}
	assert.Less(t, 5*with.Groups[0].Delay.P50, without.Groups[0].Delay.P50)
	saved, err := filepath.Glob(filepath.Join(folder, "demo-*.html"))
	require.NoError(t, err)
	assert.Len(t, saved, 1)

	var table bytes.Buffer
	require.NoError(t, printDemo(&table, with, without))
	assert.Regexp(t, `Prague \(L4S\) +queue delay, mean +[\d.]+ ms +[\d.]+ ms\n`, table.String())
}

func TestTheDemoRefusesBadFlagsBeforeItRuns(t *testing.T) {
	for _, args := range [][]string{{"--duration", "20"}, {"--duration", "1ms"}, {"--out", "/dev/null/results"}} {
		var stdout, stderr bytes.Buffer
		assert.Equal(t, exitUsage, execute(t.Context(), append([]string{"demo"}, args...), &stdout, &stderr), args)
		assert.Contains(t, stderr.String(), args[0])
	}
}
