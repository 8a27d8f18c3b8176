package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func checkText(t *testing.T, text string, flags ...string) (status int, stdout, stderr string) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return commandLine(t, append([]string{"check", path}, flags...)...)
}

const (
	scenarioToCheck      = "name: s\nlink: {rate: 40 Mb/s, rtt: 0.01s}\nflows: [{cc: prague}]\n"
	configurationToCheck = "switches: [{target: 'localhost:9559', ports: [2]}]\n"
)

func TestCheckPrintsValuesThatReadBackTheSame(t *testing.T) {
	for _, text := range []string{scenarioToCheck, configurationToCheck, "ports: [{port: 1, interface: a, rate: 1gbit}, {port: 2, interface: b}]\n"} {
		status, resolved, stderr := checkText(t, text+"aqm: {typical_rtt: 10ms}")
		require.Equal(t, exitOK, status, stderr)
		assert.Empty(t, stderr)
		assert.Contains(t, resolved, "max_rtt: 60ms")

		_, asJSON, _ := checkText(t, resolved, "--json")
		_, again, _ := checkText(t, asJSON)
		assert.Equal(t, resolved, again)
	}
}

func TestCheckWarnsOfUnstableGainsAndStillPasses(t *testing.T) {
	for _, text := range []string{scenarioToCheck, configurationToCheck} {
		status, stdout, stderr := checkText(t, text+"aqm: {alpha: 0.16, beta: 3.2, max_rtt: 600ms}", "--quiet")
		assert.Equal(t, exitOK, status)
		assert.Empty(t, stdout)
		assert.Regexp(t, "^warning: .*unstable", stderr)
	}
}

func TestCheckTakesItsHintsFromTheRightKindOfFile(t *testing.T) {
	for text, want := range map[string]string{
		"swiches: []":                    `f.yaml:1: swiches: unknown key; did you mean "switches"?`,
		scenarioToCheck + "duraton: 1s":  `f.yaml:4: duraton: unknown key; did you mean "duration"?`,
		scenarioToCheck + "\tduration: ": "f.yaml:4: duration: indented with a tab",
	} {
		status, _, stderr := checkText(t, text)
		assert.Equal(t, exitUsage, status)
		assert.Contains(t, stderr, want)
	}
}

func TestCheckKnowsTheBuiltInScenarios(t *testing.T) {
	status, stdout, stderr := commandLine(t, "check", "coexistence", "--set", "aqm.target=7ms")
	require.Equal(t, exitOK, status, stderr)
	assert.Contains(t, stdout, "target: 7ms")
}
