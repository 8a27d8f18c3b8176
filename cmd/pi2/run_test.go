package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const quickScenario = `link: {rate: 10mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 2s
warmup: 1s
expect: {utilization: "> 0.9"}
`

// inScenarioFolder moves to a new folder that holds quick.yaml.
func inScenarioFolder(t *testing.T, addition string) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("quick.yaml", []byte(quickScenario+addition), 0o644))
}

func pi2Run(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	status = execute(t.Context(), append([]string{"run"}, args...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestRunPrintsOnlyTheResultAsJSONWithThePromisedKeys(t *testing.T) {
	inScenarioFolder(t, "")
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--json", "--set", "aqm.target=5ms", "--out", "results")
	require.Equal(t, exitOK, status, stderr)
	var r map[string]any
	require.NoError(t, json.Unmarshal([]byte(stdout), &r))
	find := func(path string) any {
		var value any = r
		for key := range strings.SplitSeq(path, ".") {
			object, _ := value.(map[string]any)
			value = object[key]
		}
		return value
	}
	for path := range strings.FieldsSeq(`version environment utilization packets unexplained_loss flows series
		queues.l.delay_ms.mean queues.l.delay_ms.p50 queues.c.delay_ms.p99 queues.c.delay_ms.max queues.l.throughput_mbps
		queues.l.arrived queues.l.forwarded queues.l.marked queues.l.dropped
		controller.ticks controller.missed controller.latency_ms.p50 controller.latency_ms.p99`) {
		assert.NotNil(t, find(path), path)
	}
	assert.Equal(t, "sim", find("on"))
	assert.Equal(t, "5ms", find("scenario.aqm.target"))
}

func TestRunNamesAMissedExpectationAndStillWritesEverything(t *testing.T) {
	inScenarioFolder(t, "")
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--set", "expect.queues.c.delay_ms.mean=< 0.1",
		"--junit", "ci/junit.xml", "--pcap", "out.pcap", "--out", "results")
	assert.Equal(t, exitFailed, status)
	assert.Contains(t, stdout, "1 of 2 expectations held")
	assert.Regexp(t, `queues.c.delay_ms.mean is [\d.]+, expected < 0.1`, stderr)
	junit, err := os.ReadFile("ci/junit.xml")
	require.NoError(t, err)
	assert.Contains(t, string(junit), `tests="2" failures="1"`)
	assert.FileExists(t, "out.pcap")

	pi2Run(t, "quick.yaml", "--out", "results")
	for _, pattern := range []string{"results/quick-sim-*.json", "results/quick-sim-*.html"} {
		files, err := filepath.Glob(pattern)
		require.NoError(t, err)
		assert.Len(t, files, 2, "a second run replaces nothing")
	}
}

func TestRunGivesOneRowForEachPointOfASweep(t *testing.T) {
	inScenarioFolder(t, "cases: {dual: {}, single: {aqm: pi2}, none: {aqm: taildrop}}\nsweep: {link.rtt: [5ms, 10ms]}")
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--csv", "-", "--case", "single", "--case", "Dual")
	require.Equal(t, exitOK, status, stderr)
	rows, err := csv.NewReader(strings.NewReader(stdout)).ReadAll()
	require.NoError(t, err)
	var points []string
	for _, row := range rows {
		points = append(points, row[0]+" "+row[1])
	}
	assert.Equal(t, []string{"case link.rtt", "dual 5ms", "dual 10ms", "single 5ms", "single 10ms"}, points)
}

func TestRunTakesAProgramFromFiles(t *testing.T) {
	inScenarioFolder(t, "")
	program := p4.V1Model()
	require.NoError(t, os.WriteFile("mine.json", program.Config, 0o644))
	require.NoError(t, os.WriteFile("mine.p4info.txtpb", program.P4Info, 0o644))
	_, builtin, _ := pi2Run(t, "quick.yaml")
	status, own, stderr := pi2Run(t, "quick.yaml", "--program", "mine.json")
	require.Equal(t, exitOK, status, stderr)
	assert.Equal(t, builtin, own)

	require.NoError(t, os.WriteFile("mine.json", []byte("{"), 0o644))
	status, _, stderr = pi2Run(t, "quick.yaml", "--program", "mine.json")
	assert.Equal(t, exitUsage, status)
	assert.Contains(t, stderr, "mine.json")
}

func TestRunOnTNARunsTheTofinoProgram(t *testing.T) {
	inScenarioFolder(t, "")
	status, stdout, stderr := pi2Run(t, "quick.yaml", "--on", "tna")
	require.Equal(t, exitOK, status, stderr)
	assert.Contains(t, stdout, "quick on tna")
}

func TestRunRefusesBadUsageBeforeItStarts(t *testing.T) {
	inScenarioFolder(t, "")
	for args, want := range map[string]string{
		"":                                      "--list",
		"missing.yaml":                          "missing.yaml",
		"coexistance":                           `did you mean "coexistence"?`,
		"quick.yaml --on simm":                  `did you mean "sim"?`,
		"quick.yaml --set aqm.target=5":         "--set aqm.target=5",
		"quick.yaml --on-chip-pi":               "--on rtl",
		"quick.yaml --waves w.vcd":              "--on rtl",
		"quick.yaml --case a":                   "no cases",
		"reference --case linux":                "--case",
		"overload --pcap o.pcap":                "take one run",
		"quick.yaml --junit ./quick.yaml":       "already reads or writes",
		"quick.yaml --csv a --junit a":          "already reads or writes",
		"quick.yaml --csv .":                    "is a folder",
		"quick.yaml --out quick.yaml":           "--out",
		"quick.yaml --out r.png":                "looks like a file",
		"quick.yaml --seeds 0":                  "--seeds",
		"quick.yaml --seeds 2 --pcap o.pcap":    "take one run",
		"quick.yaml --json --csv -":             "share stdout",
		"quick.yaml --on bmv2 --set aqm=codel":  "codel",
		"quick.yaml --on tna --set aqm=red":     "type red",
		"quick.yaml --program nowhere/own.json": "nowhere/own.json",
	} {
		status, stdout, stderr := pi2Run(t, strings.Fields(args)...)
		assert.Equal(t, exitUsage, status, args)
		assert.Contains(t, stderr, want, args)
		assert.Empty(t, stdout, args)
	}
	kept, err := os.ReadFile("quick.yaml")
	require.NoError(t, err)
	assert.Equal(t, quickScenario, string(kept))
}

func TestRunListsEveryBuiltinAndPrintsItsSource(t *testing.T) {
	status, stdout, _ := pi2Run(t, "--list")
	require.Equal(t, exitOK, status)
	var names []string
	for line := range strings.Lines(stdout) {
		names = append(names, strings.Fields(line)[0])
	}
	assert.Equal(t, scenario.Builtins(), names)
	require.True(t, slices.Contains(names, "coexistence"))

	status, stdout, _ = pi2Run(t, "coexistence", "--source")
	require.Equal(t, exitOK, status)
	_, err := scenario.Parse("copy", []byte(stdout))
	assert.NoError(t, err)
}

func TestProgressInALogIsAnOccasionalLine(t *testing.T) {
	var log strings.Builder
	bar := newProgress(&log, "on sim", time.Minute)
	bar.show(time.Second)
	bar.due = time.Time{}
	bar.show(15 * time.Second)
	bar.show(16 * time.Second)
	bar.clear()
	assert.Equal(t, "on sim: 25%\n", log.String())
}
