package sim

import (
	"context"
	"errors"

	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

var errNoRTL = errors.New("this build cannot run the FPGA core")

func checkRTL(*scenario.Scenario) error { return errNoRTL }

func openRTL(context.Context, *scenario.Scenario, Options, bottleneck.Observer) (bottleneck.Programmable, error) {
	return nil, errNoRTL
}
