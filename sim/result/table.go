package result

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// listedVerdicts is the most expectations of a sweep that are listed when they hold.
const listedVerdicts = 24

// WriteTable writes for people: one run in full, or several in one table.
func WriteTable(w io.Writer, results ...*Result) error {
	var blocks []string
	switch len(results) {
	case 0:
		return errNoResults
	case 1:
		r := results[0]
		blocks = []string{heading(r), queueTable(r), groupTable(r), transferTable(r), totals(r)}
	default:
		first := results[0]
		blocks = []string{fmt.Sprintf("%s on %s: %d runs\n", plain(first.Scenario.Name), first.On, len(results)), sweepTable(results)}
	}
	blocks = append(blocks, verdictTable(results), notes(results))
	blocks = slices.DeleteFunc(blocks, func(block string) bool { return block == "" })
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}

func heading(r *Result) string {
	s := r.Scenario
	measured := units.FormatDuration(s.Duration - s.Warmup)
	if s.Warmup > 0 {
		measured += " after " + units.FormatDuration(s.Warmup) + " of warm-up"
	}
	rate := units.Rate(s.Link.Rate).String()
	if s.Link.Trace != "" {
		rate = "trace " + plain(s.Link.Trace)
	} else if len(s.Link.Steps) > 0 {
		rate += " at first"
	}
	return fmt.Sprintf("%s on %s: %s, %s, %s RTT, %s\n",
		plain(s.Label()), r.On, s.AQM.Type, rate, units.FormatDuration(s.Link.RTT), measured)
}

func queueTable(r *Result) string {
	g := grid{labels: 1}
	g.add("queue", "Mb/s", "mean ms", "p50 ms", "p99 ms", "max ms", "marked", "dropped")
	add := func(name, key string, q *Queue) {
		if q.Arrived == 0 && q.Forwarded == 0 {
			return
		}
		g.add(slices.Concat([]string{name},
			r.cells(number, key, "throughput_mbps", "delay_ms.mean", "delay_ms.p50", "delay_ms.p99", "delay_ms.max"),
			r.cells(percent, key, "mark_rate", "drop_rate"))...)
	}
	add("L", "queues.l.", &r.Queues.L)
	add("C", "queues.c.", &r.Queues.C)
	return g.String()
}

func (r *Result) cells(format func(float64) string, prefix string, keys ...string) []string {
	cells := make([]string, len(keys))
	for i, key := range keys {
		cells[i] = r.withInterval(prefix+key, format)
	}
	return cells
}

func groupKey(index int) string { return "groups." + strconv.Itoa(index) + "." }

func groupTable(r *Result) string {
	g := grid{labels: 2}
	g.add("flows", "ecn", "Mb/s", "each", "p99 ms", "marked", "lost")
	for i, group := range r.Groups[:min(len(r.Groups), len(r.Scenario.Flows))] {
		if group.Count == 0 {
			continue
		}
		each, key := absent, groupKey(i)
		if group.Count > 1 {
			each = number(group.Min) + " to " + number(group.Max)
		}
		flow := &r.Scenario.Flows[i]
		g.add(groupName(flow), flow.ECN.String(), r.withInterval(key+"throughput_mbps", number), each,
			r.withInterval(key+"delay_ms.p99", number), r.withInterval(key+"mark_rate", percent), r.withInterval(key+"loss_rate", percent))
	}
	return g.String()
}

func groupName(flow *scenario.Flow) string {
	name := strconv.Itoa(flow.Count) + " " + string(flow.CC)
	if flow.CC == scenario.Web {
		name += " over " + string(flow.Transport)
	}
	if flow.RTT > 0 {
		name += " at " + units.FormatDuration(flow.RTT)
	}
	return name
}

func transferTable(r *Result) string {
	g := grid{labels: 1}
	g.add("transfers", "started", "completed", "mean ms", "p50 ms", "p99 ms")
	for i, group := range r.Groups[:min(len(r.Groups), len(r.Scenario.Flows))] {
		if group.Completion != nil {
			g.add(append([]string{groupName(&r.Scenario.Flows[i]), whole(group.Started), whole(group.Completed)},
				r.cells(number, groupKey(i)+"completion_ms.", "mean", "p50", "p99")...)...)
		}
	}
	return g.String()
}

func totals(r *Result) string {
	g := grid{labels: 2}
	g.add("utilization", r.withInterval("utilization", percent))
	if r.RateRatio != nil {
		g.add("Scalable : Classic", r.withInterval("rate_ratio", number))
	}
	g.add("packets", fmt.Sprintf("%d forwarded, %d lost unexplained", r.Packets, r.UnexplainedLoss))
	l, c := &r.Queues.L, &r.Queues.C
	for _, count := range []struct {
		name    string
		packets int64
	}{
		{"dropped at the limit", l.DroppedAtLimit + c.DroppedAtLimit},
		{"redirected to C", l.Redirected},
		{"without a controller", l.Fallback + c.Fallback},
	} {
		if count.packets > 0 {
			g.add(count.name, whole(count.packets)+" packets")
		}
	}
	loop := r.Controller
	if loop.Ticks > 0 {
		g.add("controller", fmt.Sprintf("%d ticks, %d missed, latency p99 %s ms", loop.Ticks, loop.Missed, number(loop.Latency.P99)))
	}
	return g.String()
}

func sweepTable(results []*Result) string {
	keys := sweptKeys(results)
	g := grid{labels: len(keys)}
	g.add(append(keys, "L mean ms", "L p99 ms", "C mean ms", "C p99 ms", "utilization", "rate ratio", "dropped", "expect")...)
	for _, r := range results {
		l, c := &r.Queues.L, &r.Queues.C
		dropped := float64(l.Dropped+c.Dropped) / float64(max(l.Arrived+c.Arrived, 1))
		g.add(slices.Concat(sweptValues(r, keys),
			r.cells(number, "queues.", "l.delay_ms.mean", "l.delay_ms.p99", "c.delay_ms.mean", "c.delay_ms.p99"),
			[]string{r.withInterval("utilization", percent), r.withInterval("rate_ratio", number), percent(dropped), word(r.Outcome())})...)
	}
	return g.String()
}

// nameKey heads the column that tells results apart if they are not of one sweep.
const nameKey = "scenario"

func sweptKeys(results []*Result) []string {
	var keys []string
	for _, r := range results {
		for _, setting := range r.Scenario.Point {
			if !slices.Contains(keys, setting.Key) {
				keys = append(keys, setting.Key)
			}
		}
	}
	otherName := func(r *Result) bool { return r.Scenario.Name != results[0].Scenario.Name }
	if len(keys) == 0 || slices.ContainsFunc(results, otherName) {
		keys = slices.Insert(keys, 0, nameKey)
	}
	return slices.Clip(keys)
}

func sweptValues(r *Result, keys []string) []string {
	values := make([]string, len(keys))
	if len(keys) > 0 && keys[0] == nameKey {
		values[0] = r.Scenario.Name
	}
	for _, setting := range r.Scenario.Point {
		i := slices.Index(keys, setting.Key)
		if i >= 0 {
			values[i] = setting.Value
		}
	}
	return values
}

func verdictTable(results []*Result) string {
	total, held, known, spoiled := 0, 0, 0, 0
	for _, r := range results {
		total, held, known = total+len(r.Expectations), held+r.Count(OK), known+r.Count(KnownMiss)
		if r.Inconclusive != "" {
			spoiled++
		}
	}
	g := grid{labels: 5}
	var remarks []string
	for _, r := range results {
		for _, v := range r.Expectations {
			if v.Outcome() == OK && len(results) > 1 && total > listedVerdicts {
				continue
			}
			got, point := "not measured", absent
			if v.Got != nil {
				got = r.plusMinus(v.Key, shortest(*v.Got, v))
			}
			if len(results) > 1 {
				point = r.Scenario.Point.String()
			}
			g.add(word(v.Outcome()), point, v.Key, got, "("+v.Want+")")
			remark := plain(v.Key+": "+v.Remark()) + "\n"
			if v.Reason != "" && !slices.Contains(remarks, remark) {
				remarks = append(remarks, remark)
			}
		}
	}
	var parts []string
	if total > 0 {
		parts = append(parts, fmt.Sprintf("%d of %d expectations held", held, total))
	}
	if known > 0 {
		parts = append(parts, fmt.Sprintf("known misses: %d", known))
	}
	if spoiled > 0 && len(results) > 1 {
		parts = append(parts, fmt.Sprintf("inconclusive runs: %d", spoiled))
	} else if spoiled > 0 {
		parts = append(parts, "inconclusive: the machine spoiled the run")
	}
	if len(parts) == 0 {
		return ""
	}
	return g.headless() + strings.Join(remarks, "") + strings.Join(parts, "; ") + "\n"
}

// shortest rounds a figure for reading, unless that would change its verdict.
func shortest(value float64, v Verdict) string {
	text := number(value)
	rounded, err := strconv.ParseFloat(text, 64)
	if err == nil && (scenario.Expectation{Key: v.Key, Want: v.Want}).Holds(rounded) == v.Passed {
		return text
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// word writes in capitals what fails a run outright.
func word(outcome Outcome) string {
	switch outcome {
	case "":
		return absent
	case OK, KnownMiss, Inconclusive:
		return string(outcome)
	default:
		return strings.ToUpper(string(outcome))
	}
}

func notes(results []*Result) string {
	var lines []string
	for _, r := range results {
		notes := r.Notes
		if len(r.Seeds) > 0 {
			notes = append(slices.Clip(notes), fmt.Sprintf("figures are means over %d seeds, ± their 95%% intervals", len(r.Seeds)))
		}
		for _, note := range notes {
			line := "note: " + plain(note) + "\n"
			if !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	return strings.Join(lines, "")
}
