// Package loop is the control loop, with no clock and no connection.
// It holds only the names that other folders or earlier releases use. The code is in controlplane/internal/loop.
package loop

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
)

type (
	// Group runs the ports of one switch that share a Period.
	Group = loop.Group
	// Port is the control loop of one port.
	Port = loop.Port
	// Report says how a tick went.
	Report = loop.Report
	// Samples has an item for each port of a group.
	Samples = loop.Samples
	// Switch gives a Group its clock and its access to the ports.
	Switch = loop.Switch
)

// Period returns the time between two ticks of a port.
func Period(c *aqm.Config) time.Duration { return loop.Period(c) }

// NewGroup returns a group of configured ports, which ticks at origin plus whole periods. origin must not be
// after now.
func NewGroup(ports []*Port, origin, now time.Duration) *Group {
	return loop.NewGroup(ports, origin, now)
}

// NewPort returns the loop of one port. Call Configure before using it.
func NewPort(pipeline *binding.Pipeline, number uint32) *Port {
	return loop.NewPort(pipeline, number)
}
