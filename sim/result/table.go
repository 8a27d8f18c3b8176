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
	if len(s.Link.Steps) > 0 {
		rate += " at first"
	}
	return fmt.Sprintf("%s on %s: %s, %s, %s RTT, %s\n",
		plain(s.Label()), r.On, s.AQM.Type, rate, units.FormatDuration(s.Link.RTT), measured)
}

func queueTable(r *Result) string {
	g := grid{labels: 1}
	g.add("queue", "Mb/s", "mean ms", "p50 ms", "p99 ms", "max ms", "marked", "dropped")
	add := func(name string, q *Queue) {
		if q.Arrived == 0 && q.Forwarded == 0 {
			return
		}
		g.add(name, number(q.Throughput), q.delay(q.Delay.Mean), q.delay(q.Delay.P50), q.delay(q.Delay.P99),
			q.delay(q.Delay.Max), percent(q.MarkRate), percent(q.DropRate))
	}
	add("L", &r.Queues.L)
	add("C", &r.Queues.C)
	return g.String()
}

func (q *Queue) delay(value float64) string {
	if q.Forwarded == 0 {
		return absent
	}
	return number(value)
}

func groupTable(r *Result) string {
	g := grid{labels: 2}
	g.add("flows", "ecn", "Mb/s", "each", "p99 ms", "marked", "lost")
	for i, group := range r.Groups[:min(len(r.Groups), len(r.Scenario.Flows))] {
		if group.Count == 0 {
			continue
		}
		each, delay := absent, absent
		if group.Count > 1 {
			each = number(group.Min) + " to " + number(group.Max)
		}
		if group.Delay != nil {
			delay = number(group.Delay.P99)
		}
		flow := &r.Scenario.Flows[i]
		g.add(groupName(flow), flow.ECN.String(), number(group.Throughput), each, delay,
			percent(group.MarkRate), percent(group.LossRate))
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
		if times := group.Completion; times != nil {
			g.add(groupName(&r.Scenario.Flows[i]), whole(group.Started), whole(group.Completed),
				number(times.Mean), number(times.P50), number(times.P99))
		}
	}
	return g.String()
}

func totals(r *Result) string {
	g := grid{labels: 2}
	g.add("utilization", percent(r.Utilization))
	if r.RateRatio != nil {
		g.add("Scalable : Classic", number(*r.RateRatio))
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
	if loop := r.Controller; loop.Ticks > 0 {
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
		ratio, verdict := absent, absent
		if r.RateRatio != nil {
			ratio = number(*r.RateRatio)
		}
		if len(r.Expectations) > 0 {
			verdict = outcome(len(r.Misses()) == 0)
		}
		dropped := float64(l.Dropped+c.Dropped) / float64(max(l.Arrived+c.Arrived, 1))
		g.add(append(sweptValues(r, keys), l.delay(l.Delay.Mean), l.delay(l.Delay.P99), c.delay(c.Delay.Mean),
			c.delay(c.Delay.P99), percent(r.Utilization), ratio, percent(dropped), verdict)...)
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
		if i := slices.Index(keys, setting.Key); i >= 0 {
			values[i] = setting.Value
		}
	}
	return values
}

func verdictTable(results []*Result) string {
	total, missed := 0, 0
	for _, r := range results {
		total, missed = total+len(r.Expectations), missed+len(r.Misses())
	}
	if total == 0 {
		return ""
	}
	g := grid{labels: 5}
	for _, r := range results {
		for _, v := range r.Expectations {
			if v.Passed && len(results) > 1 && total > listedVerdicts {
				continue
			}
			got, point := "not measured", absent
			if v.Got != nil {
				got = shortest(*v.Got, v)
			}
			if len(results) > 1 {
				point = r.Scenario.Point.String()
			}
			g.add(outcome(v.Passed), point, v.Key, got, "("+v.Want+")")
		}
	}
	return g.headless() + fmt.Sprintf("%d of %d expectations held\n", total-missed, total)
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

func outcome(passed bool) string {
	if passed {
		return "ok"
	}
	return "MISSED"
}

func notes(results []*Result) string {
	var lines []string
	for _, r := range results {
		for _, note := range r.Notes {
			if line := "note: " + plain(note) + "\n"; !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	return strings.Join(lines, "")
}
