package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSharedUnitsCountOnceAndAnEmptyStageBetweenOthersCounts(t *testing.T) {
	var log resourceLog
	require.NoError(t, json.Unmarshal([]byte(`{"resources": {"mau": {"nStages": 12, "mau_stages": [
		{"logical_tables": {"size": 16, "ids": [{}, {}]}, "meter_alus": {"meters": [{"row": 3}, {"row": 3}]},
		 "rams": {"srams": [{"row": 7, "column": 2}, {"row": 7, "column": 2}, {"row": 7, "column": 3}]}},
		{"logical_tables": {"size": 16}},
		{"logical_tables": {"size": 16, "ids": [{}]}, "rams": {"srams": [{"row": 7, "column": 2}]}}]}}}`), &log))
	assert.Equal(t, []string{"3 of 12", "3 of 192", "3 of 960", "0 of 288", "1 of 48", "0 of 48"}, stageFigures(log))
}

func TestLogsOfAFailedCompilationAreRefused(t *testing.T) {
	folder := t.TempDir()
	logs := filepath.Join(folder, "pipe", "logs")
	require.NoError(t, os.MkdirAll(logs, 0o700))
	for _, name := range []string{"resources.json", "phv.json"} {
		require.NoError(t, os.WriteFile(filepath.Join(logs, name), []byte("{}"), 0o600))
	}
	assert.ErrorContains(t, run([]string{folder}), "no table was placed")
}
