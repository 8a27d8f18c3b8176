package testbed

import (
	"context"
	"errors"
	"fmt"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/p4"
)

// Meter reads the bottleneck's counters over P4Runtime. It stays out of the election,
// so it works whatever becomes of the controllers.
type Meter struct {
	device *driver.Device
}

// OpenMeter connects to the switch at netlab.P4RuntimeAddress, which must be running
// the program. The meter lasts until ctx ends or Close is called.
func OpenMeter(ctx context.Context, program p4.Program) (*Meter, error) {
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	session, err := driver.Dial(ctx, driver.Target{Address: netlab.P4RuntimeAddress})
	if err != nil {
		return nil, err
	}
	device, err := session.Bind(ctx, info)
	if err != nil {
		session.Close()
		return nil, err
	}
	return &Meter{device}, nil
}

// Events reads the counters without the histograms.
func (m *Meter) Events(ctx context.Context) (stats.Port, error) {
	counts, err := m.device.Events(ctx, OutPort)
	return counts, describe(err)
}

// Counters reads the histograms too, but not their sums, which only a primary can get from bmv2.
func (m *Meter) Counters(ctx context.Context) (stats.Port, error) {
	pipeline := m.device.Pipeline
	reply, err := m.device.Read(ctx, pipeline.Counters(OutPort)...)
	if err != nil {
		return stats.Port{}, describe(err)
	}
	return pipeline.DecodeCounters(OutPort, reply, [2]uint64{})
}

// Close disconnects.
func (m *Meter) Close() { m.device.Close() }

func describe(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("read the switch's counters: %w", err)
}
