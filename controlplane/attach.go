package controlplane

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
)

// finding is what a switch turned out to run.
type finding struct {
	// info describes the installed pipeline. It is nil if the program must be installed first.
	info *configv1.P4Info
	// foreign says that the pipeline is not the program, but has the AQM's names.
	foreign bool
}

// inspect decides whether the switch's pipeline is to be used, replaced or refused.
func (w *worker) inspect(session *driver.Session) (finding, error) {
	ctx, cancel := context.WithTimeout(session.Context(), callTimeout)
	defer cancel()
	p := w.plan.Load()
	installed, err := session.Installed(ctx)
	switch {
	case driver.Code(err) == codes.NotFound:
		return finding{}, wrongDeviceID.errorf("%w; check --device-id (in a file, device_id)", err)
	case err != nil:
		return finding{}, err
	case installed == nil && p.Pipeline == Attach:
		return finding{}, wrongPipeline.errorf("the switch has no pipeline to attach to yet, or its --device-id is not %d", p.DeviceID)
	case installed == nil:
		return finding{}, nil
	case installed.Cookie == p.program.cookie:
		return finding{info: p.program.info}, nil
	case p.Pipeline == Replace:
		return finding{}, nil
	case installed.Info == nil && p.Pipeline == Attach && !p.program.builtIn:
		return finding{info: p.program.info}, nil
	case installed.Info == nil:
		return finding{}, wrongPipeline.refusef("the switch runs another program and does not give its P4Info: " +
			"name that with --p4info and --pipeline attach, or overwrite it with --pipeline replace")
	}
	pipeline, err := binding.New(installed.Info)
	if err != nil && p.shared() {
		return finding{}, wrongPipeline.refusef("the switch's program has no AQM in it: %w", err)
	}
	if err != nil {
		return finding{}, wrongPipeline.refusef("the switch runs another program: %w; --pipeline replace would overwrite it", err)
	}
	if err := p.fits(pipeline); err != nil {
		return finding{}, wrongPipeline.refusef("%w", err)
	}
	return finding{info: installed.Info, foreign: true}, nil
}

// attach binds a primary to the switch's pipeline, installing it if need be.
func (w *worker) attach(session *driver.Session) (*driver.Device, error) {
	found, err := w.inspect(session)
	if err != nil {
		return nil, err
	}
	p := w.plan.Load()
	switch {
	case found.info == nil:
		ctx, cancel := context.WithTimeout(session.Context(), setupTimeout)
		defer cancel()
		err := session.Install(ctx, p.program.Program)
		// bmv2 answers for any device id, until it is given a program.
		if err != nil && strings.Contains(err.Error(), "assign device") {
			return nil, wrongDeviceID.refusef("%w; the switch is not device %d: give bmv2's --device-id to pi2 too (in a file, device_id)", err, p.DeviceID)
		}
		if err != nil {
			return nil, err
		}
		w.log.Info("installed the pipeline", "cookie", fmt.Sprintf("%#x", p.program.cookie))
		found.info = p.program.info
	case found.foreign && !p.program.builtIn && p.Pipeline != Attach:
		w.log.Warn("driving the pipeline already installed, which is not the program given; --pipeline replace would overwrite it")
	}
	return w.bind(session, found.info)
}

func (w *worker) bind(session *driver.Session, info *configv1.P4Info) (*driver.Device, error) {
	ctx, cancel := context.WithTimeout(session.Context(), callTimeout)
	defer cancel()
	device, err := session.Bind(ctx, info)
	if errors.As(err, new(*binding.MismatchError)) {
		return nil, wrongPipeline.refusef("%w", err)
	}
	if err == nil {
		w.pipeline.Store(device.Pipeline)
	}
	return device, err
}

// configure brings the switch in line with the newest plan, and returns that plan.
func (t *term) configure() (*plan, error) {
	ctx, cancel := context.WithTimeout(t.ctx, setupTimeout)
	defer cancel()
	p, removed := t.pending()
	if err := t.setUpQueues(p); err != nil {
		return nil, err
	}
	ports := p.bindings(p.shapes(t.device))
	if err := t.device.Configure(ctx, ports, removed); err != nil {
		return nil, err
	}
	t.cleared(removed)
	var err error
	ctx, cancel = context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	t.audit, err = t.device.NewAudit(ctx, ports)
	return p, err
}

// pending returns the newest plan, and the ports that only earlier ones had.
func (w *worker) pending() (p *plan, removed []uint32) {
	w.plannedMu.Lock()
	defer w.plannedMu.Unlock()
	p = w.plan.Load()
	kept := p.portNumbers()
	for number := range w.planned {
		if !slices.Contains(kept, number) {
			removed = append(removed, number)
		}
	}
	return p, removed
}

// cleared forgets removed ports, unless a still newer plan has brought them back.
func (w *worker) cleared(removed []uint32) {
	w.plannedMu.Lock()
	defer w.plannedMu.Unlock()
	kept := w.plan.Load().portNumbers()
	for _, number := range removed {
		if !slices.Contains(kept, number) {
			delete(w.planned, number)
		}
	}
}
