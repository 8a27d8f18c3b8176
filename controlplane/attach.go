package controlplane

import (
	"context"
	"errors"
	"fmt"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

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
	installed, err := session.Installed(ctx)
	if err != nil {
		return finding{}, err
	}
	p := w.plan.Load()
	switch {
	case installed == nil && p.Pipeline == Attach:
		return finding{}, errors.New("the switch has no pipeline to attach to yet")
	case installed == nil:
		return finding{}, nil
	case installed.Cookie == p.program.cookie:
		return finding{info: p.program.info}, nil
	case p.Pipeline == Replace:
		return finding{}, nil
	case installed.Info == nil && p.Pipeline == Attach && !p.program.builtIn:
		return finding{info: p.program.info}, nil
	case installed.Info == nil:
		return finding{}, refusedError{errors.New("the switch runs another program and does not give its P4Info: " +
			"name that with --p4info and --pipeline attach, or overwrite it with --pipeline replace")}
	}
	pipeline, err := binding.New(installed.Info)
	if err != nil {
		return finding{}, refusedError{fmt.Errorf("the switch runs another program: %w; --pipeline replace would overwrite it", err)}
	}
	if err := p.fits(pipeline); err != nil {
		return finding{}, refusedError{err}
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
		if err := session.Install(ctx, p.program.Program); err != nil {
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
		return nil, refusedError{err}
	}
	if err == nil {
		w.pipeline.Store(device.Pipeline)
	}
	return device, err
}

// configure brings the switch in line with the newest plan, and returns that plan.
func (w *worker) configure(ctx context.Context, device *driver.Device) (*plan, error) {
	ctx, cancel := context.WithTimeout(ctx, setupTimeout)
	defer cancel()
	p, removed := w.pending()
	thrift, err := p.thriftAddress(device)
	if err != nil {
		return nil, refusedError{err}
	}
	ports := p.bindings(thrift != "")
	if thrift != "" {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		if err := driver.ShapeBmv2(ctx, thrift, ports); err != nil {
			return nil, err
		}
	}
	if err := device.Configure(ctx, ports, removed); err != nil {
		return nil, err
	}
	w.cleared(removed)
	return p, nil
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

// thriftAddress returns where the switch's queues are set up, or "" for nowhere.
func (p *plan) thriftAddress(device *driver.Device) (string, error) {
	if p.Thrift != ThriftAuto {
		return p.Thrift, nil
	}
	if !device.UsesProbes() || !slices.ContainsFunc(p.Ports, func(port Port) bool { return port.Rate > 0 }) {
		return "", nil
	}
	return p.autoThriftAddress(), p.checkThrift(p.autoThriftAddress())
}
