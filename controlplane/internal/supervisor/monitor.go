package supervisor

import (
	"context"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
	"github.com/pi2-aqm/pi2/internal/portloss"
)

// The monitors run during a term, each on its own goroutine, and collect what the health checks need.

// readCounters reads one port at a time, spread over the interval, so that no tick
// ever waits behind a large read.
func (t *term) readCounters() {
	for due, i := time.Now(), 0; pause(t.ctx, time.Until(due)); i++ {
		p := t.Plan()
		number := p.Ports[i%len(p.Ports)].Number
		ctx, cancel := context.WithTimeout(t.ctx, setupTimeout) // Behind Stratum it takes many ticks.
		total, err := t.device.Counters(ctx, number)
		cancel()
		if err == nil {
			t.board.changePort(number, func(port *health.Port) { port.Counted(total, time.Now()) })
		} else if t.ctx.Err() == nil {
			t.log().Debug("counters not read", "port", number, "error", err)
		}
		due = due.Add(p.StatsInterval / time.Duration(len(p.Ports)))
		if time.Since(due) > 0 {
			due = time.Now()
		}
	}
}

// examine looks, once a second, for the problems that show only while the loops run.
func (t *term) examine() {
	history := map[uint32]*health.Symptoms{}
	for before := t.Condition(); t.ctx.Err() == nil; pause(t.ctx, time.Second) {
		now, ports := t.Snapshot()
		recent := now.Latency.Sub(before.Latency)
		if recent.Count() > 0 {
			now.RecentLatency = recent.Mean()
			t.board.change(func(c *Condition) { c.RecentLatency = now.RecentLatency })
		}
		var found []health.Problem
		failed := now.failed - before.failed
		if failed > 2 && 10*failed > now.Ticks-before.Ticks && now.Err == nil {
			found = append(found, health.TicksFailing.OfSwitch("%d ticks failed in a second: %v", failed, now.lastFailure))
		}
		if time.Since(t.restoredAt) < time.Minute {
			found = append(found, t.restored)
		}
		for i := range ports {
			port := &ports[i]
			if history[port.Number] == nil {
				history[port.Number] = &health.Symptoms{}
			}
			found = append(found, history[port.Number].Observe(port)...)
			if t.device.UsesProbes() && port.AQM.Type.Dual() && history[port.Number].DeadL(port) {
				t.deadL.Store(new(port.Number))
				wake(t.reloaded) // Applying the plan again will refuse the switch.
			}
			if now.Err == nil && failed > 0 && time.Since(port.UpdatedAt) > silenceLimit(loop.Period(port.AQM)) {
				found = append(found, health.ProbesLost.OfPort(port.Number, "it is not sampled, and so runs on the fallback: %v. The switch "+
					"or the program drops its probes, or the switch is too busy for this many ports", now.lastFailure))
			}
		}
		t.diagnose(found, health.TicksFailing, health.Restored, health.ProbesLost, health.QueueStuck,
			health.SmallPackets, health.RateExceeded, health.NoQueue, health.SilentLoss, health.StepTooLow)
		t.journal.note(t.log(), ports, now.RecentLatency)
		before = now
	}
}

// watchProbes checks that the pipeline which is read counts the write probes that are sent.
func (t *term) watchProbes() {
	// Compare two counts only if several ticks lie between them, since a tick may overlap either read.
	const enoughTicks = 4
	var lastCount int64
	var lastTicks uint64
	for started := false; t.device.UsesProbes() && t.ctx.Err() == nil; pause(t.ctx, time.Second/2) {
		ticks := t.Condition().Ticks
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		count, err := t.device.ProbeWrites(ctx)
		cancel()
		if err == nil && (!started || ticks >= lastTicks+enoughTicks) {
			t.uncounted.Store(started && count == lastCount)
			t.checkCommitted()
			started, lastCount, lastTicks = true, count, t.Condition().Ticks
		}
	}
}

func unanswered(err error) bool {
	return driver.Code(err) == codes.DeadlineExceeded || driver.Code(err) == codes.Unavailable
}

// poll reads query once a second and passes the reply to take. It stops when take finds no report in the
// reply, because that switch does not offer one. A timeout does not stop it.
func (t *term) poll(query *p4v1.Entity, take func(reply []*p4v1.Entity) (found bool)) {
	for {
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		reply, err := t.device.Read(ctx, query)
		cancel()
		if !unanswered(err) && !take(reply) || !pause(t.ctx, time.Second) {
			return
		}
	}
}

// watchLosses follows what the switch loses outside its program. Only the embedded switch reports that.
func (t *term) watchLosses() {
	history := health.Losses{}
	t.poll(portloss.Query(), func(reply []*p4v1.Entity) bool {
		ports, found := portloss.Decode(reply)
		if found {
			lost := map[uint32]map[string]uint64{}
			for _, p := range ports {
				lost[p.Number] = p.Lost
			}
			t.board.change(func(c *Condition) { c.Lost = lost })
			t.diagnose(history.Judge(ports, t.Plan().numbers(nil), time.Now()), health.LinkDown, health.SwitchLoss)
		}
		return found
	})
}

// watchBuffers checks that the queues' buffers are large enough for the plan and the rate, both of which can
// change. Only pi2 agent reports buffers.
func (t *term) watchBuffers() {
	t.poll(portbuffer.Query(), func(reply []*p4v1.Entity) bool {
		buffers := portbuffer.Decode(reply)
		var found []health.Problem
		for _, port := range t.Plan().Ports {
			var target, step time.Duration
			if port.AQM.Type.Controlled() {
				target = port.AQM.Target
			}
			if port.AQM.Type.Dual() {
				step = port.AQM.StepThresh.Time
			}
			buffer, reported := buffers[port.Number]
			detail := buffer.Shortfall(target, step, port.AQM.MTU, port.Rate)
			if reported && detail != "" {
				found = append(found, health.SmallBuffer.OfPort(port.Number, "%s. Lower the rate or the delay, or give the queues more buffer", detail))
			}
		}
		t.diagnose(found, health.SmallBuffer)
		return len(buffers) > 0
	})
}
