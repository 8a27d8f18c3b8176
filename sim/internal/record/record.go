// Package record turns what happens in a run into a result.Result. The
// simulator feeds it packet by packet; the lab does too, or else feeds it the
// changes in a switch's counters. Its memory does not grow with the packet count.
package record

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// The queues, numbered as in the data plane.
const (
	C = 0
	L = 1
)

const (
	// seriesFlows is how many flows, and how many groups, get a time series.
	seriesFlows    = 32
	maxCompletions = 5000
)

// Counts are events in one queue. Dropped includes DroppedAtLimit.
type Counts struct {
	Arrived, Forwarded, Marked, Dropped  int64
	DroppedAtLimit, Redirected, Fallback int64
	// Bytes are the IP bytes forwarded.
	Bytes int64
}

// FlowCounts are events of one flow. Bytes are the IP bytes delivered.
type FlowCounts struct {
	Delivered, Marked, Lost, Bytes int64
}

// Bin counts the packets whose delay was from Low to High.
type Bin struct {
	Low, High time.Duration
	Count     int64
}

// Recorder collects one run. Times count from the run's start and may come in
// any order; those outside the run are ignored. A flow is an index into the
// scenario's Senders. A Recorder is not safe for concurrent use.
type Recorder struct {
	scenario *scenario.Scenario
	senders  []scenario.Sender
	groupOf  []int32
	interval time.Duration

	// The run is cut at the warm-up and at the edges of the windows. Each event
	// counts in one segment, and a summary adds up the segments that it covers.
	cuts     []time.Duration
	segments []segment
	points   []point

	// The segment and the point in which the last event fell, and their overlap.
	segment  *segment
	point    *point
	from, to time.Duration

	completions   []result.Completion
	completionsIn int64
	random        *rand.Rand
}

type segment struct {
	end    time.Duration
	queues [2]queueTally
	flows  []FlowCounts
	groups []groupTally
	prob   average
	// overhead is what the line carried besides IP bytes.
	overhead float64
}

type queueTally struct {
	Counts
	// carried is the bytes that crossed into this segment in mid-transmission,
	// less those that crossed out of it.
	carried float64
	delays  histogram
}

type groupTally struct {
	delays, completions *histogram
	started             int64
}

// point is one interval of the time series.
type point struct {
	queues [2]struct {
		arrived, forwarded, marked, dropped, bytes, timed int64
		delaySum, maxDelay                                time.Duration
	}
	prob                  average
	flowBytes, groupBytes []int64
}

type average struct{ sum, count float64 }

// New returns a recorder for a valid scenario.
func New(s *scenario.Scenario) *Recorder {
	r := &Recorder{
		scenario: s, senders: s.Senders(), interval: s.SeriesInterval(),
		cuts:   []time.Duration{0, s.Warmup, s.Duration},
		random: rand.New(rand.NewPCG(s.Seed, 0)),
	}
	for _, sender := range r.senders {
		r.groupOf = append(r.groupOf, int32(sender.Group))
	}
	for _, window := range s.Windows {
		r.cuts = append(r.cuts, window.From, window.To)
	}
	slices.Sort(r.cuts)
	r.cuts = slices.Compact(r.cuts)
	for _, end := range r.cuts[1:] {
		r.segments = append(r.segments, segment{
			end: end, flows: make([]FlowCounts, len(r.senders)), groups: make([]groupTally, len(s.Flows)),
		})
	}
	r.points = make([]point, (s.Duration+r.interval-1)/r.interval)
	flows, groups := min(len(r.senders), seriesFlows), min(len(s.Flows), seriesFlows)
	cells := make([]int64, len(r.points)*(flows+groups))
	for i := range r.points {
		own := cells[i*(flows+groups):][:flows+groups]
		r.points[i].flowBytes, r.points[i].groupBytes = own[:flows], own[flows:]
	}
	return r
}

// Cuts lists the times at which a summary begins or ends. A caller that feeds counters should
// read them at each cut, and record the change just before it, so that it counts in the earlier summary.
func (r *Recorder) Cuts() []time.Duration { return r.cuts }

// seek moves segment and point to the ones that cover a time. It returns false for a time outside the run.
func (r *Recorder) seek(at time.Duration) bool {
	return at >= r.from && at < r.to || r.search(at)
}

func (r *Recorder) search(at time.Duration) bool {
	if at < 0 || at >= r.scenario.Duration {
		return false
	}
	cut, index := r.segmentAt(at), at/r.interval
	r.segment, r.point = &r.segments[cut], &r.points[index]
	r.from, r.to = max(r.cuts[cut], index*r.interval), min(r.cuts[cut+1], (index+1)*r.interval)
	return true
}

func (r *Recorder) segmentAt(at time.Duration) int {
	after, _ := slices.BinarySearch(r.cuts, at+1)
	return after - 1
}

// Arrive counts a packet that reached a queue, whether or not it was admitted.
func (r *Recorder) Arrive(at time.Duration, queue int) {
	if r.seek(at) {
		r.segment.queues[queue].Arrived++
		r.point.queues[queue].arrived++
	}
}

// Drop counts a packet that the bottleneck dropped.
func (r *Recorder) Drop(at time.Duration, queue int) { r.Add(at, queue, Counts{Dropped: 1}) }

// Departure is a packet leaving the bottleneck.
type Departure struct {
	// Start and End are those of its transmission. End may be left zero.
	Start, End time.Duration
	Sojourn    time.Duration
	Queue      int
	// Flow is negative if it is not known.
	Flow int
	// Bytes are IP bytes.
	Bytes  int
	Marked bool
}

// Depart counts a forwarded packet with its delay.
func (r *Recorder) Depart(d *Departure) {
	if !r.seek(d.Start) {
		return
	}
	tally, series := &r.segment.queues[d.Queue], &r.point.queues[d.Queue]
	tally.Forwarded++
	tally.Bytes += int64(d.Bytes)
	r.segment.overhead += float64(r.scenario.Link.LineBytes(d.Bytes) - d.Bytes)
	tally.delays.add(d.Sojourn)
	series.forwarded++
	series.timed++
	series.bytes += int64(d.Bytes)
	series.delaySum += d.Sojourn
	series.maxDelay = max(series.maxDelay, d.Sojourn)
	if d.Marked {
		tally.Marked++
		series.marked++
	}
	if d.Flow >= 0 {
		r.AddFlowDelay(d.Start, d.Flow, d.Sojourn)
	}
	if d.End > r.segment.end {
		r.carryOver(d)
	}
}

// carryOver splits the bytes of a packet whose transmission spans a cut between the
// segments on either side, so that a full link is exactly 100% used.
func (r *Recorder) carryOver(d *Departure) {
	for i := r.segmentAt(d.Start); i < len(r.segments) && r.segments[i].end < d.End; i++ {
		link, late := &r.scenario.Link, 0.0
		whole := link.Capacity(d.Start, d.End)
		if whole > 0 {
			late = float64(d.Bytes) * link.Capacity(r.segments[i].end, d.End) / whole
		}
		lateOverhead := late * float64(link.LineBytes(d.Bytes)-d.Bytes) / float64(max(d.Bytes, 1))
		r.segments[i].queues[d.Queue].carried -= late
		r.segments[i].overhead -= lateOverhead
		if i+1 < len(r.segments) {
			r.segments[i+1].queues[d.Queue].carried += late
			r.segments[i+1].overhead += lateOverhead
		}
	}
}

func made(h **histogram) *histogram {
	if *h == nil {
		*h = &histogram{}
	}
	return *h
}

// Add counts events that were not recorded one by one.
func (r *Recorder) Add(at time.Duration, queue int, counts Counts) {
	if !r.seek(at) {
		return
	}
	r.segment.queues[queue].add(counts)
	series := &r.point.queues[queue]
	series.arrived += counts.Arrived
	series.forwarded += counts.Forwarded
	series.marked += counts.Marked
	series.dropped += counts.Dropped
	series.bytes += counts.Bytes
}

func (c *Counts) add(other Counts) {
	c.Arrived += other.Arrived
	c.Forwarded += other.Forwarded
	c.Marked += other.Marked
	c.Dropped += other.Dropped
	c.DroppedAtLimit += other.DroppedAtLimit
	c.Redirected += other.Redirected
	c.Fallback += other.Fallback
	c.Bytes += other.Bytes
}

// AddDelays records delays that are known only by bin. Their exact sum gives
// the mean. The packets themselves are counted by Add.
func (r *Recorder) AddDelays(at time.Duration, queue int, bins []Bin, sum time.Duration) {
	if !r.seek(at) {
		return
	}
	delays, series := &r.segment.queues[queue].delays, &r.point.queues[queue]
	delays.sum += float64(sum)
	series.delaySum += sum
	for _, bin := range bins {
		if bin.Count > 0 {
			delays.spread(bin)
			series.timed += bin.Count
			series.maxDelay = max(series.maxDelay, bin.Low, bin.High)
		}
	}
}

// AddFlow counts what a flow's receiver got, and what the flow lost.
func (r *Recorder) AddFlow(at time.Duration, flow int, counts FlowCounts) {
	if !r.seek(at) {
		return
	}
	r.segment.flows[flow].add(counts)
	if flow < seriesFlows {
		r.point.flowBytes[flow] += counts.Bytes
	}
	group := r.groupOf[flow]
	if group < seriesFlows {
		r.point.groupBytes[group] += counts.Bytes
	}
}

func (c *FlowCounts) add(other FlowCounts) {
	c.Delivered += other.Delivered
	c.Marked += other.Marked
	c.Lost += other.Lost
	c.Bytes += other.Bytes
}

// AddFlowDelay records the delay of one of a flow's packets, where Depart cannot.
func (r *Recorder) AddFlowDelay(at time.Duration, flow int, delay time.Duration) {
	if r.seek(at) {
		made(&r.segment.groups[r.groupOf[flow]].delays).add(delay)
	}
}

// Probability records a sample of p'. Samples should be evenly spaced.
func (r *Recorder) Probability(at time.Duration, prob float64) {
	if r.seek(at) {
		r.segment.prob.add(average{prob, 1})
		r.point.prob.add(average{prob, 1})
	}
}

func (a *average) add(other average) { a.sum, a.count = a.sum+other.sum, a.count+other.count }

// Begin counts a web transfer that starts.
func (r *Recorder) Begin(at time.Duration, flow int) {
	if r.seek(at) {
		r.segment.groups[r.groupOf[flow]].started++
	}
}

// Complete records a web transfer that ended. It counts in the segment in which it began.
func (r *Recorder) Complete(began, ended time.Duration, flow int, bytes int64) {
	if !r.seek(began) {
		return
	}
	group := int(r.groupOf[flow])
	made(&r.segment.groups[group].completions).add(ended - began)
	if began < r.scenario.Warmup {
		return
	}
	// Reservoir sampling gives every transfer the same chance of being kept.
	completion := result.Completion{Group: group, Bytes: bytes, Time: milliseconds(float64(ended - began))}
	r.completionsIn++
	if len(r.completions) < maxCompletions {
		r.completions = append(r.completions, completion)
		return
	}
	slot := r.random.Int64N(r.completionsIn)
	if slot < maxCompletions {
		r.completions[slot] = completion
	}
}
