package main

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	paperGains = "--alpha 0.3125 --beta 3.125 --tupdate 32ms --max-rtt 100ms"
	redCase    = "red --rate 2.4gbit --packet-size 1000 --max-rtt 20ms --min-flows 10 --min-th 500 --max-th 2000"
)

func runTune(t testing.TB, flags string, more ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	status = execute(t.Context(), append(strings.Fields("tune "+flags), more...), &out, &log)
	return status, out.String(), log.String()
}

func tuneJSON(t *testing.T, flags string) map[string]any {
	t.Helper()
	status, stdout, stderr := runTune(t, flags, "--json")
	require.Equal(t, exitOK, status, stderr)
	var answer map[string]any
	require.NoError(t, json.Unmarshal([]byte(stdout), &answer))
	return answer
}

func TestTuneGivesThePublishedFigures(t *testing.T) {
	for flags, want := range map[string]map[string]float64{
		"":                                    {"alpha": 0.16, "beta": 3.2, "tupdate_ms": 16, "target_ms": 15, "gain_margin_db": 1.78},
		"--typical-rtt 15ms --max-rtt 100ms":  {"alpha": 0.15, "beta": 3, "tupdate_ms": 15, "target_ms": 15},
		"--typical-rtt 10ms":                  {"beta": 5, "max_rtt_ms": 60},
		"--max-rtt 100ms --tupdate 32ms":      {"alpha": 0.32, "beta": 3},
		paperGains + " --at 0.1":              {"gain_margin_db": 4.7, "phase_margin_deg": 20},
		paperGains + " --at 0.6":              {"gain_margin_db": 9.7},
		"target --typical-rtt 25ms":           {"target_ms": 19},
		"target --typical-rtt 20ms --cc Reno": {"target_ms": 36},
		redCase:                               {"l_red": 1.763e-7, "k": 5, "max_p": 0.000265, "w_q": 1.67e-5, "gain_margin_db": 12.3, "phase_margin_deg": 39.3},
	} {
		answer := tuneJSON(t, flags)
		for key, value := range want {
			assert.InEpsilon(t, value, answer[key], 0.005, "%s of `tune %s`", key, flags)
		}
	}
}

func TestTuneTellsStableFromUnstable(t *testing.T) {
	const pie = "--model pie --alpha 0.125 --beta 1.25 --tupdate 32ms"
	for flags, stable := range map[string]bool{
		"--control-delay 14ms":          true,
		"--control-delay 15ms":          false,
		pie:                             true,
		pie + " --no-auto-tune":         false,
		"--model pie --max-rtt 600ms":   true,
		"--model scalable --coupling 2": true,
		"--model scalable --coupling 4": false,
	} {
		assert.Equal(t, stable, tuneJSON(t, flags)["stable"], flags)
	}
}

func TestTheGainsSuggestedForAnUnstableLoopAreStable(t *testing.T) {
	for _, flags := range []string{"--control-delay 40ms", "--model pie", "--max-rtt 600ms --alpha 0.16 --beta 3.2"} {
		_, stdout, _ := runTune(t, flags)
		_, suggestion, found := strings.Cut(stdout, "For a stable loop, try ")
		require.True(t, found, stdout)
		suggestion, _, _ = strings.Cut(suggestion, "\n")
		assert.Equal(t, true, tuneJSON(t, flags+" "+suggestion)["stable"], flags)
	}
}

func pastedBlock(t *testing.T, flags string) aqm.Config {
	t.Helper()
	_, stdout, _ := runTune(t, flags)
	_, keys, found := strings.Cut(stdout, "\naqm:")
	require.True(t, found, stdout)
	var file struct {
		AQM aqm.Config `yaml:"aqm"`
	}
	require.NoError(t, yamlfile.Unmarshal("pasted", []byte("aqm:"+keys), &file))
	require.NoError(t, file.AQM.Validate())
	return file.AQM
}

func TestThePrintedBlockConfiguresWhatWasAnalysed(t *testing.T) {
	for _, flags := range []string{"", "--typical-rtt 2ms", "--typical-rtt 600ms", "--model scalable"} {
		config, answer := pastedBlock(t, flags), tuneJSON(t, flags)
		for key, value := range map[string]float64{
			"alpha": config.Alpha, "beta": config.Beta, "max_rtt_ms": units.Milliseconds(config.MaxRTT),
			"tupdate_ms": units.Milliseconds(config.Tupdate), "target_ms": units.Milliseconds(config.Target),
		} {
			assert.InEpsilon(t, answer[key], value, 0.001, "%s of `tune %s`", key, flags)
		}
	}
	assert.False(t, pastedBlock(t, "--model pie --no-auto-tune").AutoTune)
	assert.InEpsilon(t, 1.67e-5, pastedBlock(t, redCase).Weight, 0.005)
	assert.InEpsilon(t, 19, units.Milliseconds(pastedBlock(t, "target --typical-rtt 25ms").Target), 0.001)
}

func TestThePrintedBlockIsStableWhateverWasAsked(t *testing.T) {
	for flags, delay := range map[string]time.Duration{
		"--control-delay 50ms": 50 * time.Millisecond, "--control-delay 1s": time.Second, "--alpha 5": 0, "--model pie": 0,
		"--model pie --no-auto-tune": 0, "--coupling 8": 0, "--typical-rtt 100us --control-delay 3ms": 3 * time.Millisecond,
	} {
		config := pastedBlock(t, flags)
		budget, err := tune.ForAQM(config)
		require.NoError(t, err)
		assert.Empty(t, budget.Warning(delay), flags)
		assert.GreaterOrEqual(t, config.Tupdate, delay, flags)
	}
}

func TestThePrintedBlockHoldsInTheSimulator(t *testing.T) {
	testenv.Slow(t)
	if testing.Short() {
		t.Skip("simulates millions of packets")
	}
	// The shares are those of the steady state. A step of 100 us ends Prague's slow start early,
	// and at 1 Gb/s it then needs about 10 s to reach its share.
	for flags, path := range map[string]string{
		"--control-delay 50ms":       "link: {rate: 40mbit, rtt: 20ms}\ncontroller: {delay: 50ms}\nduration: 60s\nwarmup: 30s",
		"--typical-rtt 100us":        "link: {rate: 10gbit, rtt: 100us}\nduration: 800ms\nwarmup: 500ms",
		"target --typical-rtt 500us": "link: {rate: 1gbit, rtt: 500us}\nduration: 20s\nwarmup: 12s",
		"--typical-rtt 2ms":          "link: {rate: 200mbit, rtt: 2ms}\nduration: 10s\nwarmup: 5s",
		"--typical-rtt 6ms":          "link: {rate: 100mbit, rtt: 6ms}\nduration: 20s\nwarmup: 5s",
		"target --typical-rtt 3ms":   "link: {rate: 100mbit, rtt: 3ms}\nduration: 20s\nwarmup: 10s",
		"--typical-rtt 25ms":         "link: {rate: 40mbit, rtt: 25ms}\nduration: 100s\nwarmup: 40s",
	} {
		file, err := scenario.Parse(flags, []byte(path+`
flows: [{cc: prague}, {cc: cubic}]
sweep: {flows.0.cc: [prague, dctcp]}
expect: {rate_ratio: 0.4 to 2.5, utilization: "> 0.95", queues.l.delay_ms.mean: "< 1.5", controller.missed: 0}`))
		require.NoError(t, err)
		for _, s := range file.Runs {
			s.AQM = pastedBlock(t, flags)
		}
		results, err := sim.Sweep(t.Context(), file.Runs, sim.Options{})
		require.NoError(t, err)
		for _, r := range results {
			assert.Empty(t, r.Misses(), r.Scenario.Label())
			assert.Less(t, r.Queues.C.Delay.Mean, 1.3*units.Milliseconds(r.Scenario.AQM.Target), r.Scenario.Label())
		}
	}
}

func TestTuneRefusesImpossibleInputByName(t *testing.T) {
	for flags, name := range map[string]string{
		"--max-rtt 0":                         "--max-rtt",
		"--max-rtt 100":                       "--max-rtt",
		"--max-rtt 1ns":                       "--max-rtt",
		"--typical-rtt 0ms":                   "--typical-rtt",
		"--typical-rtt 50ms --max-rtt 10ms":   "--typical-rtt",
		"--alpha -1":                          "alpha",
		"--beta NaN":                          "beta",
		"--tupdate 0":                         "tupdate",
		"--control-delay -1ms":                "--control-delay",
		"--at 0":                              "--at",
		"--at 1.5":                            "--at",
		"--model bbr":                         "--model",
		"--no-auto-tune":                      "--no-auto-tune",
		"--coupling 0":                        "coupling",
		"target":                              "typical-rtt",
		"target --typical-rtt 0":              "--typical-rtt",
		"target --typical-rtt 5ms --cc bbr":   "cc",
		"target --typical-rtt 5ms --rate 0":   "--rate",
		"target --typical-rtt 5ms --safety 0": "safety",
		redCase + " --min-th 3000":            "--min-th",
		redCase + " --min-flows 0":            "--min-flows",
		redCase + " --max-rtt 0":              "--max-rtt",
		redCase + " --packet-size 0":          "--packet-size",
		redCase + " --k 1":                    "K must",
	} {
		status, stdout, stderr := runTune(t, flags)
		assert.Equal(t, exitUsage, status, flags)
		assert.Empty(t, stdout, flags)
		assert.Contains(t, stderr, name, flags)
	}
}

func TestTuneOutTakesAPageAPlotOrAFolder(t *testing.T) {
	for out, files := range map[string][]string{
		"loop.html": {"loop.html", "loop-plots/margins.svg", "loop-plots/bode.svg"},
		"loop.svg":  {"loop.svg"},
		"new/plots": {"new/plots/tune.html", "new/plots/tune-plots/margins.svg"},
	} {
		folder := t.TempDir()
		status, _, stderr := runTune(t, "--out", filepath.Join(folder, out))
		require.Equal(t, exitOK, status, stderr)
		for _, file := range files {
			assert.FileExists(t, filepath.Join(folder, file))
		}
	}
}

func BenchmarkTune(b *testing.B) {
	for b.Loop() {
		execute(b.Context(), []string{"tune", "--model", "pie"}, io.Discard, io.Discard)
	}
}
