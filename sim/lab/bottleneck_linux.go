package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/internal/routing"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch"
)

// bottleneck is a switch between the testbed's hosts, serving P4Runtime.
type bottleneck interface {
	// begin is called when the run starts, and setRate at each of the link's steps. The embedded
	// switch schedules all steps in begin; bmv2 applies each in setRate.
	begin(at time.Time) error
	setRate(ctx context.Context, bitsPerSecond float64) error
	// timesPackets reports whether it tells the tally of each departure. If not, read
	// returns the histograms too.
	timesPackets() bool
	read(ctx context.Context, meter *testbed.Meter, control *control) (stats.Port, error)
	// hurry empties the queues sooner if it can, and returns how long a packet then takes.
	hurry() (time.Duration, error)
	// failure says why the switch has died, if it has.
	failure() error
}

// embedded is the embedded switch, in this process.
type embedded struct {
	*softswitch.Switch
	scenario *scenario.Scenario
}

func startEmbedded(s *scenario.Scenario, program p4.Program, tally *tally) (bottleneck, error) {
	in, err1 := softswitch.OpenInterface(testbed.InInterface)
	out, err2 := softswitch.OpenInterface(testbed.OutInterface)
	listener, err3 := net.Listen("tcp", netlab.P4RuntimeAddress)
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	sw, err := softswitch.New(softswitch.Config{
		Program:     &program,
		OnDeparture: tally.addDeparture,
		Ports: []softswitch.Port{
			{Number: testbed.InPort, Link: in},
			{Number: testbed.OutPort, Link: out, Rate: s.Link.Rate, Overhead: s.Link.Overhead, MPU: s.Link.MPU, Framing: s.Link.Framing},
		},
	})
	if err != nil {
		return nil, err
	}
	// If serving fails, so does the next reading of the counters.
	go func() { _ = sw.Serve(listener) }()
	return embedded{sw, s}, nil
}

func (e embedded) begin(at time.Time) error {
	return e.FollowRates(testbed.OutPort, at, e.scenario.Link.Stretch)
}

func (embedded) setRate(context.Context, float64) error { return nil }

func (embedded) timesPackets() bool { return true }

func (embedded) read(ctx context.Context, meter *testbed.Meter, _ *control) (stats.Port, error) {
	return meter.Events(ctx)
}

func (e embedded) hurry() (time.Duration, error) {
	// Faster than this, small packets could overrun a receiver and count as lost.
	const brisk = 20 * units.Mbit
	rate := max(units.Rate(e.scenario.Link.RateAt(e.scenario.Duration)), brisk)
	return rate.Time(e.scenario.Link.LineBytes(maxPacketBytes)), e.SetRate(testbed.OutPort, float64(rate))
}

func (embedded) failure() error { return nil }

// maxPacketBytes is the most that a scenario allows.
const maxPacketBytes = 9000

// bmv2 is simple_switch_grpc. The controller installs its program and shapes its queues.
type bmv2 struct {
	*netlab.Bmv2
	scenario *scenario.Scenario
}

func startBmv2(ctx context.Context, s *scenario.Scenario, program p4.Program) (bottleneck, error) {
	process, err := netlab.StartBmv2(ctx, testbed.Ports(), "--cpu-port", fmt.Sprint(routing.CPUPort(program)))
	if err != nil {
		return nil, err
	}
	return bmv2{process, s}, nil
}

func (bmv2) begin(time.Time) error { return nil }

// setRate shapes the queues over Thrift itself, since the scenario may have stopped the controller.
func (b bmv2) setRate(ctx context.Context, rate float64) error {
	return driver.ShapeBmv2(ctx, netlab.ThriftAddress, []binding.Port{{Number: testbed.OutPort, AQM: b.scenario.PortAQM(), Rate: rate}})
}

func (bmv2) timesPackets() bool { return false }

func (bmv2) read(ctx context.Context, meter *testbed.Meter, control *control) (stats.Port, error) {
	if counts, ok := control.counters(ctx); ok {
		return counts, nil
	}
	return meter.Counters(ctx)
}

// hurry cannot speed the queues up: bmv2 fixes a packet's departure when it arrives, at the rate of that time.
func (b bmv2) hurry() (time.Duration, error) {
	slowest := b.scenario.Link.Rate
	for _, step := range b.scenario.Link.Steps {
		slowest = min(slowest, step.Rate)
	}
	return units.Rate(slowest).Time(b.scenario.PortAQM().MTU), nil
}

func (b bmv2) failure() error {
	// bmv2's connections break a moment before its process can be seen to have exited.
	const moment = 200 * time.Millisecond
	select {
	case <-b.Done():
		return fmt.Errorf("bmv2 died (%s)\n%s", b.Ending(), b.Output)
	case <-time.After(moment):
		return nil
	}
}
