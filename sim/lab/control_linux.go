package lab

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/result"
)

const switchName = "bottleneck"

// control is the controller that `pi2 control` runs, talking gRPC to the switch. A
// scenario may stop it and start another.
type control struct {
	job  job
	rate float64

	running *controlplane.Controller // nil while there is none
	cancel  context.CancelFunc
	ended   chan struct{}

	// These are the totals of the controllers that have stopped.
	ticks, missed, sessionsLost uint64
	latency                     stats.Histogram
}

// newControl starts from the link's rate, which for a trace is its mean. A step at time 0 follows as an event.
func newControl(work job) *control { return &control{job: work, rate: work.Scenario.Link.Rate} }

func (c *control) config() controlplane.Config {
	target := controlplane.Switch{
		Name: switchName, Target: netlab.P4RuntimeAddress, Program: &c.job.Program,
		Ports: []controlplane.Port{{Number: testbed.OutPort, Rate: max(c.job.Scenario.PortRate(c.rate), minRate), AQM: c.job.Scenario.PortAQM()}},
	}
	if c.job.On == onBmv2 {
		target.Thrift = netlab.ThriftAddress
	}
	return controlplane.Config{Switches: []controlplane.Switch{target}, Logger: slog.New(slog.DiscardHandler)}
}

func (c *control) start(ctx context.Context) error {
	controller, err := controlplane.New(c.config())
	if err != nil {
		return err
	}
	ctx, c.cancel = context.WithCancel(ctx)
	c.running, c.ended = controller, make(chan struct{})
	go func() {
		defer close(c.ended)
		_ = controller.Run(ctx) // It fails only before it is ready, and WaitReady then says why.
	}()
	return nil
}

func (c *control) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyPatience)
	defer cancel()
	if err := c.running.WaitReady(ctx); err != nil {
		return fmt.Errorf("the controller could not take the switch: %w", err)
	}
	return nil
}

func (c *control) stop() {
	if c.running == nil {
		return
	}
	status := c.running.Status().Switches[0]
	c.cancel()
	<-c.ended
	c.running = nil

	c.ticks += status.Ticks
	c.missed += status.Missed
	c.sessionsLost += status.SessionsLost
	for bin, count := range status.Latency.Counts {
		c.latency.Counts[bin] += count
	}
}

// setRate matters on any switch, since the floor of L's step depends on the rate.
func (c *control) setRate(rate float64) error {
	c.rate = rate
	if c.running == nil {
		return nil
	}
	return c.running.Reload(c.config())
}

// probability returns p', if a controller is updating it.
func (c *control) probability() (float64, bool) {
	if c.running == nil || !c.job.Scenario.AQM.Type.Controlled() {
		return 0, false
	}
	port := c.running.Status().Switches[0].Ports[0]
	return port.Prob, port.Sampled
}

// counters reads the switch's counters with the exact sums of delay, if a controller is primary.
func (c *control) counters(ctx context.Context) (stats.Port, bool) {
	if c.running == nil {
		return stats.Port{}, false
	}
	counts, err := c.running.Counters(ctx, switchName, testbed.OutPort)
	return counts, err == nil
}

func (c *control) summary() result.Controller {
	return result.Controller{
		Ticks: int64(c.ticks), Missed: int64(c.missed),
		Latency: result.Latency{
			P50: units.Milliseconds(c.latency.Quantile(0.5)),
			P99: units.Milliseconds(c.latency.Quantile(0.99)),
		},
	}
}
