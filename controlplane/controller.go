// Package controlplane runs the control loops of DualPI2, PI2 and PIE for the
// ports of P4Runtime switches. It is what `pi2 control` runs, and can be
// embedded in another controller.
//
// A controller stores nothing: what matters is in the switch, and is read back
// after a restart. Replicas with the same configuration elect a primary for
// each switch through P4Runtime arbitration.
package controlplane

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// Controller manages switches, each on goroutines of its own so that a sick one
// delays no other. Its methods are safe for concurrent use.
type Controller struct {
	log *slog.Logger
	// refused wakes Run when a switch has been refused.
	refused chan struct{}

	// lifecycle serialises Reload with the start and end of Run.
	lifecycle sync.Mutex
	started   bool
	ctx       context.Context // nil unless Run is in progress

	mu      sync.Mutex
	workers []*worker
	running bool
	// ended is closed when Run returns, with result.
	ended  chan struct{}
	result error
}

// New validates a configuration and returns its controller, which does nothing
// until Run is called.
func New(config Config) (*Controller, error) {
	plans, err := config.plans()
	if err != nil {
		return nil, err
	}
	c := &Controller{log: cmp.Or(config.Logger, slog.Default()), refused: make(chan struct{}, 1), ended: make(chan struct{})}
	for i, p := range plans {
		c.workers = append(c.workers, newWorker(p, i, c.log, c.refused))
	}
	return c, nil
}

// Run controls the switches until ctx ends, and then returns nil. It may be
// called once. Faults are retried for ever; it gives up with an error only if
// every switch is refused before any has been managed.
//
// The switches keep their configuration afterwards, and fall back by themselves.
func (c *Controller) Run(ctx context.Context) (err error) {
	if err := c.start(ctx); err != nil {
		return err
	}
	defer func() { c.stop(err) }()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-c.refused:
			if err := c.allRefused(); err != nil {
				return err
			}
		}
	}
}

func (c *Controller) start(ctx context.Context) error {
	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()
	if c.started {
		return errors.New("the controller has already been run")
	}
	c.started, c.ctx = true, ctx
	for _, w := range c.current() {
		w.start(ctx)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running = true
	return nil
}

func (c *Controller) stop(result error) {
	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()
	c.ctx = nil
	for _, w := range c.current() {
		w.stop()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running, c.result = false, result
	close(c.ended)
}

func (c *Controller) current() []*worker {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.workers
}

func (c *Controller) allRefused() error {
	var refusals []error
	for _, w := range c.current() {
		err := w.record.refusal()
		if err == nil {
			return nil
		}
		refusals = append(refusals, fmt.Errorf("switch %s: %w", w.name, err))
	}
	return errors.Join(refusals...)
}

// Reload puts a new configuration into effect, or returns an error and changes
// nothing. Ports whose settings are the same are not touched, and changed ones
// keep their probability. A port that is gone returns to tail drop. A switch
// that is gone is left as it stands, for another controller to take.
func (c *Controller) Reload(config Config) error {
	plans, err := config.plans()
	if err != nil {
		return err
	}
	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()

	leaving := map[string]*worker{}
	for _, w := range c.current() {
		leaving[w.name] = w
	}
	workers, isNew := make([]*worker, len(plans)), make([]bool, len(plans))
	for i, p := range plans {
		w := leaving[p.Name]
		if w == nil || !w.plan.Load().sameSession(p) {
			workers[i], isNew[i] = newWorker(p, i, c.log, c.refused), true
			continue
		}
		if pipeline := w.pipeline.Load(); pipeline != nil {
			if err := p.fits(pipeline); err != nil {
				return fmt.Errorf("switch %s: %w", p.Name, err)
			}
		}
		workers[i] = w
		delete(leaving, p.Name)
	}

	for _, w := range leaving {
		w.stop()
	}
	for i, w := range workers {
		if !isNew[i] {
			w.replan(plans[i])
		} else if c.ctx != nil {
			w.start(c.ctx)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.workers = workers
	return nil
}

// WaitReady returns nil once every switch is under this controller, or under
// another with this one standing by. If ctx or Run ends first, the error says
// what was in the way. Unlike Status.Ready, it overlooks the problems of single ports.
func (c *Controller) WaitReady(ctx context.Context) error {
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	for {
		obstacle := c.obstacles((*record).notReady)
		if obstacle == nil {
			return nil
		}
		select {
		case <-poll.C:
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), obstacle)
		case <-c.ended:
			return cmp.Or(c.result, errNotRunning)
		}
	}
}

var errNotRunning = errors.New("the controller is not running")

func (c *Controller) notRunning() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.running {
		return errNotRunning
	}
	return nil
}

func (c *Controller) notReady() error {
	return c.obstacles(func(r *record) error { return cmp.Or(r.notReady(), r.impaired()) })
}

func (c *Controller) obstacles(of func(*record) error) error {
	obstacles := []error{c.notRunning()}
	for _, w := range c.current() {
		if err := of(w.record); err != nil {
			obstacles = append(obstacles, fmt.Errorf("switch %s: %w", w.name, err))
		}
	}
	return errors.Join(obstacles...)
}

// Counters reads a port's counters from its switch now, where Status has those
// of the last periodic read. The controller must be the switch's primary.
func (c *Controller) Counters(ctx context.Context, switchName string, port uint32) (stats.Port, error) {
	workers := c.current()
	i := slices.IndexFunc(workers, func(w *worker) bool { return w.name == switchName })
	if i < 0 || !slices.Contains(workers[i].plan.Load().portNumbers(), port) {
		return stats.Port{}, fmt.Errorf("port %d of switch %q is not managed", port, switchName)
	}
	device := workers[i].leading.Load()
	if device == nil {
		return stats.Port{}, fmt.Errorf("not the primary of switch %s", switchName)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return device.Counters(ctx, port)
}
