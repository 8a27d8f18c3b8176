package scenario

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const ms = time.Millisecond

const minimal = `link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: prague}
`

func parse(t *testing.T, text string, sets ...string) []*Scenario {
	t.Helper()
	file, err := Parse("test.yaml", []byte(text), sets...)
	require.NoError(t, err)
	return file.Runs
}

func points(runs []*Scenario) (labels []string) {
	for _, s := range runs {
		labels = append(labels, s.Point.String())
	}
	return labels
}

func TestAVersion1FileStillMeansTheSame(t *testing.T) {
	file, err := Load("testdata/version1.yaml")
	require.NoError(t, err)
	require.Len(t, file.Runs, 4)
	config := aqm.Default(aqm.DualPI2)
	config.Target = 20 * ms
	assert.Equal(t, &Scenario{
		Version: 1, Name: "everything", Description: "Every key", Point: Point{{"case", "dual"}, {"flows.0.count", "2"}},
		Link: Link{
			Rate: 5e6, RTT: 100 * ms, Steps: []Step{{10 * time.Second, 2e6}},
			PeakRate: 20e6, Burst: 10e6, GrantDelay: 4 * ms, MapInterval: 2 * ms,
		},
		AQM: config, Controller: Controller{ms, 5 * time.Second, 6 * time.Second},
		Flows: []Flow{
			{CC: Prague, Count: 2, ECN: ECT1, DSCP: 45, PacketSize: 1200, RTT: 20 * ms, Start: time.Second, Stagger: time.Second, Stop: 15 * time.Second},
			{CC: Reno, Count: 1, ECN: ECT0, PacketSize: 1500, AckCounting: true},
			{CC: CBR, Count: 1, ECN: ECT1, PacketSize: 1500, Rate: 1e6, Burst: 4},
			{CC: Web, Count: 1, ECN: ECT1, PacketSize: 1500, Transport: DCTCP, Interarrival: 50 * ms, MinSize: 2000, MaxSize: 2e6, Shape: 1.2},
		},
		Duration: 20 * time.Second, Warmup: 2 * time.Second, Interval: 50 * ms, Seed: 1<<64 - 1,
		Windows: []Window{{"outage", 5 * time.Second, 6 * time.Second}},
		Expect: Expectations{
			{"windows.outage.queues.l.delay_ms.p99", "< 20"}, {"groups.0.per_flow_mbps / groups.1.per_flow_mbps", "0.5 to 2"},
		},
	}, file.Runs[0])
	assert.Equal(t, Expectation{"utilization", "> 90%"}, file.Runs[3].Expect[2])
}

func assertRoundTrips(t *testing.T, s *Scenario) {
	t.Helper()
	asJSON, err := json.Marshal(s)
	require.NoError(t, err)
	var fromJSON Scenario
	require.NoError(t, json.Unmarshal(asJSON, &fromJSON))
	again, err := json.Marshal(fromJSON)
	require.NoError(t, err)
	require.JSONEq(t, string(asJSON), string(again))
	require.NoError(t, fromJSON.Validate())
}

func TestEveryBuiltinIsDescribedAndSurvivesBeingSaved(t *testing.T) {
	for _, name := range Builtins() {
		file, err := Load(name)
		require.NoError(t, err)
		assert.Empty(t, file.Warnings, name)
		s := file.Runs[len(file.Runs)-1]
		assert.Equal(t, name, s.Name)
		assert.NotEmpty(t, s.Description, name)
		assert.NotEmpty(t, s.Expect, name)
		if s.Link.Trace == "" { // Only Parse reads a trace.
			assertRoundTrips(t, s)
		}
		asYAML, err := yamlfile.Marshal(s)
		require.NoError(t, err)
		assert.Equal(t, s, parse(t, string(asYAML))[0])
	}
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	want := parse(t, minimal)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(minimal)
	require.NoError(t, err)
	for _, text := range []string{
		"\ufeff" + minimal,
		utf16,
		strings.ReplaceAll(minimal, "\n", "\r\n"),
		"# 10 \xb5s\n" + minimal,
		"LINK: {Rate: 40 Mb/s, RTT: 10000µs}\nFlows: {CC: Prague, ECN: ECT(1)}",
		`{"link": {"rate": "0.04gbit", "rtt": "0.01s"}, "flows": [{"cc": "prague", "ecn": true}], "aqm": "DualPI2"}`,
	} {
		assert.Equal(t, want, parse(t, text), text)
	}
}

func TestEachKindOfFlowHasItsOwnDefaultCodepoint(t *testing.T) {
	for flow, want := range map[string]ECN{
		"cc: reno": NotECT, "cc: cubic, ecn: true": ECT0, "cc: cubic, ecn: ect1": ECT1,
		"cc: dctcp": ECT1, "cc: scalable, ecn: true": ECT1, "cc: dctcp, ecn: ect0": ECT0, "cc: prague, ecn: false": NotECT,
		"cc: cbr, rate: 1mbit": NotECT, "cc: cbr, rate: 1mbit, ecn: ce": CE,
		"cc: web": NotECT, "cc: web, transport: prague": ECT1,
	} {
		assert.Equal(t, want, parse(t, minimal, "flows=[{"+flow+"}]")[0].Flows[0].ECN, flow)
	}
}

func TestBadInputIsRefusedWithItsLineAndKey(t *testing.T) {
	for addition, want := range map[string]string{
		"  - {cc: cubik}":                         `:4: flows.1.cc: "cubik" is not known; did you mean "cubic"?`,
		"  - {cc: cbr}":                           ":4: flows.1.rate: a cbr flow needs a rate",
		"  - {cc: reno, rate: 1mbit}":             ":4: flows.1.rate: does not apply to a reno flow",
		"  - {cc: reno, rtt: 10}":                 `:4: flows.1.rtt: "10" needs a unit`,
		"  - {cc: reno, count: -1}":               ":4: flows.1.count: must be from 0",
		"  - {cc: reno, count: 100000}":           "flows: 100001 flows are more than the limit",
		"  - {cc: reno, ecn: ce}":                 ":4: flows.1.ecn: only a cbr flow",
		"  - {cc: reno, start: 30s}":              ":4: flows.1.start: must be before the end",
		"  - {cc: reno, start: 2s, stop: 1s}":     ":4: flows.1.stop: must be after start",
		"  - {cc: reno, count: 9, stagger: 5s}":   ":4: flows.1.stagger: the last flow would start after",
		"  - {cc: reno, packet_size: 0}":          ":4: flows.1.packet_size: must be from 64",
		"  - {cc: web, max_size: 10}":             ":4: flows.1.max_size: must be from 1000",
		"warmup: 30s":                             ":4: warmup: must be shorter than duration (30s)",
		"duration: 25h":                           ":4: duration: must be from",
		"interval: 1us":                           ":4: interval: gives more than the limit",
		"version: 2\nnew_key: 1":                  ":4: version: format 2 is newer",
		"swep: {}":                                `:4: swep: unknown key; did you mean "sweep"?`,
		"controller: {restart: 1s}":               ":4: controller.restart: must be after stop",
		"windows: [{name: a, to: 31s}]":           ":4: windows.0.to: must not be after the end",
		"windows: [{name: a.b, to: 1s}]":          ":4: windows.0.name: must be a word",
		"expect:\n  utilisation: '> 1'":           `:5: expect.utilisation: the result has no "utilisation" here; did you mean "utilization"?`,
		"expect:\n  queues.l.delay_ms: '< 1'":     ":5: expect.queues.l.delay_ms: this is not a single figure",
		"expect:\n  flows.1.throughput_mbps: 1":   ":5: expect.flows.1.throughput_mbps: expected a number from 0 to 0",
		"expect:\n  windows.x.utilization: 1":     ":5: expect.windows.x.utilization: the scenario has no window",
		"expect:\n  utilization: high":            `:5: expect.utilization: "high" does not start with a number`,
		"expect:\n  utilization: 2 to 1":          `:5: expect.utilization: no value is "2 to 1"`,
		"expect:\n  utilization: < 2ms":           `:5: expect.utilization: "2ms" is not a number`,
		"expect:\n  utilization:":                 ":5: expect.utilization: ",
		"sweep:\n  link.rate: 1mbit":              ":5: sweep.link.rate: expected a list",
		"sweep:\n  link.rate: [1mbit, 2]":         `:5: link.rate: "2" needs a unit`,
		"sweep:\n  link.rat: [1mbit]":             `:5: link.rat: unknown key; did you mean "rate"?`,
		"sweep:\n  flows.3.count: [1]":            ":5: flows.3.count: the list has 1 items",
		"cases:\n  a: {}\n  b: {aqm.target: 0ms}": ":6: aqm.target: must be from",
		"cases:\n  a: {aqm: {tpe: pie}}":          `:5: aqm.tpe: unknown key; did you mean "type"?`,
	} {
		_, err := Parse("test.yaml", []byte(minimal+addition))
		if assert.ErrorContains(t, err, want, addition) {
			assert.True(t, strings.HasPrefix(err.Error(), "test.yaml:"), err)
		}
	}
	for set, want := range map[string]string{
		"link.rate=0":           "link.rate: must be from 1kbit",
		"link.peak_rate=50mbit": "link.burst: a token bucket needs both",
		"link.steps=[{at: 2s, rate: 1mbit}, {at: 1s, rate: 1mbit}]": "link.steps.1.at: must be later",
		"link={rate: 1000gbit, rtt: 1s}":                            "the path holds more than the limit",
		"flows.0.count=0":                                           "at least one flow",
	} {
		_, err := Parse("test.yaml", []byte(minimal), set)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnOversizedSweepIsRefusedBeforeItIsExpanded(t *testing.T) {
	list := "[" + strings.Repeat("1, ", 999) + "1]"
	_, err := Parse("test.yaml", []byte(minimal+"sweep: {seed: "+list+", aqm.alpha: "+list+", aqm.beta: "+list+"}"))
	require.ErrorContains(t, err, "test.yaml:4: sweep: more than the limit of 2000 runs")
	_, err = Parse("test.yaml", []byte(minimal+strings.Repeat("  - {cc: reno}\n", 1000)+"sweep: {seed: "+list+"}"))
	assert.ErrorContains(t, err, "sweep: the runs together hold more than the limit")
}

const swept = minimal + `aqm: pie
cases:
  usual:
  quick: {aqm: {target: 5ms}, link.rtt: 1ms}
sweep:
  link: {rate: [1mbit, 2mbit]}
`

func TestEveryCaseRunsAtEverySweptValue(t *testing.T) {
	runs := parse(t, swept)
	assert.Equal(t, []string{
		"case=usual, link.rate=1mbit", "case=usual, link.rate=2mbit", "case=quick, link.rate=1mbit", "case=quick, link.rate=2mbit",
	}, points(runs))
	assert.Equal(t, Link{Rate: 2e6, RTT: 10 * ms}, runs[1].Link)
	assert.Equal(t, Link{Rate: 1e6, RTT: ms}, runs[2].Link)
	assert.Equal(t, aqm.PIE, runs[2].AQM.Type)
	assert.Equal(t, 5*ms, runs[2].AQM.Target)
}

func TestASetOverridesCasesAndPinsASweptKey(t *testing.T) {
	runs := parse(t, swept, "Link.Rate=9mbit", "aqm.target=7ms")
	assert.Equal(t, []string{"case=usual", "case=quick"}, points(runs))
	for _, s := range runs {
		assert.InDelta(t, 9e6, s.Link.Rate, 0)
		assert.Equal(t, 7*ms, s.AQM.Target)
	}
	assert.Equal(t, []string{"case=usual", "case=quick"}, points(parse(t, swept, "link={rate: 9mbit, rtt: 1ms}")))
}

func TestASetCanAddASweepOrAnExpectation(t *testing.T) {
	runs := parse(t, minimal, "sweep.aqm.type=[pie, pi2]", "expect.queues.l.delay_ms.p99=< 2")
	assert.Equal(t, []string{"aqm.type=pie", "aqm.type=pi2"}, points(runs))
	assert.Equal(t, Expectations{{"queues.l.delay_ms.p99", "< 2"}}, runs[1].Expect)
}

func TestAKeyIsWarnedOfOnlyIfNoRunUsesIt(t *testing.T) {
	file, err := Parse("test.yaml", []byte(minimal+"aqm: {target: 5ms, min_th: 5}\nsweep: {aqm.type: [taildrop, pie]}"))
	require.NoError(t, err)
	assert.Equal(t, []string{"test.yaml:4: aqm.min_th: has no effect with this type"}, file.Warnings)
}

func TestConditionsMeanWhatTheySay(t *testing.T) {
	for _, c := range []struct {
		key, want   string
		meet, fails []float64
	}{
		{"x", "< 2", []float64{1.99}, []float64{2}},
		{"x", "<=2", []float64{2}, []float64{2.01}},
		{"x", "> 95%", []float64{0.96}, []float64{0.95}},
		{"x", "≥ 1e-3", []float64{0.001}, []float64{0}},
		{"x", "0", []float64{0}, []float64{1, -1}},
		{"x", "== 3", []float64{3}, []float64{4}},
		{"x", "97 to 100%", []float64{0.97, 1}, []float64{0.96, 97}},
		{"x", "0.5..2", []float64{0.5, 2}, []float64{2.1}},
		{"x", "250 +- 20%", []float64{200, 300}, []float64{199, 301}},
		{"x", "5 ± 1", []float64{4, 6}, []float64{3.9}},
		{"x", "> 1 and < 2", []float64{1.5}, []float64{1, 2}},
		{"delay_ms.p99", "< 500us", []float64{0.4}, []float64{0.6}},
		{"throughput_mbps", "> 1gbit", []float64{1001}, []float64{999}},
		{"x", "nonsense", nil, []float64{0, 1}},
	} {
		e := Expectation{c.key, c.want}
		for _, value := range c.meet {
			assert.True(t, e.Holds(value), "%v %s", value, c.want)
		}
		for _, value := range c.fails {
			assert.False(t, e.Holds(value), "%v %s", value, c.want)
		}
	}
}

func TestSendersAreListedWithEverythingFilledIn(t *testing.T) {
	s := parse(t, minimal+"  - {cc: reno, count: 0}\n  - {cc: cubic, count: 2, rtt: 1ms, start: 1s, stagger: 2s, stop: 1h}")[0]
	var got []string
	for _, sender := range s.Senders() {
		got = append(got, fmt.Sprint(sender.Group, " ", sender.CC, " ", sender.RTT, sender.Start, sender.Stop))
	}
	assert.Equal(t, []string{"0 prague 10ms 0s 30s", "2 cubic 1ms 1s 30s", "2 cubic 1ms 3s 30s"}, got)
}

func TestCapacityFollowsTheSteps(t *testing.T) {
	link := Link{Rate: 100, Steps: []Step{{time.Second, 10}, {3 * time.Second, 1000}}}
	assert.InDelta(t, 50+20+1000, link.Capacity(500*ms, 4*time.Second), 1e-9)
	assert.InDelta(t, 10, link.Capacity(2*time.Second, 3*time.Second), 1e-9)
	assert.InDelta(t, 10, link.RateAt(time.Second), 0)
}

func TestAFileComesBeforeABuiltinOfTheSameName(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("overload", 0o755))
	require.NoError(t, os.WriteFile("coexistence", []byte(minimal), 0o644))
	for name, want := range map[string]CC{"coexistence": Prague, "overload": CBR} {
		file, err := Load(name)
		require.NoError(t, err)
		require.Len(t, file.Runs[0].Flows, 1)
		assert.Equal(t, want, file.Runs[0].Flows[0].CC)
	}
	_, err := Load("overlod")
	require.ErrorContains(t, err, `did you mean "overload"?`)
	_, err = Load("missing.yaml")
	assert.ErrorIs(t, err, os.ErrNotExist)
}

// Whatever is accepted can be saved and read again, and nothing panics.
func FuzzParse(f *testing.F) {
	everything, err := os.ReadFile("testdata/version1.yaml")
	require.NoError(f, err)
	f.Add(everything, "seed=2")
	f.Add([]byte(swept), "sweep.flows.*.rtt=[1ms, 2ms]")
	f.Add([]byte(minimal), "expect.flows[0].lost/packets=0 to 1%")
	f.Add([]byte("[1]"), "0=1")
	f.Add([]byte("text"), "cases.a=1")
	f.Fuzz(func(t *testing.T, data []byte, set string) {
		file, err := Parse("fuzz.yaml", data, set)
		if err != nil {
			require.Regexp(t, `^(fuzz\.yaml|--set )`, err.Error())
			return
		}
		assertRoundTrips(t, file.Runs[0])
	})
}
