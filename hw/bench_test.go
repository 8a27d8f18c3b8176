package hw_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

const (
	inC = 0
	inL = 1
)

// Events, as the counters number them. The first four are rtlmodel's fates.
const (
	forwarded = 4
	marked    = 5
	fallback  = 7
)

// Values of CONTROL.source.
const (
	fromController = 1
	fromRamp       = 2
	fromOnChipPI   = 3
)

var (
	notECT = testframe.UDP{ECN: testframe.NotECT}
	ect0   = testframe.UDP{ECN: testframe.ECT0}
	ect1   = testframe.UDP{ECN: testframe.ECT1}
)

// bench is a Verilated core in virtual time, reached through its registers.
type bench struct {
	*rtlmodel.Model
	t      *testing.T
	design rtlmodel.Design
	core   *hw.Core
}

// newBench returns a DualPI2 whose every decision follows from p' alone.
func newBench(t *testing.T, design rtlmodel.Design) *bench {
	b := benchOn(t, design, rtltest.Start(t, design))
	b.bare()
	return b
}

func benchOn(t *testing.T, design rtlmodel.Design, model *rtlmodel.Model) *bench {
	core, err := hw.Open(model)
	require.NoError(t, err)
	return &bench{Model: model, t: t, design: design, core: core}
}

func (b *bench) bare() {
	for _, mode := range []reg.Field{reg.Dual, reg.L4S, reg.Squared} {
		b.set(mode, 1)
	}
	b.set(reg.Source, fromController)
	for _, field := range []reg.Field{reg.MinBacklog, reg.Rate, reg.GuardBytes, reg.Discard, reg.StepOn} {
		b.set(field, 0)
	}
	b.set(reg.Limit, reg.Limit.Max())
}

func atEveryWidth(t *testing.T, test func(*testing.T, rtlmodel.Design)) {
	for _, design := range rtltest.Designs {
		t.Run(rtltest.Name(design), func(t *testing.T) {
			t.Parallel()
			test(t, design)
		})
	}
}

func (b *bench) set(field reg.Field, value uint64) {
	b.t.Helper()
	require.NoError(b.t, field.Write(b, value))
}

func (b *bench) get(field reg.Field) uint64 {
	b.t.Helper()
	value, err := field.Read(b)
	require.NoError(b.t, err)
	return value
}

func q24(p float64) uint64 { return uint64(math.Round(math.Ldexp(p, 24))) }

func (b *bench) probNow() float64 { return math.Ldexp(float64(b.get(reg.ProbNow)), -24) }

func (b *bench) packets(queue, event int) int {
	return int(b.get(reg.EventPackets.At(8*queue + event)))
}

func (b *bench) shape(rate float64) { require.NoError(b.t, b.core.SetRate(rate, 0)) }

// wait lets frames enter and time pass.
func (b *bench) wait(d time.Duration) {
	require.NoError(b.t, b.Run(0))
	require.NoError(b.t, b.Run(b.Now()+rtlmodel.At(d)))
}

// drain returns all that has happened since it was last called.
func (b *bench) drain() ([]rtlmodel.Arrival, []rtlmodel.Departure) {
	require.NoError(b.t, b.Drain())
	arrivals, departures := b.Arrivals, b.Departures
	b.Arrivals, b.Departures = nil, nil
	return arrivals, departures
}

// hold stops the link, behind a frame that fills the pipeline between queues and output.
func (b *bench) hold() {
	b.SetStalls(rtlmodel.Stalls{Output: 100})
	b.Send(notECT.Sized(500).Bytes())
	b.wait(time.Microsecond)
	if b.design.CInMemory {
		b.wait(5 * time.Microsecond)
	}
	require.Zero(b.t, b.get(reg.BacklogFrames.At(inC)))
}

func (b *bench) release() { b.SetStalls(rtlmodel.Stalls{}) }

func isCE(d rtlmodel.Departure) bool { return d.Data[15]&3 == testframe.CE }

// assertRate allows four standard deviations. The seeds are fixed, so it never flakes.
func assertRate(t *testing.T, what string, hits, trials int, p float64) {
	t.Helper()
	mean := p * float64(trials)
	assert.InDelta(t, mean, hits, 4*math.Sqrt(mean*(1-p)), "%s, of %d", what, trials)
}
