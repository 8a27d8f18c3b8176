package controlplane

import (
	"slices"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// metric is one family of samples. The first label of each is the switch.
type metric struct {
	name, help string
	labels     []string
	// order has the labels by name, as Prometheus writes them.
	order []int
	kind  prometheus.ValueType
	desc  *prometheus.Desc
}

// allMetrics lists what the functions below have declared.
var allMetrics []*metric

func declare(kind prometheus.ValueType, name, help string, labels ...string) *metric {
	m := &metric{name: "pi2_" + name, help: help, labels: append([]string{"switch"}, labels...), kind: kind}
	m.desc = prometheus.NewDesc(m.name, help, m.labels, nil)
	for _, label := range slices.Sorted(slices.Values(m.labels)) {
		m.order = append(m.order, slices.Index(m.labels, label))
	}
	allMetrics = append(allMetrics, m)
	return m
}

const (
	gauge     = prometheus.GaugeValue
	counter   = prometheus.CounterValue
	histogram = prometheus.UntypedValue
)

var (
	switchUp      = declare(gauge, "switch_up", "1 while the controller is a working primary or standby of the switch.")
	switchPrimary = declare(gauge, "switch_primary", "1 while the controller is the switch's primary.")
	switchTerms   = declare(counter, "switch_terms_total", "Times that the controller has become primary.")
	sessionsLost  = declare(counter, "switch_sessions_lost_total", "Working P4Runtime sessions that failed.")
	restores      = declare(counter, "switch_restores_total", "Times that the AQM was restored after someone else's push or delete.")
	problem       = declare(gauge, "problem", "1 for each present problem. The port is empty for one of the whole switch.", "port", "cause", "severity")
	ticksDone     = declare(counter, "ticks_total", "Ticks that sampled and wrote all their ports.")
	ticksMissed   = declare(counter, "ticks_missed_total", "Ticks that were skipped or that failed.")
	ticksLate     = declare(counter, "ticks_late_total", "Ticks that began more than half a period late.")
	loopLatency   = declare(histogram, "loop_latency_seconds", "Time from asking for the sample to the end of the write.")

	portInfo         = declare(gauge, "port_info", "1 for each managed port, with its AQM.", "port", "aqm")
	targetDelay      = declare(gauge, "target_delay_seconds", "Queue delay that the loop aims for.", "port")
	probability      = declare(gauge, "probability", "Base (p'), classic and scalable probability.", "port", "kind")
	fallbackActive   = declare(gauge, "fallback_active", "1 if the data plane used its own law in the last interval.", "port")
	overloadActive   = declare(gauge, "overload_active", "1 during an episode of overload.", "port")
	overloadEpisodes = declare(counter, "overload_episodes_total", "Episodes of overload.", "port")
	overloadSeconds  = declare(counter, "overload_seconds_total", "Time spent in episodes of overload.", "port")
	gainMargin       = declare(gauge, "gain_margin_db", "Worst gain margin at max_rtt and the measured latency.", "port")
	phaseMargin      = declare(gauge, "phase_margin_degrees", "Worst phase margin at max_rtt and the measured latency.", "port")

	headDelay      = declare(gauge, "head_delay_seconds", "Wait of the oldest packet at the last tick.", "port", "queue")
	queueDelay     = declare(histogram, "queue_delay_seconds", "Time that forwarded packets spent in the queue.", "port", "queue")
	arrived        = declare(counter, "arrived_packets_total", "Packets classified into the queue.", "port", "queue")
	forwarded      = declare(counter, "forwarded_packets_total", "Packets that left the queue.", "port", "queue")
	forwardedBytes = declare(counter, "forwarded_bytes_total", "Bytes of the frames that left the queue.", "port", "queue")
	marked         = declare(counter, "marked_packets_total", "Packets whose ECN field was changed to CE.", "port", "queue")
	dropped        = declare(counter, "dropped_packets_total", "Packets dropped: not_ect and ecn by the AQM, limit by a full buffer.", "port", "queue", "reason")
	redirected     = declare(counter, "redirected_packets_total", "Packets sent from L to C by queue protection.", "port")
	fallbackJudged = declare(counter, "fallback_packets_total", "Packets judged by the data plane's own law.", "port", "queue")
)

// sink takes samples, each with the values of its labels.
type sink interface {
	value(m *metric, labels labelValues, value float64)
	histogram(m *metric, labels labelValues, h *stats.Histogram)
}

type labelValues [4]string

func emit(status *Status, out sink) {
	for i := range status.Switches {
		s := &status.Switches[i]
		e := emitter{out: out}.with(s.Name)
		e.value(switchUp, truth(s.Error == "" && (s.State == StatePrimary || s.State == StateStandby)))
		e.value(switchPrimary, truth(s.State == StatePrimary))
		e.count(switchTerms, s.Terms)
		e.count(sessionsLost, s.SessionsLost)
		e.count(restores, s.Restores)
		e.problems(s.Problems)
		e.losses(s.Lost)
		e.count(ticksDone, s.Ticks)
		e.count(ticksMissed, s.Missed)
		e.count(ticksLate, s.Late)
		out.histogram(loopLatency, e.labels, &s.Latency)
		for i := range s.Ports {
			e.with(strconv.Itoa(int(s.Ports[i].Port))).port(&s.Ports[i])
		}
	}
}

// emitter sends samples that share their first labels.
type emitter struct {
	out    sink
	labels labelValues
	given  int
}

func (e emitter) with(label string) emitter {
	e.labels[e.given] = label
	e.given++
	return e
}

func (e emitter) value(m *metric, value float64) { e.out.value(m, e.labels, value) }

func (e emitter) count(m *metric, count uint64) { e.value(m, float64(count)) }

func (e emitter) problems(all []Problem) {
	for _, p := range all {
		port, severity := "", "warning"
		if p.Port != nil {
			port = strconv.Itoa(int(*p.Port))
		}
		if p.Critical {
			severity = "critical"
		}
		e.with(port).with(p.Cause).with(severity).value(problem, 1)
	}
}

// port leaves out what has not been measured, so that replicas add up rightly.
func (e emitter) port(p *PortStatus) {
	e.with(string(p.AQM)).value(portInfo, 1)
	if !p.Sampled {
		return
	}
	if p.TargetMs != 0 {
		e.value(targetDelay, p.TargetMs/1e3)
	}
	e.with("base").value(probability, p.Prob)
	e.with("classic").value(probability, p.ClassicProb)
	e.with("scalable").value(probability, p.ScalableProb)
	e.value(overloadActive, truth(p.Overload.Active))
	e.count(overloadEpisodes, p.Overload.Episodes)
	e.value(overloadSeconds, p.Overload.Seconds)
	if p.Margins != nil {
		e.value(gainMargin, p.Margins.GainDB)
		e.value(phaseMargin, p.Margins.PhaseDeg)
	}
	e.with("l").value(headDelay, p.Queues.L.HeadDelayMs/1e3)
	e.with("c").value(headDelay, p.Queues.C.HeadDelayMs/1e3)
	if p.CountedAt.IsZero() {
		return
	}
	e.value(fallbackActive, truth(p.Fallback))
	e.count(redirected, p.Queues.L.Redirected)
	e.with("l").queue(&p.Queues.L)
	e.with("c").queue(&p.Queues.C)
}

func (e emitter) queue(q *QueueStatus) {
	e.out.histogram(queueDelay, e.labels, &q.Delay)
	e.count(arrived, q.Arrived)
	e.count(forwarded, q.Forwarded)
	e.count(forwardedBytes, q.ForwardedBytes)
	e.count(marked, q.Marked)
	e.count(fallbackJudged, q.Fallback)
	e.with("not_ect").count(dropped, q.DroppedNotECT)
	e.with("ecn").count(dropped, q.DroppedECN)
	e.with("limit").count(dropped, q.DroppedAtLimit)
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
