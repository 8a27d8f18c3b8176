package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func savedResult(t *testing.T, folder, aqmType string) string {
	t.Helper()
	file, err := scenario.Load("coexistence", "duration=1s", "warmup=500ms", "aqm.type="+aqmType)
	require.NoError(t, err)
	r, err := sim.Run(t.Context(), file.Runs[0], sim.Options{})
	require.NoError(t, err)
	path, err := result.Save(folder, r)
	require.NoError(t, err)
	return path
}

func runReport(t *testing.T, args ...string) (status int, stderr string) {
	t.Helper()
	var log bytes.Buffer
	return execute(t.Context(), append([]string{"report"}, args...), io.Discard, &log), log.String()
}

func TestReportComparesSavedResults(t *testing.T) {
	folder := t.TempDir()
	out := filepath.Join(folder, "both.html")
	status, stderr := runReport(t, savedResult(t, folder, "dualpi2"), savedResult(t, folder, "codel"), "--out", out)
	require.Equal(t, exitOK, status, stderr)
	for _, path := range []string{out, filepath.Join(folder, "both-plots", "tail.svg")} {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Contains(t, string(content), ">dualpi2<", path)
		assert.Contains(t, string(content), ">codel<", path)
	}
}

func TestReportRefusesBadInputAndTouchesNothing(t *testing.T) {
	folder := t.TempDir()
	good, broken, out := savedResult(t, folder, "codel"), filepath.Join(folder, "broken.json"), filepath.Join(folder, "out.html")
	require.NoError(t, os.WriteFile(broken, []byte("{\n\n oops"), 0o600))
	before, err := os.ReadFile(good)
	require.NoError(t, err)

	for message, args := range map[string][]string{
		"broken.json:3":   {good, broken, "--out", out},
		"absent.json":     {filepath.Join(folder, "absent.json"), "--out", out},
		"--out must name": {good, "--out", good},
		"r.png":           {good, "--out", filepath.Join(folder, "r.png")},
		"has no .json":    {t.TempDir(), "--out", out},
	} {
		status, stderr := runReport(t, args...)
		assert.Equal(t, exitUsage, status, message)
		assert.Contains(t, stderr, message)
	}
	assert.NoFileExists(t, out)
	after, err := os.ReadFile(good)
	require.NoError(t, err)
	assert.Equal(t, before, after)
}
