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
	"sync"
	"sync/atomic"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/supervisor"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/asynclog"
)

// Controller manages switches, each on goroutines of its own so that a sick one
// delays no other. Its methods are safe for concurrent use.
type Controller struct {
	log *slog.Logger
	// refused wakes Run when a switch has been refused.
	refused chan struct{}

	// lifecycle serialises Reload with the start and end of Run.
	lifecycle sync.Mutex
	ctx       context.Context // nil unless Run is in progress
	reloaded  bool

	setup                           atomic.Pointer[setup]
	started, running, reloadRefused atomic.Bool
	// ended is closed when Run returns, with result.
	ended  chan struct{}
	result error
}

// setup is a configuration in effect.
type setup struct {
	supervisors  []*supervisor.Supervisor
	certificates []string
}

// New validates a configuration and returns its controller, which does nothing
// until Run is called.
func New(config Config) (*Controller, error) {
	c := &Controller{log: asynclog.New(cmp.Or(config.Logger, slog.Default())), refused: make(chan struct{}, 1), ended: make(chan struct{})}
	c.setup.Store(&setup{})
	if err := c.Reload(config); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Controller) supervisors() []*supervisor.Supervisor { return c.setup.Load().supervisors }

// Run controls the switches until ctx ends, and then returns nil. It may be
// called once. Faults are retried for ever; it gives up with an error only if
// every switch is refused before any has been managed, and before any reload.
//
// The switches keep their configuration afterwards, and fall back by themselves.
func (c *Controller) Run(ctx context.Context) (err error) {
	if c.started.Swap(true) {
		return errors.New("the controller has already been run")
	}
	c.lifecycle.Lock()
	c.ctx = ctx
	for _, s := range c.supervisors() {
		s.Start(ctx)
	}
	c.running.Store(true)
	c.lifecycle.Unlock()

	for err == nil && ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-c.refused:
			err = c.allRefused()
		}
	}

	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()
	c.running.Store(false)
	for _, s := range c.supervisors() {
		s.Stop()
	}
	asynclog.Flush(c.log)
	c.ctx, c.result = nil, err
	close(c.ended)
	return err
}

func (c *Controller) allRefused() error {
	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()
	var refusals []error
	for _, s := range c.supervisors() {
		condition := s.Condition()
		if !condition.Hopeless() || c.reloaded {
			return nil
		}
		refusals = append(refusals, fmt.Errorf("switch %s: %w", condition.Plan.Name, condition.Err))
	}
	return errors.Join(refusals...)
}

// Reload puts a new configuration into effect, or returns an error and changes
// nothing. Ports whose settings are the same are not touched, and changed ones
// keep their probability. A port that is gone returns to tail drop. A switch
// that is gone is left as it stands, for another controller to take.
func (c *Controller) Reload(config Config) error {
	return c.ReloadFrom(func() (Config, error) { return config, nil })
}

// ReloadFrom is Reload for a configuration that has yet to be read. An error from
// load shows in the metrics as a refused reload.
func (c *Controller) ReloadFrom(load func() (Config, error)) (err error) {
	c.lifecycle.Lock()
	defer c.lifecycle.Unlock()
	defer func() { c.reloadRefused.Store(err != nil) }()
	config, err := load()
	if err != nil {
		return err
	}
	plans, err := config.plans()
	if err != nil {
		return err
	}
	for _, p := range plans {
		p.Log = c.log.With("switch", p.Name)
	}
	supervisors, err := supervisor.Reload(c.ctx, c.supervisors(), plans, c.refused)
	if err != nil {
		return err
	}
	c.reloaded = c.ctx != nil
	c.setup.Store(&setup{supervisors, config.certificates()})
	return nil
}

// WaitReady returns nil once this controller is a working primary or standby of every switch. If ctx or Run
// ends first, the error says what was wrong. Unlike Status.Ready, it ignores the problems of single ports.
func (c *Controller) WaitReady(ctx context.Context) error {
	for poll := time.Tick(5 * time.Millisecond); ; {
		obstacle := c.obstacles(supervisor.Condition.Working)
		if obstacle == nil {
			return nil
		}
		select {
		case <-poll:
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), obstacle)
		case <-c.ended:
			return cmp.Or(c.result, errNotRunning)
		}
	}
}

var errNotRunning = errors.New("the controller is not running")

// obstacles runs test on each switch's condition, and joins the errors.
func (c *Controller) obstacles(test func(supervisor.Condition) error) error {
	if !c.running.Load() {
		return errNotRunning
	}
	var obstacles []error
	for _, s := range c.supervisors() {
		if err := test(s.Condition()); err != nil {
			obstacles = append(obstacles, fmt.Errorf("switch %s: %w", s.Plan().Name, err))
		}
	}
	return errors.Join(obstacles...)
}

// Counters reads a port's counters from its switch now. Status has only those of the last periodic read. The
// controller must be the switch's primary.
func (c *Controller) Counters(ctx context.Context, switchName string, port uint32) (stats.Port, error) {
	for _, s := range c.supervisors() {
		if s.Plan().Name == switchName {
			return s.Counters(ctx, port)
		}
	}
	return stats.Port{}, fmt.Errorf("port %d of switch %q is not managed", port, switchName)
}
