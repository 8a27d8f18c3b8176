package controlplane

import (
	"context"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/units"
)

// collect reads the ports' counters one port at a time, spread over the
// interval, so that no tick ever waits behind a large read.
func (t *term) collect() {
	for due := time.Now(); ; {
		p := t.plan.Load()
		for _, port := range p.Ports {
			ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
			total, err := t.device.Counters(ctx, port.Number)
			cancel()
			if err == nil {
				t.record.counted(port.Number, total, time.Now())
			} else if t.ctx.Err() == nil {
				t.log.Debug("counters not read", "port", port.Number, "error", err)
			}
			due = due.Add(p.statsInterval / time.Duration(len(p.Ports)))
			if time.Since(due) > 0 {
				due = time.Now()
			}
			if !pause(t.ctx, time.Until(due)) {
				return
			}
		}
	}
}

// poll gives take the answer to a query once a second. It stops when take finds no report
// there, unless the switch has merely not answered.
func (t *term) poll(query *p4v1.Entity, take func(reply []*p4v1.Entity) (found bool)) {
	for {
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		reply, err := t.device.Read(ctx, query)
		cancel()
		unanswered := driver.Code(err) == codes.DeadlineExceeded || driver.Code(err) == codes.Unavailable
		if !unanswered && !take(reply) || !pause(t.ctx, time.Second) {
			return
		}
	}
}

// portEvents is what has been logged about a port.
type portEvents struct {
	overload Overload
	fallback bool
}

// report logs, once a second, what has changed in the ports' condition.
func (t *term) report() {
	before, ports := t.record.snapshot(nil)
	history := map[uint32]*symptoms{}
	for latency := before.latency; ; latency = t.record.measureLatency(latency) {
		var now switchRecord
		now, ports = t.record.snapshot(ports)
		t.examine(now, before, ports, history)
		before = now
		logged := map[uint32]portEvents{}
		for i := range ports {
			number := now.plan.Ports[i].Number
			if events := t.logPort(number, &ports[i], t.loggedPorts[number]); events != (portEvents{}) {
				logged[number] = events
			}
		}
		t.loggedPorts, t.loggedUnstable = logged, t.logStability(now, t.loggedUnstable)
		if !pause(t.ctx, time.Second) {
			return
		}
	}
}

func (t *term) logPort(number uint32, port *portRecord, was portEvents) portEvents {
	now := portEvents{overload: port.overload.Overload, fallback: usedFallback(port.recent)}
	started := now.overload.Episodes > was.overload.Episodes
	if started {
		t.log.Warn("overload started", "port", number, "at", now.overload.LastStart)
	}
	if !now.overload.Active && (started || was.overload.Active) {
		t.log.Info("overload ended", "port", number, "at", now.overload.LastStart, "seconds", now.overload.LastSeconds)
	}
	if now.fallback && !was.fallback {
		t.log.Warn("the data plane used its fallback", "port", number, "packets", port.recent.L.Fallback+port.recent.C.Fallback)
	}
	return now
}

func usedFallback(recent stats.Port) bool { return recent.L.Fallback+recent.C.Fallback > 0 }

// logStability judges each distinct loop at the measured latency, and returns the verdicts.
func (t *term) logStability(r switchRecord, wasUnstable map[*tune.Budget]bool) map[*tune.Budget]bool {
	unstable := map[*tune.Budget]bool{}
	for i, budget := range r.plan.budgets {
		if _, judged := unstable[budget]; judged || budget == nil {
			continue
		}
		warning := budget.Warning(r.recentLatency)
		unstable[budget] = warning != ""
		port, latency := r.plan.Ports[i].Number, units.FormatDuration(r.recentLatency)
		switch {
		case unstable[budget] && !wasUnstable[budget]:
			t.log.Warn("no stability margin", "port", port, "latency", latency, "detail", warning)
		case !unstable[budget] && wasUnstable[budget]:
			t.log.Info("stability margin restored", "port", port, "latency", latency)
		}
	}
	return unstable
}
