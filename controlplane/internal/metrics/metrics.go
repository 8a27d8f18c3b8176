// Package metrics gives the controller's condition to Prometheus.
package metrics

import (
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/supervisor"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/transport"
)

type metric struct {
	kind prometheus.ValueType
	desc *prometheus.Desc
}

var all []metric

func declareGlobal(kind prometheus.ValueType, name, help string, labels ...string) metric {
	all = append(all, metric{kind, prometheus.NewDesc("pi2_"+name, help, labels, nil)})
	return all[len(all)-1]
}

// declare is for a metric whose first label is the switch.
func declare(kind prometheus.ValueType, name, help string, labels ...string) metric {
	return declareGlobal(kind, name, help, append([]string{"switch"}, labels...)...)
}

const (
	gauge     = prometheus.GaugeValue
	counter   = prometheus.CounterValue
	histogram = prometheus.UntypedValue
)

var (
	reloadRefused     = declareGlobal(gauge, "reload_refused", "1 if the last reload was refused, so that an older configuration runs.")
	certificateExpiry = declareGlobal(gauge, "certificate_expiry_timestamp_seconds", "When the certificate in a file expires.", "file")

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
	discarded      = declare(counter, "discarded_packets_total", "Those of the dropped packets that were dropped at the head of the queue.", "port", "queue")
	redirected     = declare(counter, "redirected_packets_total", "Packets sent from L to C by queue protection.", "port")
	fallbackJudged = declare(counter, "fallback_packets_total", "Packets judged by the data plane's own law.", "port", "queue")
	lostPackets    = declare(counter, "lost_packets_total", "Packets that pi2 switch lost although the program did not drop them.", "port", "reason")
)

// Source is what a scrape reads.
type Source struct {
	Switches      []*supervisor.Supervisor
	Certificates  []string
	ReloadRefused bool
}

// Collector is a prometheus.Collector. It calls the function at each scrape.
type Collector func() Source

// Describe implements prometheus.Collector.
func (Collector) Describe(out chan<- *prometheus.Desc) {
	for _, m := range all {
		out <- m.desc
	}
}

// Collect implements prometheus.Collector.
func (c Collector) Collect(out chan<- prometheus.Metric) {
	source, e := c(), emitter{out: out}
	e.value(reloadRefused, truth(source.ReloadRefused))
	for _, file := range source.Certificates {
		if expiry, err := transport.Expiry(file); err == nil {
			e.with(strings.ToValidUTF8(file, "?")).value(certificateExpiry, float64(expiry.Unix()))
		}
	}
	var pace pacer
	for _, s := range source.Switches {
		condition, ports := s.Snapshot()
		e := e.with(condition.Plan.Name)
		e.condition(&condition)
		margins := health.MarginsOf(ports, condition.RecentLatency)
		for i := range ports {
			e.with(number(ports[i].Number)).port(&ports[i], margins[ports[i].Budget])
			pace.rest()
		}
	}
}

// emitter sends samples that share their first labels.
type emitter struct {
	out    chan<- prometheus.Metric
	labels []string
}

func (e emitter) with(labels ...string) emitter {
	return emitter{e.out, slices.Concat(e.labels, labels)}
}

func (e emitter) value(m metric, value float64) {
	e.out <- prometheus.MustNewConstMetric(m.desc, m.kind, value, e.labels...)
}

func (e emitter) count(m metric, count uint64) { e.value(m, float64(count)) }

// histogram has a bucket for every second bin, which halves the number of series.
func (e emitter) histogram(m metric, h *stats.Histogram) {
	buckets, below := make(map[float64]uint64, stats.Bins/2), uint64(0)
	for bin := 2; bin < stats.Bins; bin += 2 {
		below += h.Counts[bin-2] + h.Counts[bin-1]
		buckets[stats.BinStart(bin).Seconds()] = below
	}
	sum := h.Seconds
	if sum == 0 {
		sum = h.Mean().Seconds() * float64(h.Count())
	}
	e.out <- prometheus.MustNewConstHistogram(m.desc, h.Count(), sum, buckets, e.labels...)
}

func (e emitter) condition(c *supervisor.Condition) {
	e.value(switchUp, truth(c.Working() == nil))
	e.value(switchPrimary, truth(c.State == supervisor.Primary))
	e.count(switchTerms, c.Terms)
	e.count(sessionsLost, c.SessionsLost)
	e.count(restores, c.Restores)
	e.count(ticksDone, c.Ticks)
	e.count(ticksMissed, c.Missed)
	e.count(ticksLate, c.Late)
	e.histogram(loopLatency, &c.Latency)
	for _, p := range c.AllProblems() {
		port, severity := "", "warning"
		if p.Port != nil {
			port = number(*p.Port)
		}
		if p.Critical {
			severity = "critical"
		}
		e.with(port, p.Cause, severity).value(problem, 1)
	}
	for port, counts := range c.Lost {
		for reason, count := range counts {
			e.with(number(port), reason).count(lostPackets, count)
		}
	}
}

// port sends a port's metrics. It omits what this replica has not measured, so that sums over replicas are
// right.
func (e emitter) port(p *health.Port, margins *health.Margins) {
	e.with(string(p.AQM.Type)).value(portInfo, 1)
	if !p.Sampled {
		return
	}
	if p.AQM.Type.Controlled() {
		e.value(targetDelay, p.AQM.Target.Seconds())
	}
	classic, scalable := binding.Probabilities(p.AQM, p.Prob)
	e.with("base").value(probability, p.Prob)
	e.with("classic").value(probability, classic)
	e.with("scalable").value(probability, scalable)
	e.value(overloadActive, truth(p.Active))
	e.count(overloadEpisodes, p.Episodes)
	e.value(overloadSeconds, p.Seconds)
	if margins != nil {
		e.value(gainMargin, margins.GainDB)
		e.value(phaseMargin, margins.PhaseDeg)
	}
	e.with("l").value(headDelay, p.HeadDelay[binding.L].Seconds())
	e.with("c").value(headDelay, p.HeadDelay[binding.C].Seconds())
	if p.ReadAt.IsZero() {
		return
	}
	e.value(fallbackActive, truth(p.RecentFallback() > 0))
	e.count(redirected, p.Total.L.Redirected)
	e.with("l").queue(&p.Total.L)
	e.with("c").queue(&p.Total.C)
}

func (e emitter) queue(q *stats.Queue) {
	e.histogram(queueDelay, &q.Delay)
	e.count(arrived, q.Arrived())
	e.count(forwarded, q.Forwarded)
	e.count(forwardedBytes, q.ForwardedBytes)
	e.count(marked, q.Marked)
	e.count(discarded, q.Discarded)
	e.count(fallbackJudged, q.Fallback)
	e.with("not_ect").count(dropped, q.DroppedNotECT)
	e.with("ecn").count(dropped, q.DroppedECN)
	e.with("limit").count(dropped, q.DroppedAtLimit)
}

func number(port uint32) string { return strconv.Itoa(int(port)) }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
