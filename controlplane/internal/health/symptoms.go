package health

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/bmv2"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/units"
)

// persistence is how many intervals in a row must show a cause before it is reported, so that transients are
// not.
var persistence = map[Cause]int{QueueStuck: 2, SmallPackets: 1, RateExceeded: 3, NoQueue: 3, SilentLoss: 2, StepTooLow: 3}

// Symptoms detects problems in one port's counters, by comparing each reading with the last.
type Symptoms struct {
	readAt time.Time
	streak map[Cause]int
	found  []Problem
	// missing is the most packets that have been unaccounted for.
	missing float64
	// unsentSince is when L was first seen to have admitted packets and forwarded none.
	unsentSince time.Time
}

// interval is a port's traffic between two reads of its counters.
type interval struct {
	seconds, arrived, packets, signals float64
	// bits are those of IP packets without a VLAN tag.
	bits float64
}

func intervalOf(counts stats.Port, length time.Duration) interval {
	const ethernetHeader = 14
	packets := float64(counts.L.Forwarded + counts.C.Forwarded)
	return interval{
		seconds: length.Seconds(), packets: packets, arrived: float64(counts.L.Arrived() + counts.C.Arrived()),
		signals: float64(counts.L.Marked + counts.C.Marked + counts.L.Dropped() + counts.C.Dropped()),
		bits:    8 * (float64(counts.L.ForwardedBytes+counts.C.ForwardedBytes) - ethernetHeader*packets),
	}
}

// small reports whether packets are so far under the MTU that bmv2 wastes much of the rate.
func (i interval) small(mtu int) bool { return i.bits <= 0.7*8*float64(mtu)*i.packets }

// mayFit reports whether a bmv2 port seems full only because bmv2 counts packets: they are small, and their
// bits would fit the port's rate.
func (p *Port) mayFit() bool {
	if !p.Shaped {
		return false
	}
	recent := intervalOf(p.Recent, p.Interval)
	return recent.small(p.AQM.MTU) && recent.bits*recent.arrived <= p.Rate*recent.seconds*recent.packets
}

// NeverSent reports whether a queue has admitted packets and forwarded none.
func NeverSent(q stats.Queue) bool { return q.Admitted > 0 && q.Forwarded == 0 }

// Observe returns the port's problems. They change only when its counters have been read again.
func (s *Symptoms) Observe(port *Port) []Problem {
	if port.ReadAt.Equal(s.readAt) {
		return s.found
	}
	if !NeverSent(port.Total.L) {
		s.unsentSince = time.Time{}
	} else if s.unsentSince.IsZero() {
		s.unsentSince = port.ReadAt
	}
	streak := map[Cause]int{}
	s.readAt, s.found = port.ReadAt, nil
	for c, problem := range s.judge(port) {
		streak[c] = s.streak[c] + 1
		if streak[c] >= persistence[c] {
			s.found = append(s.found, problem)
		}
	}
	s.streak = streak
	return s.found
}

// DeadL reports whether L has held its first packet for longer than the port's rate can explain. That happens
// on bmv2 without priority queues.
func (s *Symptoms) DeadL(port *Port) bool {
	wait := 900 * time.Millisecond
	if port.Rate > 0 {
		wait += time.Second / time.Duration(bmv2.PacketRate(port.Rate, port.AQM.MTU))
	}
	return !s.unsentSince.IsZero() && s.readAt.Sub(s.unsentSince) > wait
}

// smallestData is the mean size in bytes up to which traffic is taken for ACKs or voice.
// Those fill no link, so it is no fault that they do not queue.
const smallestData = 256

func (s *Symptoms) judge(port *Port) map[Cause]Problem {
	seen := map[Cause]Problem{}
	note := func(c Cause, format string, args ...any) { seen[c] = c.OfPort(port.Number, format, args...) }
	recent := intervalOf(port.Recent, port.Interval)
	if recent.seconds == 0 {
		return seen
	}
	pace, mbps := recent.packets/recent.seconds, recent.bits/recent.seconds/1e6

	if port.Stuck {
		note(QueueStuck, "a queue holds packets and sends none: the link is down or paused, or the switch discards them unseen")
	}
	if port.Shaped && recent.signals > 0 && recent.small(port.AQM.MTU) && pace >= 0.8*float64(bmv2.PacketRate(port.Rate, port.AQM.MTU)) {
		note(SmallPackets, "bmv2 counts packets, not bytes, so with packets of %.0f bytes the port is full at %.3g of its %.3g Mb/s: "+
			"set aqm.mtu to their size", recent.bits/8/recent.packets, mbps, port.Rate/1e6)
	}
	if port.Rate > 0 && recent.packets >= 20 && mbps > 1.25*port.Rate/1e6 {
		note(RateExceeded, "the port sends %.3g Mb/s, but its rate is given as %.3g: "+
			"correct --rate, or shape the port on the switch (on bmv2, check --thrift and aqm.mtu)", mbps, port.Rate/1e6)
	} else if pace >= 50 && recent.bits > 8*smallestData*recent.packets && neverQueued(port.AQM, port.Total) {
		note(NoQueue, "%.3g Mb/s pass without ever queueing here, so the AQM has nothing to mark. If flows see delay, the "+
			"bottleneck is elsewhere, such as a tbf or a modem behind the port: give the switch's port a rate a little under it", mbps)
	}
	if port.marksGaps(recent) {
		note(StepTooLow, "L's step marks %.0f%% of its packets although the link is far from full. If the link sends in bursts, "+
			"as cable and Wi-Fi do, the wait between them is taken for congestion: raise step_thresh above %s",
			100*float64(port.Recent.L.Marked)/float64(port.Recent.L.Forwarded), units.FormatDuration(port.Recent.L.Delay.Quantile(0.99).Round(100*time.Microsecond)))
	}
	// What was admitted and has not left is either in the queue, which its delay bounds, or lost.
	held := float64(port.Total.L.Admitted+port.Total.C.Admitted) - float64(port.Total.L.Forwarded+port.Total.C.Forwarded) -
		float64(port.Total.L.Discarded+port.Total.C.Discarded)
	missing := held - 2*recent.arrived/recent.seconds*port.WaitAtRead.Seconds() - 2
	if recent.packets > 0 && missing > s.missing {
		note(SilentLoss, "%.0f packets were admitted and never left: the switch's own buffer is smaller than aqm.limit "+
			"(bmv2's is 64 packets without --thrift), or the program drops them after the AQM", missing)
	}
	s.missing = min(max(s.missing, missing), max(held, 0))
	return seen
}

// marksGaps reports whether L's step marks many packets although the link has spare capacity. That happens on
// a link that sends in bursts, if the allowance for its gaps is off or too small.
func (p *Port) marksGaps(recent interval) bool {
	const leastPackets, leastShare = 10, 0.1
	l := p.Recent.L
	_, coupled := binding.Probabilities(p.AQM, p.Prob)
	if l.Forwarded < leastPackets || float64(l.Marked)/float64(l.Forwarded) < leastShare+2*coupled {
		return false
	}
	if p.Shaped || p.MeasuresGaps && l.Delay.Quantile(0.9) < p.AQM.MaxGap {
		return false
	}
	if p.Rate > 0 {
		return recent.bits < p.Rate*recent.seconds/2
	}
	// By Little's law, L holds less than one packet on average.
	return l.Delay.Seconds < recent.seconds
}

// neverQueued reports whether the port has had no real queue since the pipeline was installed: most packets
// have hardly waited, and so few were marked or dropped that stalls of the host explain them.
func neverQueued(c *aqm.Config, total stats.Port) bool {
	all, negligible := intervalOf(total, 0), 500*time.Microsecond
	if c.Type.Controlled() {
		negligible = min(negligible, c.Target/20)
		if all.signals == 0 {
			negligible = c.Target / 4 // A shaper above the bottleneck's rate still spreads bursts.
		}
	}
	return c.Type != aqm.TailDrop && all.signals <= all.packets/200 &&
		total.L.Delay.Quantile(0.75) < negligible && total.C.Delay.Quantile(0.75) < negligible
}
