package controlplane

import (
	"context"
	"sync"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/loop"
)

// term is one spell as a switch's primary.
type term struct {
	*worker
	device *driver.Device
	// ctx ends with the term; fail ends it for a reason.
	ctx  context.Context
	fail context.CancelCauseFunc

	loops map[uint32]*loop.Port
	// Closing retire ends the tickers between two ticks.
	retire  chan struct{}
	tickers sync.WaitGroup
}

// lead controls the switch until the election changes, which is no error, or
// until something fails.
func (w *worker) lead(session *driver.Session, standing driver.Standing) error {
	began := time.Now()
	err := w.serveTerm(session, standing)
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

func (w *worker) serveTerm(session *driver.Session, standing driver.Standing) error {
	device, err := w.attach(session)
	if err != nil {
		return err
	}
	t := &term{worker: w, device: device, retire: make(chan struct{})}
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
	if device.UsesProbes() && w.plan.Load().Thrift == "" {
		w.log.Warn("the queues are not being set up: bmv2's hold 64 packets and have no rate until thrift and rate are given")
	}
	background.Go(t.collect)
	background.Go(t.report)

	for err == nil && session.Standing() == standing {
		select {
		case <-session.Changed():
		case <-w.replanned:
			err = t.apply()
		case <-t.ctx.Done():
			err = context.Cause(t.ctx)
		}
	}
	return err
}

func access(device *driver.Device) string {
	if device.UsesProbes() {
		return "probes"
	}
	return "registers"
}

// apply configures the switch while the ticks go on, and then regroups them.
func (t *term) apply() error {
	p, err := t.configure(t.ctx, t.device)
	if err != nil {
		return err
	}
	close(t.retire)
	t.tickers.Wait()
	t.retire = make(chan struct{})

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
	t.loops = loops
	for period, group := range byPeriod {
		ticker, retire := newTicker(t, period, group), t.retire
		t.tickers.Go(func() { ticker.run(retire) })
	}
	return nil
}
