//go:build !linux

package lab

import (
	"context"

	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func run(context.Context, *scenario.Scenario, Options) (*result.Result, error) {
	return nil, ErrUnavailable
}
