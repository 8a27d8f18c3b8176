package report_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/internal/record"
	"github.com/pi2-aqm/pi2/sim/report"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const base = `
name: example
link: {rate: 12mbit, rtt: 10ms}
flows: [{cc: prague}, {cc: cubic}, {cc: web}]
duration: 2s
warmup: 1s
windows: [{name: late, from: 1500ms, to: 2s}]
expect: {utilization: "> 0.9", queues.c.delay_ms.mean: "< 5"}
`

// recorded returns a result for each run of a scenario, as if a packet had left
// every 2 ms from each queue: after 0.25 ms from L, and after the RTT from C.
func recorded(t *testing.T, source string, sets ...string) []*result.Result {
	t.Helper()
	file, err := scenario.Parse("test.yaml", []byte(source), sets...)
	require.NoError(t, err)
	var results []*result.Result
	for _, s := range file.Runs {
		recorder := record.New(s)
		for at := time.Duration(0); at < s.Duration; at += 2 * time.Millisecond {
			for flow := range 2 {
				departure := record.Departure{Start: at, Sojourn: s.Link.RTT, Queue: record.C, Flow: flow, Bytes: 1500}
				if flow == 0 && s.AQM.Type.Dual() {
					departure.Queue, departure.Sojourn, departure.Marked = record.L, 250*time.Microsecond, true
				}
				recorder.Arrive(at, departure.Queue)
				recorder.Depart(&departure)
				recorder.AddFlow(at, flow, record.FlowCounts{Delivered: 1, Bytes: 1500})
			}
		}
		r := recorder.Result("sim")
		r.Completions = []result.Completion{{Group: 2, Bytes: 2000, Time: 25}, {Group: 2, Bytes: 90000, Time: 140}}
		r.Evaluate()
		results = append(results, r)
	}
	return results
}

// document is what a reader, or a browser, gets from a page.
type document struct {
	elements, attributes map[string]bool
	// rows holds each table row with its cells joined by "|".
	rows  []string
	texts []string
}

func parse(t *testing.T, markup []byte, strict bool) document {
	t.Helper()
	doc := document{elements: map[string]bool{}, attributes: map[string]bool{}}
	decoder := xml.NewDecoder(bytes.NewReader(markup))
	decoder.Strict, decoder.AutoClose = strict, xml.HTMLAutoClose
	var row []string
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return doc
		}
		require.NoError(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			doc.elements[token.Name.Local] = true
			for _, attribute := range token.Attr {
				doc.attributes[attribute.Name.Local] = true
			}
			if token.Name.Local == "tr" {
				row = nil
			}
		case xml.EndElement:
			if token.Name.Local == "tr" {
				doc.rows = append(doc.rows, strings.Join(row, "|"))
			}
		case xml.CharData:
			row, doc.texts = append(row, string(token)), append(doc.texts, string(token))
		}
	}
}

func page(t *testing.T, results ...*result.Result) document {
	t.Helper()
	var html bytes.Buffer
	require.NoError(t, report.WriteHTML(&html, results...))
	assert.NotRegexp(t, `NaN|Inf\b|ZgotmplZ`, html.String())
	return parse(t, html.Bytes(), false)
}

// plots saves a report and returns its SVG files by name.
func plots(t *testing.T, results ...*result.Result) map[string]document {
	t.Helper()
	folder := t.TempDir()
	require.NoError(t, report.Save(filepath.Join(folder, "out.html"), results...))
	require.FileExists(t, filepath.Join(folder, "out.html"))
	paths, err := filepath.Glob(filepath.Join(folder, "out-plots", "*.svg"))
	require.NoError(t, err)
	found := map[string]document{}
	for _, path := range paths {
		svg, err := os.ReadFile(path)
		require.NoError(t, err)
		found[strings.TrimSuffix(filepath.Base(path), ".svg")] = parse(t, svg, true)
	}
	return found
}

func hasRow(doc document, prefix string) bool {
	return slices.ContainsFunc(doc.rows, func(row string) bool { return strings.HasPrefix(row, prefix) })
}

func TestOneRunGetsEveryPlotAsSVG(t *testing.T) {
	found := plots(t, recorded(t, base)...)
	for name, texts := range map[string][]string{
		"delay":        {"L mean (0.25 ms)", "C max", "target", "warm-up"},
		"tail":         {"L", "C", "1%"},
		"distribution": {"L", "C", "100%"},
		"throughput":   {"prague", "cubic", "link rate"},
		"probability":  {"L marked"},
		"completion":   {"web over cubic", "Size (kB)"},
	} {
		assert.Subset(t, found[name].texts, texts, name)
	}
}

func TestThePageShowsTheResultsFiguresAndItsMisses(t *testing.T) {
	doc := page(t, recorded(t, base)...)
	assert.Subset(t, doc.texts, []string{"example", "0.25 ms", "10 ms", "100.0%", "Expectations missed: 1 of 2"})
	assert.Subset(t, doc.rows, []string{
		"L|0.25|0.25|0.25|0.25|0.25|6|500|500|500|0",
		"queues.c.delay_ms.mean|< 5|10",
		"utilization|> 0.9|1",
	})
	assert.True(t, hasRow(doc, "late|1.5 to 2 s|0.25|0.25|10|10|100.0%"), doc.rows)
}

func TestThePageNeedsNoOtherFile(t *testing.T) {
	doc := page(t, recorded(t, base)...)
	assert.True(t, doc.elements["svg"])
	for _, name := range []string{"script", "link", "img", "iframe", "src", "href"} {
		assert.False(t, doc.elements[name] || doc.attributes[name], name)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const text = `</svg></title><i id="x">&amp;'`
	for _, source := range []string{base, base + "sweep: {seed: [1, 2]}", base + "sweep: {seed: [1, 2, 3], link.rtt: [1ms, 2ms, 3ms]}"} {
		results := recorded(t, source)
		for _, r := range results {
			s := r.Scenario
			r.On, r.Notes, r.Environment.Kernel, s.Name, s.Description = text, []string{text}, text, text, text
			r.Expectations[0].Key, r.Expectations[1].Want, s.Flows[0].CC = text, text, text
			r.Windows[text], s.Windows[0].Name = r.Summary, text
			for j := range s.Point {
				s.Point[j].Key += text
				s.Point[j].Value += text
			}
		}
		doc := page(t, results...)
		assert.Contains(t, doc.texts, text)
		assert.False(t, doc.elements["i"] || doc.attributes["id"])
		for name, plot := range plots(t, results...) {
			assert.False(t, plot.elements["i"] || plot.attributes["id"], name)
		}
	}
}

func TestComparedRunsAreLabelledByWhatDiffers(t *testing.T) {
	first := recorded(t, base)[0]
	onBmv2 := *first
	onBmv2.On = "bmv2"
	for _, test := range []struct {
		other  *result.Result
		labels []string
	}{
		{recorded(t, base, "aqm.type=pie")[0], []string{"dualpi2", "pie"}},
		{recorded(t, base, "aqm.target=5ms")[0], []string{"target 15ms", "target 5ms"}},
		{recorded(t, base, "name=other", "seed=2")[0], []string{"example", "other"}},
		{&onBmv2, []string{"on sim", "on bmv2"}},
		{first, []string{"run 1", "run 2"}},
	} {
		found := plots(t, first, test.other)
		assert.Subset(t, found["delay"].texts, test.labels)
		assert.Subset(t, found["tail"].texts, test.labels)
	}
}

func TestTheHeadlineNamesEveryDifference(t *testing.T) {
	first := recorded(t, base)[0]
	first.Environment.Program = "one"
	other := func(change func(*result.Result), sets ...string) *result.Result {
		r := recorded(t, base, sets...)[0]
		change(r)
		return r
	}
	elsewhere, same := func(r *result.Result) { r.On = "bmv2" }, func(*result.Result) {}
	for want, second := range map[string]*result.Result{
		"where they ran":                             other(elsewhere, "description=new", "expect=null"),
		"where they ran, duration":                   other(elsewhere, "duration=3s"),
		"where they ran, link.rtt, aqm.target, seed": other(elsewhere, "link.rtt=5ms", "aqm.target=5ms", "seed=2"),
		"where they ran, flows":                      other(elsewhere, "flows=[{cc: prague}, {cc: cubic}]"),
		"aqm.type, warmup":                           other(same, "aqm.type=linux-dualpi2", "warmup=0"),
		"the P4 program":                             other(func(r *result.Result) { r.Environment.Program = "two" }),
		"no setting":                                 other(same),
	} {
		headline := regexp.MustCompile(`2 runs that differ in (.*?)\.( |\n)`).FindStringSubmatch(strings.Join(page(t, first, second).texts, "\n"))
		assert.Equal(t, want, headline[1])
	}
}

func TestASweepIsPlottedAgainstItsKeysAndSetOutAsAMatrix(t *testing.T) {
	results := recorded(t, base+"sweep: {aqm.type: [dualpi2, pie], seed: [1, 2], link.rtt: [5ms, 10ms, 20ms]}")
	assert.Subset(t, plots(t, results...)["sweep-c-mean"].texts, []string{"link.rtt", "5ms", "20ms", "pie, seed 2"})

	// An interrupted sweep has holes, which must not shift the other cells.
	doc := page(t, slices.Delete(results, 10, 11)...)
	assert.Subset(t, doc.rows, []string{"aqm.type|seed|5ms|10ms|20ms", "dualpi2|1|5|10|20", "pie|2|5|–|20"})
}

func TestAQueueThatForwardedNothingHasNoDelay(t *testing.T) {
	doc := page(t, recorded(t, base+"sweep: {aqm.type: [dualpi2, pie]}")...)
	assert.True(t, hasRow(doc, "dualpi2|0.25|0.25|10|10|"), doc.rows)
	assert.True(t, hasRow(doc, "pie|–|–|10|10|"), doc.rows)
}

func TestIncompleteResultsStillGiveAPage(t *testing.T) {
	const head = `{"version": 1, "on": "sim", "scenario": {"link": {"rate": "1mbit", "rtt": "1ms"}, "flows": [{"cc": "reno"}]}`
	for _, rest := range []string{
		`}`,
		`, "queues": {"c": {"forwarded": 1, "tail": {"delay_ms": [1, 2, 3], "above": [1]}}}}`,
		`, "series": {"interval_s": 0, "c": {"mean_delay_ms": [1], "throughput_mbps": [0, 0, 1]}, "flows_mbps": [[1], [2]]}}`,
		`, "flows": [{"group": -3}], "series": {"interval_s": 1, "flows_mbps": [[1e308, -1]]}, "completions": [{"group": 9, "bytes": 0}]}`,
	} {
		var r result.Result
		require.NoError(t, json.Unmarshal([]byte(head+rest), &r))
		assert.Contains(t, page(t, &r).texts, "Result", rest)
		assert.Contains(t, page(t, &r, &r, &r).texts, "Comparison", rest)
	}
	require.ErrorContains(t, report.WriteHTML(io.Discard), "no result")
	require.ErrorContains(t, report.WriteHTML(io.Discard, &result.Result{}), "no scenario")
}

func TestAnSVGPathGetsTheRunsSideBySide(t *testing.T) {
	path := filepath.Join(t.TempDir(), "delay.svg")
	require.NoError(t, report.Save(path, recorded(t, base+"sweep: {aqm.type: [taildrop, dualpi2]}")...))
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Subset(t, parse(t, svg, true).texts, []string{"taildrop", "Queue mean (10 ms)", "dualpi2", "L mean (0.25 ms)"})
}
