package result

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// example has a busy C queue and an L queue that nothing used.
func example(t *testing.T, expect ...string) *Result {
	t.Helper()
	text := "link: {rate: 40mbit, rtt: 10ms}\nflows: {cc: cubic, count: 2}\nwindows: {name: early, to: 1s}\nexpect: {" + strings.Join(expect, ", ") + "}"
	file, err := scenario.Parse("example", []byte(text))
	require.NoError(t, err)
	r := &Result{Version: Version, On: "sim", Scenario: file.Runs[0], Packets: 1000, Summary: Summary{
		Utilization: 0.96996,
		Queues:      Queues{C: Queue{Delay: Times{Mean: 14.25, P99: 20}, Arrived: 1010, Forwarded: 1000, Dropped: 10}},
		Flows:       []Flow{{CC: scenario.Cubic, Throughput: 30}, {CC: scenario.Cubic, Throughput: 10}},
		Groups:      []Group{{CC: scenario.Cubic, Count: 2, Throughput: 40, Min: 10, Max: 30}},
	}, Windows: map[string]Summary{"early": {Utilization: 0.5}}}
	r.Series.C.MeanDelay = []float64{1, 2.5, 1e-9}
	r.Evaluate()
	return r
}

func shapeOf(kind reflect.Type) (shape figure.Shape, numeric bool) {
	switch kind.Kind() {
	case reflect.Pointer, reflect.Slice:
		return shapeOf(kind.Elem())
	case reflect.Struct:
		// These hold numbers, but none that is a figure of the run.
		other := []string{"", "version", "scenario", "environment", "expectations", "series", "completions", "tail", "group", "seeds"}
		for _, field := range reflect.VisibleFields(kind) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if slices.Contains(other, name) {
				continue
			}
			child, numeric := shapeOf(field.Type)
			if numeric {
				shape = append(shape, figure.Key{Name: name, Shape: child})
			}
		}
		return shape, true
	}
	return nil, kind.Kind() == reflect.Float64 || kind.Kind() == reflect.Int64 || kind.Kind() == reflect.Int
}

func pathsOf(shape figure.Shape) (paths []string) {
	for _, key := range shape {
		paths = append(paths, key.Name)
		for _, rest := range pathsOf(key.Shape) {
			paths = append(paths, key.Name+"."+rest)
		}
	}
	return paths
}

func TestAnExpectationCanNameEveryFigureAndNothingElse(t *testing.T) {
	shape, _ := shapeOf(reflect.TypeFor[Result]())
	assert.ElementsMatch(t, pathsOf(shape), pathsOf(figure.Result))
	shape, _ = shapeOf(reflect.TypeFor[Summary]())
	assert.ElementsMatch(t, pathsOf(shape), pathsOf(figure.Summary))
}

func TestAFigureThatWasNotMeasuredIsAMiss(t *testing.T) {
	r := example(t,
		"Queues.C.delay_ms.mean: 10 to 18", "'flows[0].throughput_mbps / flows.1.throughput_mbps': 3", "windows.early.utilization: 50%",
		"queues.l.dropped: 0", "utilization: '> 0.97'", "queues.l.delay_ms.p99: < 2", "rate_ratio: < 2", "packets / unexplained_loss: '> 0'")
	var misses []string
	for _, miss := range r.Misses() {
		misses = append(misses, miss.String())
	}
	assert.Equal(t, []string{
		"utilization is 0.96996, expected > 0.97",
		"queues.l.delay_ms.p99 was not measured, expected < 2",
		"rate_ratio was not measured, expected < 2",
		"packets / unexplained_loss was not measured, expected > 0",
	}, misses)
}

func TestTheTableNeverRoundsAMissIntoAPass(t *testing.T) {
	var out strings.Builder
	require.NoError(t, WriteTable(&out, example(t, "utilization: '>= 0.97'", "queues.c.delay_ms.mean: < 20")))
	assert.Equal(t, `example on sim: dualpi2, 40mbit, 10ms RTT, 30s

queue  Mb/s  mean ms  p50 ms  p99 ms  max ms  marked  dropped
C         0     14.3       0    20.0       0      0%       0%

flows    ecn      Mb/s          each  marked  lost
2 cubic  not-ect  40.0  10.0 to 30.0      0%    0%

utilization  97.0%
packets      1000 forwarded, 0 lost unexplained

MISSED  utilization             0.96996  (>= 0.97)
ok      queues.c.delay_ms.mean  14.3     (< 20)
1 of 2 expectations held
`, out.String())
}

func TestUsersTextStaysTextInEveryFormat(t *testing.T) {
	const hostile = "=1+1,\"<b>&\x1b[2J\n../x"
	first, second := example(t, "utilization: '> 1'"), example(t, "packets: 1000")
	for _, r := range []*Result{first, second} {
		r.Scenario.Name, r.Scenario.Point = hostile, scenario.Point{{Key: "case", Value: hostile}, {Key: "aqm.s_c", Value: "-1"}}
	}
	var table, sheet, junit bytes.Buffer
	require.NoError(t, WriteTable(&table, first, second))
	assert.NotContains(t, table.String(), "\x1b")

	require.NoError(t, WriteCSV(&sheet, first, second))
	rows, err := csv.NewReader(&sheet).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, []string{"case", "aqm.s_c", "on", "utilization", "rate_ratio"}, rows[0][:5])
	assert.Equal(t, []string{"'=1+1,\"<b>& [2J ../x", "-1", "sim", "0.96996", ""}, rows[1][:5])

	require.NoError(t, WriteJUnit(&junit, first, second))
	var report junitReport
	require.NoError(t, xml.Unmarshal(junit.Bytes(), &report))
	assert.Equal(t, []int{2, 1}, []int{report.Tests, report.Failures})
	assert.Contains(t, report.Suites[0].Name, "<b>&")
	assert.Equal(t, "utilization is 0.96996, expected > 1", report.Suites[0].Cases[0].Failure.Message)
	assert.Nil(t, report.Suites[1].Cases[0].Failure)

	folder := t.TempDir()
	path, err := Save(folder, first)
	require.NoError(t, err)
	assert.Equal(t, folder, filepath.Dir(path))
}

func TestSavesAtTheSameMomentKeepEveryResult(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new")
	var group sync.WaitGroup
	for i := range int64(8) {
		r := example(t)
		r.Packets = i
		group.Go(func() {
			_, err := Save(folder, r)
			assert.NoError(t, err)
		})
	}
	group.Wait()
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	var packets []int64
	for _, file := range files {
		results, err := Load(filepath.Join(folder, file.Name()))
		require.NoError(t, err)
		packets = append(packets, results[0].Packets)
	}
	assert.ElementsMatch(t, []int64{0, 1, 2, 3, 4, 5, 6, 7}, packets)
}

func TestWhatIsSavedLoadsUnchanged(t *testing.T) {
	one, other := example(t, "utilization: '> 1'"), example(t)
	other.Notes = []string{"[\n 1,\n 2 ]"}
	for _, results := range [][]*Result{{one}, {one, other}} {
		path, err := Save(t.TempDir(), results...)
		require.NoError(t, err)
		loaded, err := Load(path)
		require.NoError(t, err)
		assert.Equal(t, results, loaded)
	}
}

func TestAVersion1FileStillOpensWithEveryKey(t *testing.T) {
	const path = "testdata/version1.json"
	results, err := Load(path)
	require.NoError(t, err)
	var saved, written map[string]any
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &saved))
	text, err = json.Marshal(results[0])
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &written))
	assertHolds(t, written, saved, "")
}

// assertHolds lets a later release add keys, but not lose or change one.
func assertHolds(t *testing.T, got, want any, path string) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			assertHolds(t, object[key], value, path+"."+key)
		}
	case []any:
		list, _ := got.([]any)
		require.Len(t, list, len(want), path)
		for i, value := range want {
			assertHolds(t, list[i], value, path)
		}
	default:
		assert.Equal(t, want, got, path)
	}
}

func TestAFileThatIsNoResultIsRefusedClearly(t *testing.T) {
	for content, want := range map[string]string{
		`{"version": 2, "on": "sim", "packets": "many"}`:    "format 2 is newer",
		"{\n\"version\": 1,\n\"on\": sim}":                  "r.json:3: not a result",
		"{\"version\": 1, \"on\": \"sim\",\n\"flows\": 3 }": "r.json:2: ",
		`{"version": 1, "on": "sim"}`:                       "no scenario",
		`{"link": {}}`:                                      "not a result",
		`[null]`:                                            "not a result",
		`[]`:                                                "no results",
		``:                                                  "not a result",
	} {
		path := filepath.Join(t.TempDir(), "r.json")
		require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
		_, err := Load(path)
		assert.ErrorContains(t, err, want, content)
	}
}

func TestAKnownMissPassesOnlyWhileItStaysWhereItWas(t *testing.T) {
	for utilization, want := range map[float64]Outcome{0.85: KnownMiss, 0.5: Drifted, 0.99: NowHolds} {
		r := example(t, "utilization: '> 0.95'")
		r.Scenario.KnownMisses = []scenario.KnownMiss{{Key: "Utilization", Reaches: "0.8 to 0.9", Reason: "one flow"}}
		r.Utilization = utilization
		r.Evaluate()
		assert.Equal(t, want, r.Outcome())
		assert.Equal(t, want == KnownMiss, len(r.Misses()) == 0)

		var table, junit strings.Builder
		require.NoError(t, errors.Join(WriteTable(&table, r), WriteJUnit(&junit, r)))
		assert.Contains(t, strings.ToLower(table.String()), string(want)+"  utilization")
		assert.Contains(t, table.String(), "0 of 1 expectations held")
		assert.Equal(t, want == KnownMiss, strings.Contains(junit.String(), `<skipped message="utilization is 0.85, expected &gt; 0.95 (known miss: one flow)"`))
		assert.Equal(t, want != KnownMiss, strings.Contains(junit.String(), "<failure"))
	}
}

func TestASpoiledRunIsInconclusiveAndNoFailureOfTheAQM(t *testing.T) {
	r := example(t, "utilization: '> 0.99'", "packets: 1000")
	r.Inconclusive = "the machine was busy"
	r.Evaluate()
	var table, junit strings.Builder
	require.NoError(t, errors.Join(WriteTable(&table, r), WriteJUnit(&junit, r)))
	assert.Contains(t, table.String(), "inconclusive  utilization")
	assert.Contains(t, junit.String(), `failures="0" skipped="2"`)
	assert.Contains(t, junit.String(), "inconclusive: the machine was busy")
	assert.Len(t, r.Misses(), 1)
}

func TestSeedsGiveMeansAndStudentsIntervals(t *testing.T) {
	for degrees, want := range map[int]float64{1: 12.706, 2: 4.303, 7: 2.365, 29: 2.045, 999: 1.962} {
		assert.InDelta(t, want, studentT(degrees), 0.001)
	}
	expect := []string{"queues.l.dropped: 0", "windows.early.utilization: 0.2", "packets / queues.c.dropped: 100", "rate_ratio: '> 0'"}
	var runs []*Result
	for i := range 3 {
		r := example(t, expect...)
		r.Scenario.Seed, r.Queues.L.Dropped = uint64(5+i), int64(i/2)
		r.Windows["early"] = Summary{Utilization: 0.1 * float64(i+1)}
		if i < 2 {
			r.RateRatio = new(1.0)
		}
		runs = append(runs, r)
	}
	s := *runs[0].Scenario
	s.Seeds = 3
	mean := Mean(&s, runs...)
	assert.Equal(t, []uint64{5, 6, 7}, mean.Seeds)
	assert.InDelta(t, 0.2, mean.Windows["early"].Utilization, 1e-9)
	assert.InDelta(t, 0.2484, mean.Intervals["windows.early.utilization"].CI95, 1e-4)
	assert.Equal(t, Interval{Mean: 100, Low: 100, High: 100}, mean.Intervals["packets / queues.c.dropped"])
	assert.InDelta(t, 0.1, runs[0].Windows["early"].Utilization, 1e-9, "the runs are left as they were")
	misses := mean.Misses()
	require.Len(t, misses, 2)
	assert.Equal(t, "queues.l.dropped is 0.333333, expected 0", misses[0].String(), "a mean count is not rounded into a pass")
	assert.Equal(t, "rate_ratio was not measured, expected > 0", misses[1].String())

	var table, sheet strings.Builder
	require.NoError(t, errors.Join(WriteTable(&table, mean), WriteCSV(&sheet, mean)))
	assert.Contains(t, table.String(), "0.200 ± 0.248")
	assert.Contains(t, sheet.String(), ",seeds,utilization.ci95,")
}
