package controlplane

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/loop"
)

const (
	// auditTimeout leaves time to try again, and still notice a loss within 2 s.
	auditTimeout = 500 * time.Millisecond
	// portsPeriod is how often it asks which ports the switch has.
	portsPeriod = 5 * time.Second
)

// term is one spell of control over one pipeline.
type term struct {
	*worker
	device *driver.Device
	// ctx ends with the term; fail ends it for a reason.
	ctx  context.Context
	fail context.CancelCauseFunc

	// thrift is the address of the Thrift server that has proved to be this switch's.
	thrift string
	audit  *driver.Audit
	// applied is the plan that the switch was last configured by.
	applied *plan

	loops map[uint32]*loop.Port
	// retire ends the tickers between two ticks.
	retire  context.CancelFunc
	tickers sync.WaitGroup
}

// lead controls the switch until the election changes, which is no error, or
// until something fails.
func (w *worker) lead(session *driver.Session, standing driver.Standing) error {
	began := time.Now()
	err := w.serveTerms(session, standing)
	deposed := session.Standing() != standing
	switch {
	case time.Since(began) >= shortTerm:
		w.shortTerms = 0
	case deposed, driver.Code(err) == codes.PermissionDenied:
		w.shortTerms++
	}
	if deposed {
		w.log.Warn("no longer primary")
		return nil
	}
	return err
}

// push ends a term so that a routing controller's pipeline can be passed to the switch.
type push func()

func (push) Error() string { return "a pipeline is being pushed" }

// undone ends a term whose configuration someone else has taken away.
type undone string

func (u undone) Error() string { return string(u) }

// pushes is nil, and so never ready, without a relay.
func (w *worker) pushes() <-chan func() {
	if w.relay == nil {
		return nil
	}
	return w.relay.Pushes
}

// serveTerms starts a new term whenever the pipeline changes. A session that carries a
// routing controller is also kept through every fault of the AQM's alone.
func (w *worker) serveTerms(session *driver.Session, standing driver.Standing) error {
	if w.relay != nil {
		end, err := w.relay.Open(session)
		if err != nil {
			return err
		}
		defer end()
	}
	for session.Standing() == standing && session.Context().Err() == nil {
		began := time.Now()
		err := w.serveTerm(session, standing)
		var pushed push
		var how undone
		switch {
		case err == nil:
		case errors.As(err, &pushed):
			w.passOn(pushed)
		case errors.As(err, &how):
			w.log.Warn("restoring the AQM", "cause", restored.name, "detail", string(how))
			w.restoredAt, w.restoredFrom = time.Now(), string(how)
			w.record.restoring()
		case !w.plan.Load().shared() || driver.Code(err) == codes.PermissionDenied || !answers(session):
			return err
		default:
			select {
			case <-time.After(w.setBack(err, began)):
			case pushed := <-w.pushes():
				w.passOn(pushed)
			case <-session.Changed():
			case <-session.Context().Done():
			}
		}
	}
	return nil
}

func (w *worker) passOn(pushed push) {
	w.log.Info("passing on a routing controller's pipeline; the AQM will be restored after it")
	pushed()
}

// answers is patient, because a switch may be busy with a new pipeline.
func answers(session *driver.Session) bool {
	ctx, cancel := context.WithTimeout(session.Context(), 5*callTimeout)
	defer cancel()
	_, err := session.Installed(ctx)
	return err == nil
}

func (w *worker) serveTerm(session *driver.Session, standing driver.Standing) error {
	device, err := w.attach(session)
	if err != nil {
		return err
	}
	t := &term{worker: w, device: device, retire: func() {}}
	t.ctx, t.fail = context.WithCancelCause(session.Context())
	var background sync.WaitGroup
	defer func() {
		t.fail(nil)
		t.tickers.Wait()
		background.Wait()
		w.leading.Store(nil)
	}()

	select {
	case <-w.replanned: // The plan about to be applied is the newest.
	default:
	}
	if err := t.apply(); err != nil {
		return err
	}
	w.leading.Store(device)
	w.log.Info("primary", "ports", len(t.loops), "access", access(device))
	background.Go(t.collect)
	background.Go(t.report)
	background.Go(t.watchLosses)
	background.Go(t.watchBuffers)

	audits, portChecks := time.NewTicker(t.audit.Period), time.NewTicker(portsPeriod)
	defer audits.Stop()
	defer portChecks.Stop()
	for err == nil && session.Standing() == standing {
		select {
		case <-session.Changed():
		case <-audits.C:
			err = t.checkEntries()
		case <-portChecks.C:
			t.checkPorts(t.applied)
		case pushed := <-w.pushes():
			err = push(pushed)
		case <-w.replanned:
			if err = t.apply(); err == nil {
				audits.Reset(t.audit.Period)
			}
		case <-t.ctx.Done():
			err = context.Cause(t.ctx)
		}
	}
	return err
}

// checkEntries notices a new pipeline too, since that starts with empty tables. A switch
// that does not answer is left to the ticks to judge.
func (t *term) checkEntries() error {
	ctx, cancel := context.WithTimeout(t.ctx, auditTimeout)
	defer cancel()
	lost, err := t.audit.Lost(ctx)
	switch code := driver.Code(err); {
	case code == codes.NotFound, code == codes.InvalidArgument:
		return undone("someone else installed another pipeline")
	case err == nil && lost > 0:
		return undone(fmt.Sprintf("someone else pushed the pipeline again, or deleted or changed entries (%d lost)", lost))
	}
	return nil
}

func access(device *driver.Device) string {
	if device.UsesProbes() {
		return "probes"
	}
	return "registers"
}

// apply configures the switch while the ticks go on, and then regroups them.
func (t *term) apply() error {
	p, err := t.configure()
	if err != nil {
		return err
	}
	t.retire()
	t.tickers.Wait()
	var retired context.Context
	retired, t.retire = context.WithCancel(t.ctx)

	loops, byPeriod := map[uint32]*loop.Port{}, map[time.Duration][]*loop.Port{}
	for _, port := range p.Ports {
		l := t.loops[port.Number]
		if l == nil {
			l = loop.NewPort(t.device.Pipeline, port.Number)
		}
		l.Configure(port.AQM, port.Law)
		period := loop.Period(&port.AQM)
		loops[port.Number], byPeriod[period] = l, append(byPeriod[period], l)
	}
	t.loops, t.applied = loops, p
	t.record.applied(p, p.shapes(t.device))
	for period, group := range byPeriod {
		ticker := newTicker(t, period, group)
		t.tickers.Go(func() { ticker.run(retired) })
	}
	t.checkPorts(p)
	return nil
}
