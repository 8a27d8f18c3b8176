package supervisor

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
)

// term is one period of control over one pipeline.
type term struct {
	*Supervisor
	device *driver.Device
	// ctx ends with the term; abort ends it for a reason.
	ctx   context.Context
	abort context.CancelCauseFunc

	// applied is the plan that the switch was last configured by.
	applied *Plan
	audit   *driver.Audit
	// thrift is the address of the Thrift server that has proved to be this switch's.
	thrift       string
	takesNoRates bool
	// uncounted is set while the pipeline that we read does not count the write probes that we send.
	uncounted atomic.Bool

	loops map[uint32]*loop.Port
	// tickers has one ticker for each period, the shortest first. stopTicks stops them without interrupting a
	// tick.
	tickers           []*ticker
	stopTicks         context.CancelFunc
	ticking, monitors sync.WaitGroup
}

func newTerm(s *Supervisor, device *driver.Device) *term {
	t := &term{Supervisor: s, device: device, stopTicks: func() {}}
	t.ctx, t.abort = context.WithCancelCause(device.Context())
	return t
}

func (s *Supervisor) endTerm() {
	if s.term != nil {
		s.term.abort(nil)
		s.term.ticking.Wait()
		s.term.monitors.Wait()
		s.term = nil
	}
}

func (t *term) access() string {
	if t.device.UsesProbes() {
		return "probes"
	}
	return "registers"
}

// apply writes the newest plan to the switch, while any old tickers keep running. It then replaces them with
// new ones, which the caller starts.
func (t *term) apply() error {
	p, removed, cleared := t.takePlan()
	shaped, err := t.setUpQueues(p)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(t.ctx, setupTimeout)
	defer cancel()
	ports := t.bindings(p, shaped)
	if err := t.device.Configure(ctx, ports, removed); err != nil {
		return err
	}
	if err := t.setRates(ctx, p, removed); err != nil {
		return err
	}
	cleared()
	ctx, cancel = context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	if t.audit, err = t.device.NewAudit(ctx, ports); err != nil {
		return err
	}
	t.applied = p
	t.adviseQueues(ports)
	t.checkPorts()
	t.checkCommitted()
	t.board.applied(p, shaped)
	t.regroup(p)
	return nil
}

// adviseQueues logs the traffic manager's settings for a Tofino behind Stratum, where the operator has to make
// them.
func (t *term) adviseQueues(ports []binding.Port) {
	for _, port := range ports {
		cells := t.device.Pipeline.ManualDepth(port)
		if cells == 0 {
			continue
		}
		settings := []any{"port", port.Number, "cells_per_queue", cells}
		if port.AQM.Type.Dual() {
			settings = append(settings, "weight_c", max(port.AQM.ClassicProtection, 1), "weight_l", max(100-port.AQM.ClassicProtection, 1))
		}
		if port.Rate == 0 {
			settings = append(settings, "note", "give the port's rate for a depth that holds floods")
		}
		t.log().Info("set the traffic manager yourself", settings...)
	}
}

// bindings returns the ports as the data plane is told of them. shaped says
// that the controller sets the rates of bmv2's queues.
func (t *term) bindings(p *Plan, shaped bool) []binding.Port {
	ports := make([]binding.Port, len(p.Ports))
	for i, port := range p.Ports {
		ports[i] = port.Port
		ports[i].Placeholders = shaped && port.Rate > 0
		// The switch that needs probes is bmv2, where a packet dropped at egress has used its turn on the
		// link.
		ports[i].DropsUseLink = t.device.UsesProbes()
	}
	return ports
}

// regroup stops the ticks, and makes a ticker for each period. A port keeps its loop, and so its p'.
func (t *term) regroup(p *Plan) {
	t.stopTicks()
	t.ticking.Wait()
	loops, byPeriod := map[uint32]*loop.Port{}, map[time.Duration][]*loop.Port{}
	for _, port := range p.Ports {
		l := t.loops[port.Number]
		if l == nil {
			l = loop.NewPort(t.device.Pipeline, port.Number)
		}
		l.Configure(port.AQM.ForLink(port.Rate, 0), port.Law)
		period := loop.Period(&port.AQM)
		loops[port.Number], byPeriod[period] = l, append(byPeriod[period], l)
	}
	t.loops, t.tickers = loops, nil
	for _, period := range slices.Sorted(maps.Keys(byPeriod)) {
		t.tickers = append(t.tickers, newTicker(t, period, byPeriod[period]))
	}
}

func (t *term) startTicks() {
	ctx, stop := context.WithCancel(t.ctx)
	t.stopTicks = stop
	for _, k := range t.tickers {
		t.ticking.Go(func() { k.run(ctx) })
	}
}

func (t *term) start() {
	t.startTicks()
	for _, monitor := range []func(){t.readCounters, t.examine, t.watchProbes, t.watchLosses, t.watchBuffers} {
		t.monitors.Go(monitor)
	}
}

func (t *term) reapply() error {
	if err := t.apply(); err != nil {
		return err
	}
	t.startTicks()
	return nil
}

// checkEntries returns how the AQM's entries were lost, or "" if they are intact. This also detects a new
// pipeline, whose tables start empty. It ignores a switch that does not answer, which the ticks will notice.
func (t *term) checkEntries() (loss string) {
	ctx, cancel := context.WithTimeout(t.ctx, auditTimeout)
	defer cancel()
	lost, err := t.audit.Lost(ctx)
	switch {
	case driver.Code(err) == codes.NotFound, driver.Code(err) == codes.InvalidArgument:
		return "someone else installed another pipeline"
	case err == nil && lost > 0:
		return fmt.Sprintf("someone else pushed the pipeline again, or deleted or changed entries (%d lost)", lost)
	}
	return ""
}

// checkCommitted raises a problem if a pipeline is saved but not committed. The relay sees such a push
// directly. Without a relay, it shows on bmv2 as probes that are answered but not counted.
func (t *term) checkCommitted() {
	t.diagnoseIf(t.uncounted.Load() || t.link != nil && t.link.Uncommitted.Load(), health.Uncommitted,
		"a controller has saved a pipeline (VERIFY_AND_SAVE) and not committed it, so reads and writes do not reach the "+
			"pipeline that forwards packets: have it commit, or restart the switch")
}

// survey makes the slow checks: the Thrift server, the switch's ports, the relay, and locked-out controllers.
func (t *term) survey() error {
	if t.applied.shapes(t.device) && t.thrift == "" {
		return t.reapply()
	}
	t.checkPorts()
	if t.link != nil {
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		defer cancel()
		err := t.link.Check(ctx)
		t.diagnoseIf(err != nil, health.Serve, "the routing controller's calls cannot reach the switch: %v", err)
	}
	// A switch does not tell its primary of a client with a lower id.
	target := t.applied.Target
	if target.Host == nil && target.Role == "" && !target.Displace && t.session.ElectionID().GetHigh() > 0 {
		present := t.session.RouterPresent() && pause(t.ctx, foreignWait) && t.session.RouterPresent()
		if present && t.link == nil && t.session.TakesZero() {
			t.metRouter = true
			return health.LockedOut.Errorf("a routing controller has joined below pi2, which steps down for it")
		}
		t.diagnoseIf(present, health.LockedOut, "another controller has joined the switch, and cannot write because pi2 has a "+
			"higher election id. %s", waysToShare)
	}
	return nil
}
