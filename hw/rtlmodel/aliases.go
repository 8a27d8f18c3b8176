// Package rtlmodel runs the FPGA core under Verilator.
// It holds only the names that other folders or earlier releases use. The code is in hw/internal/rtlmodel.
package rtlmodel

import (
	"context"
	"io"
	"time"

	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
)

type (
	// Arrival is the core's verdict on one frame.
	Arrival = rtlmodel.Arrival
	// Clock counts the core's clock periods since reset.
	Clock = rtlmodel.Clock
	// Departure is a frame that left, with the clocks of its first and last beats.
	Departure = rtlmodel.Departure
	// Design holds the core's parameters.
	Design = rtlmodel.Design
	// Fate is what the core did with an arrival: the number of the event that counts it.
	Fate = rtlmodel.Fate
	// Live is a model whose clock follows the wall's, for use by many goroutines.
	Live = rtlmodel.Live
	// Model is one running core.
	Model = rtlmodel.Model
	// Options trade detail for speed.
	Options = rtlmodel.Options
	// Stalls gives the percentage of clocks in which the input stream, the output stream and the register bus
	// hold back.
	Stalls = rtlmodel.Stalls
)

// ClockHz is the model's clock, which makes a period a whole number of nanoseconds.
const ClockHz = rtlmodel.ClockHz

// Never is the next departure of a core with nothing to send.
const Never = rtlmodel.Never

// The fates.
const (
	Admitted       = rtlmodel.Admitted
	DroppedNotECT  = rtlmodel.DroppedNotECT
	DroppedECN     = rtlmodel.DroppedECN
	DroppedAtLimit = rtlmodel.DroppedAtLimit
)

// Standard is the widest core, with room in either queue for the default limit of 10,000 full-size packets.
var Standard = rtlmodel.Standard

// Build returns the path of the design's executable, from the user's cache or else compiled into it.
func Build(ctx context.Context, design Design, log io.Writer) (string, error) {
	return rtlmodel.Build(ctx, design, log)
}

// At returns the first clock at or after a time since reset.
func At(t time.Duration) Clock { return rtlmodel.At(t) }

// NewLive takes over a model.
func NewLive(model *Model) *Live { return rtlmodel.NewLive(model) }

// Start runs an executable from Build.
func Start(executable string) (*Model, error) { return rtlmodel.Start(executable) }
