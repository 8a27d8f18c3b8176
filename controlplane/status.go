package controlplane

import (
	"maps"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/supervisor"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/units"
)

// Status is a controller's condition, as /status serves it.
type Status struct {
	// Version is that of this format.
	Version  int            `json:"version"`
	Ready    bool           `json:"ready"`
	Switches []SwitchStatus `json:"switches"`
}

// State is a controller's relation to one switch.
type State = supervisor.State

// The states.
const (
	// StateConnecting: there is no working session yet, or the last one failed.
	StateConnecting = supervisor.Connecting
	// StateRefused: the switch or its pipeline cannot carry the configuration.
	StateRefused = supervisor.Refused
	// StateStandby: another controller is primary.
	StateStandby = supervisor.Standby
	// StatePrimary: this controller runs the loops.
	StatePrimary = supervisor.Primary
)

// Problem is something that keeps the AQM from doing what it was asked to. It has a Cause
// from docs/operations.md, a Detail with the remedy, and a Port unless it is of the whole
// switch. If it is Critical, the controller is not ready.
type Problem = health.Problem

// Overload sums up a port's episodes of overload (RFC 9332 section 2.5.2.3): whether one is
// Active, the number of Episodes and their Seconds together, and the LastStart and LastSeconds.
type Overload = health.Overload

// SwitchStatus is the condition of one switch. Counts run from the controller's start.
type SwitchStatus struct {
	Name   string `json:"name"`
	Target string `json:"target"`
	State  State  `json:"state"`
	// Error says what is wrong now, if anything.
	Error string `json:"error,omitempty"`
	// Problems lists everything that is wrong, starting with Error.
	Problems []Problem `json:"problems,omitempty"`
	// Access is how a primary reaches p': "registers" or "probes".
	Access string `json:"access,omitempty"`

	// Ticks were completed; Missed ones were skipped or failed. Late ones began
	// more than half a period after they were due.
	Ticks  uint64 `json:"ticks"`
	Missed uint64 `json:"missed"`
	Late   uint64 `json:"late"`
	// Latency runs from asking for the sample to the end of the write.
	Latency   stats.Histogram `json:"latency"`
	LatencyMs Summary         `json:"latency_ms"`
	// Terms counts the times of becoming primary, and SessionsLost the working
	// sessions that failed.
	Terms        uint64 `json:"terms"`
	SessionsLost uint64 `json:"sessions_lost"`
	// Restores counts the times that someone else's push or delete undid the AQM.
	Restores uint64 `json:"restores"`
	// Lost counts, by port and reason, what the embedded switch has lost outside its program.
	Lost map[uint32]map[string]uint64 `json:"lost,omitempty"`

	Ports []PortStatus `json:"ports"`
}

// PortStatus is the condition of one port. Only a primary measures anything.
type PortStatus struct {
	Port     uint32   `json:"port"`
	AQM      aqm.Type `json:"aqm"`
	TargetMs float64  `json:"target_ms,omitempty"`
	// Sampled says that the probabilities and head delays are known.
	Sampled bool `json:"sampled"`
	// Prob is p', from which the other two follow.
	Prob         float64 `json:"prob"`
	ClassicProb  float64 `json:"classic_prob"`
	ScalableProb float64 `json:"scalable_prob"`
	// Fallback says that the data plane used its own law in the last interval.
	Fallback bool     `json:"fallback"`
	Overload Overload `json:"overload"`
	// Margins is nil for an AQM whose loop is not judged.
	Margins *Margins `json:"margins,omitempty"`

	// CountedAt is when the counters were read, and IntervalSeconds how long
	// after the read before.
	CountedAt       time.Time `json:"counted_at,omitzero"`
	IntervalSeconds float64   `json:"interval_seconds"`
	Queues          Queues    `json:"queues"`
}

// Margins are a loop's worst stability margins at max_rtt, with the latency
// that the controller measures.
type Margins struct {
	GainDB   float64 `json:"gain_margin_db"`
	PhaseDeg float64 `json:"phase_margin_deg"`
}

// Queues holds a port's two queues. A single-queue AQM uses C.
type Queues struct {
	L QueueStatus `json:"l"`
	C QueueStatus `json:"c"`
}

// QueueStatus is the condition of one queue.
type QueueStatus struct {
	// HeadDelayMs is how long the oldest packet had waited at the last tick.
	HeadDelayMs float64 `json:"head_delay_ms"`
	// DelayMs and ThroughputMbps cover the last interval.
	DelayMs        Summary `json:"delay_ms"`
	ThroughputMbps float64 `json:"throughput_mbps"`
	// The counts run from the installation of the pipeline.
	Arrived uint64 `json:"arrived"`
	Dropped uint64 `json:"dropped"`
	stats.Queue
}

// Summary describes a distribution of times in milliseconds. All but the mean
// are as coarse as a stats.Histogram's bins.
type Summary struct {
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P99  float64 `json:"p99"`
	Max  float64 `json:"max"`
}

const statusVersion = 1

// Status returns what the controller last saw. It contacts no switch.
func (c *Controller) Status() Status {
	status := Status{Version: statusVersion, Ready: c.running.Load()}
	for _, s := range c.supervisors() {
		condition, ports := s.Snapshot()
		status.Ready = status.Ready && condition.Ready() == nil
		status.Switches = append(status.Switches, switchStatus(condition, ports))
	}
	return status
}

func switchStatus(c supervisor.Condition, ports []health.Port) SwitchStatus {
	status := SwitchStatus{
		Name: c.Plan.Name, Target: c.Plan.Target.Address, State: c.State, Access: c.Access,
		Ticks: c.Ticks, Missed: c.Missed, Late: c.Late, Latency: c.Latency, LatencyMs: summarize(c.Latency),
		Terms: c.Terms, SessionsLost: c.SessionsLost, Restores: c.Restores,
		Problems: c.AllProblems(), Lost: maps.Clone(c.Lost), Ports: make([]PortStatus, len(ports)),
	}
	if c.Err != nil {
		status.Error = c.Err.Error()
	}
	for port, counts := range c.Lost {
		status.Lost[port] = maps.Clone(counts)
	}
	margins := health.MarginsOf(ports, c.RecentLatency)
	for i := range ports {
		status.Ports[i] = portStatus(&ports[i])
		status.Ports[i].Margins = (*Margins)(margins[ports[i].Budget])
	}
	return status
}

func portStatus(p *health.Port) PortStatus {
	status := PortStatus{
		Port: p.Number, AQM: p.AQM.Type, Sampled: p.Sampled, Prob: p.Prob,
		Fallback: p.RecentFallback() > 0, Overload: p.Overload,
		CountedAt: p.ReadAt, IntervalSeconds: p.Interval.Seconds(),
		Queues: Queues{
			L: queueStatus(p.Total.L, p.Recent.L, p.Interval, p.HeadDelay[binding.L]),
			C: queueStatus(p.Total.C, p.Recent.C, p.Interval, p.HeadDelay[binding.C]),
		},
	}
	status.ClassicProb, status.ScalableProb = binding.Probabilities(p.AQM, p.Prob)
	if p.AQM.Type.Controlled() {
		status.TargetMs = units.Milliseconds(p.AQM.Target)
	}
	return status
}

func queueStatus(total, recent stats.Queue, interval, headDelay time.Duration) QueueStatus {
	status := QueueStatus{
		HeadDelayMs: units.Milliseconds(headDelay), DelayMs: summarize(recent.Delay),
		Arrived: total.Arrived(), Dropped: total.Dropped(), Queue: total,
	}
	if interval > 0 {
		status.ThroughputMbps = 8 * float64(recent.ForwardedBytes) / interval.Seconds() / 1e6
	}
	return status
}

func summarize(h stats.Histogram) Summary {
	return Summary{
		Mean: units.Milliseconds(h.Mean()),
		P50:  units.Milliseconds(h.Quantile(0.5)),
		P99:  units.Milliseconds(h.Quantile(0.99)),
		Max:  units.Milliseconds(h.Quantile(1)),
	}
}
