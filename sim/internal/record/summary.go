package record

import (
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/version"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/result"
)

// windowFlows is the most flows that the summary of a window lists.
const windowFlows = 1000

// Result sums up the run. The caller fills in what only it knows (Controller,
// UnexplainedLoss, more of Environment) and then calls Evaluate.
func (r *Recorder) Result(on string) *result.Result {
	s := r.scenario
	steady := r.total(s.Warmup, s.Duration)
	out := &result.Result{
		Version: result.Version, On: on, Scenario: s, Environment: environment(),
		Summary: r.summarize(steady, s.Warmup, s.Duration), Series: r.series(), Completions: r.completions,
	}
	if s.Link.Trace != "" && s.Link.TimeColumn != "" {
		out.Notes = []string{fmt.Sprintf("the trace's time is from %s, and its rate from %s",
			column(s.Link.TimeColumn, s.Link.TimeUnit), column(s.Link.RateColumn, s.Link.RateUnit))}
	}
	out.Queues.L.Tail, out.Queues.C.Tail = steady.queues[L].delays.tail(), steady.queues[C].delays.tail()
	for i := range r.segments {
		out.Packets += r.segments[i].queues[L].Forwarded + r.segments[i].queues[C].Forwarded
	}
	for _, window := range s.Windows {
		summary := r.summarize(r.total(window.From, window.To), window.From, window.To)
		if len(summary.Flows) > windowFlows {
			summary.Flows = []result.Flow{}
		}
		if out.Windows == nil {
			out.Windows = map[string]result.Summary{}
		}
		out.Windows[window.Name] = summary
	}
	return out
}

// column describes a trace's column, given by heading or number.
func column(name, unit string) string {
	if strings.Trim(name, "0123456789") != "" {
		name = strconv.Quote(name)
	}
	if unit == "" {
		return "column " + name
	}
	return "column " + name + " in " + unit
}

func environment() result.Environment {
	build := version.Current()
	return result.Environment{
		Release: build.Release, Commit: build.Commit, Go: runtime.Version(), OS: runtime.GOOS, Arch: runtime.GOARCH,
	}
}

// total adds up the segments between two cuts.
func (r *Recorder) total(from, to time.Duration) *segment {
	sum := &segment{flows: make([]FlowCounts, len(r.senders)), groups: make([]groupTally, len(r.scenario.Flows))}
	for i := r.segmentAt(from); i < len(r.segments) && r.segments[i].end <= to; i++ {
		part := &r.segments[i]
		sum.prob.add(part.prob)
		sum.overhead += part.overhead
		for queue := range part.queues {
			sum.queues[queue].add(part.queues[queue].Counts)
			sum.queues[queue].carried += part.queues[queue].carried
			sum.queues[queue].delays.merge(&part.queues[queue].delays)
		}
		for flow, counts := range part.flows {
			sum.flows[flow].add(counts)
		}
		for group, tally := range part.groups {
			sum.groups[group].started += tally.started
			if tally.delays != nil {
				made(&sum.groups[group].delays).merge(tally.delays)
			}
			if tally.completions != nil {
				made(&sum.groups[group].completions).merge(tally.completions)
			}
		}
	}
	return sum
}

func (r *Recorder) summarize(sum *segment, from, to time.Duration) result.Summary {
	span := to - from
	bytes := sum.queues[L].bytes() + sum.queues[C].bytes()
	summary := result.Summary{
		Throughput: megabits(bytes, span),
		Queues:     result.Queues{L: sum.queues[L].summarize(span), C: sum.queues[C].summarize(span)},
		Groups:     r.groups(sum, span),
		RateRatio:  r.rateRatio(sum, from, to),
	}
	capacity := r.scenario.Link.Capacity(from, to)
	if capacity > 0 {
		summary.Utilization = figure.RoundTo(8*(bytes+sum.overhead)/capacity, 5)
	}
	if sum.prob.count > 0 {
		summary.Probability = new(ratio(sum.prob.sum, sum.prob.count))
	}
	for i, counts := range sum.flows {
		sender := &r.senders[i]
		summary.Flows = append(summary.Flows, result.Flow{
			CC: sender.CC, Group: sender.Group, RTT: units.Milliseconds(sender.RTT),
			Throughput: megabits(float64(counts.Bytes), span),
			Delivered:  counts.Delivered, Marked: counts.Marked, Lost: counts.Lost,
		})
	}
	return summary
}

func (q *queueTally) bytes() float64 { return max(float64(q.Bytes)+q.carried, 0) }

func (q *queueTally) summarize(span time.Duration) result.Queue {
	return result.Queue{
		Delay:      q.delays.times(),
		Throughput: megabits(q.bytes(), span),
		Backlog:    ratio(q.delays.sum, float64(span)), // Little's law
		Arrived:    q.Arrived, Forwarded: q.Forwarded, Marked: q.Marked, Dropped: q.Dropped,
		DroppedAtLimit: q.DroppedAtLimit, Redirected: q.Redirected, Fallback: q.Fallback,
		MarkRate: ratio(q.Marked, q.Forwarded), DropRate: ratio(q.Dropped, q.Arrived),
	}
}

func (r *Recorder) groups(sum *segment, span time.Duration) []result.Group {
	groups := make([]result.Group, len(sum.groups))
	flows := sum.flows
	for i, entry := range r.scenario.Flows {
		group := groupOf(flows[:entry.Count], span)
		flows = flows[entry.Count:]
		tally := sum.groups[i]
		group.CC, group.Started = entry.CC, tally.started
		if tally.delays != nil {
			group.Delay = new(tally.delays.times())
		}
		if tally.completions != nil {
			group.Completed, group.Completion = tally.completions.count, new(tally.completions.times())
		}
		groups[i] = group
	}
	return groups
}

func groupOf(flows []FlowCounts, span time.Duration) result.Group {
	if len(flows) == 0 {
		return result.Group{}
	}
	var total FlowCounts
	least, most, squares := math.Inf(1), 0.0, 0.0
	for _, flow := range flows {
		total.add(flow)
		bytes := float64(flow.Bytes)
		least, most, squares = min(least, bytes), max(most, bytes), squares+bytes*bytes
	}
	bytes, count := float64(total.Bytes), float64(len(flows))
	return result.Group{
		Count:      len(flows),
		Throughput: megabits(bytes, span), PerFlow: megabits(bytes/count, span),
		Min: megabits(least, span), Max: megabits(most, span),
		Fairness: ratio(bytes*bytes, count*squares),
		MarkRate: ratio(total.Marked, total.Delivered), LossRate: ratio(total.Lost, total.Lost+total.Delivered),
	}
}

// rateRatio compares the two kinds of flow, each over the time that it ran.
func (r *Recorder) rateRatio(sum *segment, from, to time.Duration) *float64 {
	var scalable, classic average
	for i, sender := range r.senders {
		active := min(sender.Stop, to) - max(sender.Start, from)
		rate := average{sum: float64(sum.flows[i].Bytes), count: active.Seconds()}
		switch {
		case active <= 0:
		case sender.CC.IsScalable():
			scalable.add(rate)
		case sender.CC.IsClassic():
			classic.add(rate)
		}
	}
	if scalable.count == 0 || classic.sum == 0 {
		return nil
	}
	return new(ratio(scalable.sum/scalable.count, classic.sum/classic.count))
}

func megabits(bytes float64, span time.Duration) float64 { return ratio(8*bytes/1e6, span.Seconds()) }

// ratio is 0 where there is nothing to divide by.
func ratio[T int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return 0
	}
	return figure.Round(float64(part) / float64(whole))
}
