// Package web draws the arrivals and sizes of a web flow's transfers. The simulator
// and the lab share it, so one seed offers both the same load.
package web

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Gap returns the time to the next arrival of a Poisson process.
func Gap(flow *scenario.Flow, random *rand.Rand) time.Duration {
	return time.Duration(random.ExpFloat64() * float64(flow.Interarrival))
}

// Size returns bytes from a Pareto distribution that is cut off.
func Size(flow *scenario.Flow, random *rand.Rand) int64 {
	return int64(min(float64(flow.MinSize)/math.Pow(1-random.Float64(), 1/flow.Shape), float64(flow.MaxSize)))
}
