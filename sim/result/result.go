// Package result holds what a run measured, on any target, and writes it as
// JSON, as a table, as CSV and as JUnit XML.
package result

import (
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Version is the newest format of result that this release reads and writes.
const Version = 1

// Result is one run.
type Result struct {
	Version int `json:"version"`
	// On is sim, switch, bmv2, rtl or tna.
	On          string             `json:"on"`
	Scenario    *scenario.Scenario `json:"scenario"`
	Environment Environment        `json:"environment"`

	// Packets counts what the bottleneck forwarded over the whole run.
	Packets int64 `json:"packets"`
	// UnexplainedLoss counts packets that vanished anywhere but in the AQM.
	UnexplainedLoss int64 `json:"unexplained_loss"`
	// Summary covers the time after warm-up.
	Summary
	Controller Controller `json:"controller"`
	// Windows has a summary for each of the scenario's windows, by name.
	Windows map[string]Summary `json:"windows,omitempty"`
	// Expectations has the verdict on each of the scenario's.
	Expectations []Verdict `json:"expectations,omitempty"`
	// Notes say what a reader should know to trust these figures.
	Notes []string `json:"notes,omitempty"`
	// Inconclusive says how the machine spoiled a run in real time, if it did.
	Inconclusive string `json:"inconclusive,omitempty"`

	// Seeds lists the runs of which the figures are the means; counts are then rounded.
	// Intervals has each figure by its key. Both are empty for a single run.
	Seeds     []uint64            `json:"seeds,omitempty"`
	Intervals map[string]Interval `json:"intervals,omitempty"`

	Series Series `json:"series"`
	// Completions are web transfers that began after warm-up: all of them, or an
	// even sample if there were many.
	Completions []Completion `json:"completions,omitempty"`
}

// Environment says what made a result. Virtual time leaves out the start, so
// that the same seed gives the same bytes.
type Environment struct {
	// Release and Commit are those of pi2. Program is the cookie of the P4 program.
	Release string `json:"release,omitempty"`
	Commit  string `json:"commit,omitempty"`
	Program string `json:"program,omitempty"`
	Go      string `json:"go,omitempty"`
	OS      string `json:"os,omitempty"`
	Arch    string `json:"arch,omitempty"`
	Kernel  string `json:"kernel,omitempty"`
	CPUs    int    `json:"cpus,omitempty"`
	// Started is in RFC 3339 form.
	Started string `json:"started,omitempty"`
}

// Summary covers one stretch of a run. Rates are averages over all of it.
type Summary struct {
	// Utilization is throughput, with the line's overhead, over the link's rate. A token
	// bucket's burst can take it above 1.
	Utilization float64 `json:"utilization"`
	Throughput  float64 `json:"throughput_mbps"`
	// RateRatio is the mean rate of the long Scalable flows over that of the
	// long Classic ones. It is nil unless both kinds ran.
	RateRatio *float64 `json:"rate_ratio,omitempty"`
	// Probability is the mean of p', or of p for PIE. It is nil without a controller.
	Probability *float64 `json:"probability,omitempty"`
	Queues      Queues   `json:"queues"`
	// Flows has one entry for each flow, in the scenario's order. Windows leave
	// it out when there are more than a thousand.
	Flows []Flow `json:"flows"`
	// Groups has one entry for each entry of the scenario's flows.
	Groups []Group `json:"groups"`
}

// Queues holds both queues. An AQM with a single queue reports it as C.
type Queues struct {
	L Queue `json:"l"`
	C Queue `json:"c"`
}

// Queue is what happened in one queue. Counts are packets.
type Queue struct {
	// Delay runs from enqueue to the start of transmission.
	Delay      Times   `json:"delay_ms"`
	Throughput float64 `json:"throughput_mbps"`
	// Backlog is the mean number of packets waiting.
	Backlog   float64 `json:"backlog_packets"`
	Arrived   int64   `json:"arrived"`
	Forwarded int64   `json:"forwarded"`
	Marked    int64   `json:"marked"`
	// Dropped includes DroppedAtLimit, the tail drops.
	Dropped        int64 `json:"dropped"`
	DroppedAtLimit int64 `json:"dropped_at_limit"`
	// Redirected counts packets that queue protection sent from L to C.
	Redirected int64 `json:"redirected"`
	// Fallback counts packets judged while the data plane had no controller.
	Fallback int64 `json:"fallback"`
	// MarkRate is Marked over Forwarded, and DropRate is Dropped over Arrived.
	MarkRate float64 `json:"mark_rate"`
	DropRate float64 `json:"drop_rate"`
	// Tail is the distribution of delay. Windows leave it out.
	Tail *Tail `json:"tail,omitempty"`
}

// Times sums up a distribution, in milliseconds. Percentiles are within 1%
// where each packet was timed, and otherwise within a bin of the switch's histogram.
type Times struct {
	Mean   float64 `json:"mean"`
	StdDev float64 `json:"stddev"`
	P1     float64 `json:"p1"`
	P50    float64 `json:"p50"`
	P90    float64 `json:"p90"`
	P99    float64 `json:"p99"`
	P999   float64 `json:"p999"`
	Max    float64 `json:"max"`
}

// Tail is a complementary distribution: the share Above[i] of packets waited
// Delay[i] or longer. Above falls from 1 to the share of a single packet.
type Tail struct {
	Delay []float64 `json:"delay_ms"`
	Above []float64 `json:"above"`
}

// Flow is one sender. Counts are packets.
type Flow struct {
	CC scenario.CC `json:"cc"`
	// Group is the index of its entry in the scenario's flows.
	Group int `json:"group"`
	// RTT is that of the empty path.
	RTT float64 `json:"rtt_ms"`
	// Throughput counts the IP bytes that reached the receiver.
	Throughput float64 `json:"throughput_mbps"`
	Delivered  int64   `json:"delivered"`
	Marked     int64   `json:"marked"`
	Lost       int64   `json:"lost"`
}

// Group sums up the senders of one entry of the scenario's flows.
type Group struct {
	CC    scenario.CC `json:"cc"`
	Count int         `json:"count"`
	// Throughput is the total. PerFlow, Min and Max are of single flows.
	Throughput float64 `json:"throughput_mbps"`
	PerFlow    float64 `json:"per_flow_mbps"`
	Min        float64 `json:"min_mbps"`
	Max        float64 `json:"max_mbps"`
	// Fairness is Jain's index: 1 when all rates are equal.
	Fairness float64 `json:"fairness"`
	MarkRate float64 `json:"mark_rate"`
	LossRate float64 `json:"loss_rate"`
	// Delay is the queue delay of the group's own packets, whichever queue they
	// took. It is nil on a target that cannot tell flows apart.
	Delay *Times `json:"delay_ms,omitempty"`
	// Started counts the web transfers that began in this stretch, and Completed
	// those of them that ended before the run did. Completion includes the handshake.
	Started    int64  `json:"started,omitempty"`
	Completed  int64  `json:"completed,omitempty"`
	Completion *Times `json:"completion_ms,omitempty"`
}

// Controller describes the control loop over the whole run.
type Controller struct {
	Ticks   int64   `json:"ticks"`
	Missed  int64   `json:"missed"`
	Latency Latency `json:"latency_ms"`
}

// Latency is the time from asking for a sample to the write, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
}

// Series holds time series over the whole run, warm-up included. Point i covers
// the time from i to i+1 intervals.
type Series struct {
	// Interval is in seconds.
	Interval float64     `json:"interval_s"`
	L        QueueSeries `json:"l"`
	C        QueueSeries `json:"c"`
	// Probability is p', or p for PIE, as last written. It is empty without a controller.
	Probability []float64 `json:"probability,omitempty"`
	// Link is the mean rate of a link that follows a trace.
	Link []float64 `json:"link_mbps,omitempty"`
	// Flows and Groups give the throughput of the first 32 of each.
	Flows  [][]float64 `json:"flows_mbps"`
	Groups [][]float64 `json:"groups_mbps"`
}

// QueueSeries is empty for a queue that no packet reached. Delays are 0 in an
// interval whose Throughput is 0.
type QueueSeries struct {
	MeanDelay  []float64 `json:"mean_delay_ms,omitempty"`
	MaxDelay   []float64 `json:"max_delay_ms,omitempty"`
	Throughput []float64 `json:"throughput_mbps,omitempty"`
	MarkRate   []float64 `json:"mark_rate,omitempty"`
	DropRate   []float64 `json:"drop_rate,omitempty"`
}

// Completion is one web transfer.
type Completion struct {
	Group int     `json:"group"`
	Bytes int64   `json:"bytes"`
	Time  float64 `json:"ms"`
}
