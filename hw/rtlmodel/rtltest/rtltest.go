// Package rtltest starts Verilated cores for tests.
package rtltest

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// Designs has a core of each width that tests cover, and one with C in memory. Between them, every option is
// built both ways.
var Designs = []rtlmodel.Design{Narrow, Medium, rtlmodel.Standard, Far}

// Narrow and Medium have small buffers, which are quick to fill. Medium carries tags.
var (
	Narrow = rtlmodel.Design{DataBits: 32, QueueBytes: 1 << 18, QueueFrames: 2048, CounterBits: 32}
	Medium = rtlmodel.InShell(rtlmodel.Design{DataBits: 64, QueueBytes: 1 << 18, QueueFrames: 2048, CounterBits: 64, OnChipPI: true})
)

// Far keeps C in memory. After reset it runs DualPI2 at 20 Mb/s, with no host.
var Far = rtlmodel.Design{
	DataBits: 64, QueueBytes: 1 << 19, QueueFrames: 2048, CounterBits: 48, OnChipPI: true,
	ControlReset: 0x13b, RateKbps: 20_000, CInMemory: true,
}

// Name tells the Designs apart.
func Name(design rtlmodel.Design) string {
	if design.CInMemory {
		return fmt.Sprint(design.DataBits, "bits-memory")
	}
	return fmt.Sprint(design.DataBits, "bits")
}

// Need skips the test unless Verilator is there. pi2's own tests also need `make test-hw`.
func Need(t testing.TB) {
	t.Helper()
	testenv.Hardware(t)
	testenv.Tool(t, "verilator", "verilator")
}

// Start returns a core that has just left reset, and ends it with the test.
func Start(t testing.TB, design rtlmodel.Design) *rtlmodel.Model {
	t.Helper()
	Need(t)
	executable, err := rtlmodel.Build(t.Context(), design, nil)
	require.NoError(t, err)
	model, err := rtlmodel.Start(executable)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, model.Close()) })
	return model
}
