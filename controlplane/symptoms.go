package controlplane

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// trafficCauses are those that a port's counters show. Each must hold for as many
// intervals in a row, so that a passing state raises nothing.
var trafficCauses = map[cause]int{queueStuck: 2, smallPackets: 1, rateExceeded: 3, noQueue: 3, silentLoss: 2}

// symptoms follows one port's counters from one interval to the next.
type symptoms struct {
	readAt time.Time
	streak map[cause]int
	found  []Problem
	// missing is the most packets that have been unaccounted for.
	missing float64
	// unsentSince is when L was first seen to have taken packets and sent none.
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

// mayFit reports whether what fills a port of bmv2 is, as far as is known, small packets
// that its rate would carry.
func (r *portRecord) mayFit() bool {
	if r.shapedTo == 0 {
		return false
	}
	recent := intervalOf(r.recent, r.interval)
	return recent.small(r.config.MTU) && recent.bits*recent.arrived <= r.shapedTo*recent.seconds*recent.packets
}

func neverSent(q stats.Queue) bool { return q.Admitted > 0 && q.Forwarded == 0 }

// observe does nothing until the port's counters have been read again.
func (s *symptoms) observe(port Port, r *portRecord) {
	if r.readAt.Equal(s.readAt) {
		return
	}
	if !neverSent(r.total.L) {
		s.unsentSince = time.Time{}
	} else if s.unsentSince.IsZero() {
		s.unsentSince = r.readAt
	}
	seen := s.judge(port, r)
	streak := map[cause]int{}
	s.readAt, s.found = r.readAt, nil
	for c, problem := range seen {
		if streak[c] = s.streak[c] + 1; streak[c] >= trafficCauses[c] {
			s.found = append(s.found, problem)
		}
	}
	s.streak = streak
}

// deadL reports whether L has kept its very first packet for longer than any rate explains.
func (s *symptoms) deadL(port Port) bool {
	wait := 900 * time.Millisecond
	if port.Rate > 0 {
		wait += time.Second / time.Duration(driver.PacketRate(port.Rate, port.AQM.MTU))
	}
	return !s.unsentSince.IsZero() && s.readAt.Sub(s.unsentSince) > wait
}

func (s *symptoms) judge(port Port, r *portRecord) map[cause]Problem {
	seen := map[cause]Problem{}
	note := func(c cause, format string, args ...any) { seen[c] = c.ofPort(port.Number, format, args...) }
	recent := intervalOf(r.recent, r.interval)
	if recent.seconds == 0 {
		return seen
	}
	pace, mbps := recent.packets/recent.seconds, recent.bits/recent.seconds/1e6

	if r.stuck {
		note(queueStuck, "a queue holds packets and sends none: the link is down or paused, or the switch discards them unseen")
	}
	if r.shapedTo > 0 && recent.signals > 0 && recent.small(port.AQM.MTU) && pace >= 0.8*float64(driver.PacketRate(port.Rate, port.AQM.MTU)) {
		note(smallPackets, "bmv2 counts packets, not bytes, so with packets of %.0f bytes the port is full at %.3g of its %.3g Mb/s: "+
			"set aqm.mtu to their size", recent.bits/8/recent.packets, mbps, port.Rate/1e6)
	}
	if port.Rate > 0 && recent.packets >= 20 && mbps > 1.25*port.Rate/1e6 {
		note(rateExceeded, "the port sends %.3g Mb/s, but its rate is given as %.3g: "+
			"correct --rate, or shape the port on the switch (on bmv2, check --thrift and aqm.mtu)", mbps, port.Rate/1e6)
	} else if pace >= 50 && neverQueued(&port.AQM, r.total) {
		note(noQueue, "%.3g Mb/s pass without ever queueing here, so the AQM has nothing to mark. If flows see delay, the "+
			"bottleneck is elsewhere, such as a tbf or a modem behind the port: give the switch's port a rate a little under it", mbps)
	}
	// What was admitted and has not left is either in the queue, which its delay bounds, or lost.
	held := float64(r.total.L.Admitted+r.total.C.Admitted) - float64(r.total.L.Forwarded+r.total.C.Forwarded)
	missing := held - 2*recent.arrived/recent.seconds*r.waitAtRead.Seconds() - 2
	if recent.packets > 0 && missing > s.missing {
		note(silentLoss, "%.0f packets were admitted and never left: the switch's own buffer is smaller than aqm.limit "+
			"(bmv2's is 64 packets without --thrift), or the program drops them after the AQM", missing)
	}
	s.missing = min(max(s.missing, missing), max(held, 0))
	return seen
}

// neverQueued reports whether, since the pipeline was installed, most packets have hardly
// waited, and no more were signalled than the host's stalls explain.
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

// examine looks for the problems that show only while the loops run.
func (t *term) examine(now, before switchRecord, ports []portRecord, history map[uint32]*symptoms) {
	var found []Problem
	if failed := now.failed - before.failed; failed > 2 && 10*failed > now.ticks-before.ticks && now.err == nil {
		found = append(found, ticksFailing.ofSwitch("%d ticks failed in a second: %v", failed, now.lastFailure))
	}
	if !t.restoredAt.IsZero() && time.Since(t.restoredAt) < time.Minute {
		found = append(found, restored.ofSwitch("%s, and the AQM was restored at %s", t.restoredFrom, t.restoredAt.Format(time.TimeOnly)))
	}
	for i, port := range now.plan.Ports {
		r := &ports[i]
		s := history[port.Number]
		if s == nil {
			s = &symptoms{}
			history[port.Number] = s
		}
		s.observe(port, r)
		if t.device.UsesProbes() && port.AQM.Type.Dual() && s.deadL(port) {
			t.deadL.Store(new(port.Number))
			wake(t.replanned)
		}
		found = append(found, s.found...)
		silence := max(time.Second, 8*loop.Period(&port.AQM))
		if now.state == StatePrimary && now.err == nil && now.failed > before.failed && time.Since(r.updatedAt) > silence {
			found = append(found, probesLost.ofPort(port.Number, "it is not sampled, and so runs on the fallback: %v. The switch "+
				"or the program drops its probes, or the switch is too busy for this many ports", now.lastFailure))
		}
	}
	t.diagnose(found, ticksFailing, restored, probesLost, queueStuck, smallPackets, rateExceeded, noQueue, silentLoss)
}
