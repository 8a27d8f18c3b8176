package main

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

// gamma is the derivative gain, in Hz like alpha and beta.
const gamma = 0.5

// pid is PI2's law with a third term, on the change in the queue's growth.
type pid struct {
	config      aqm.Config
	prob        float64
	delay, rise float64 // seconds
}

func newPID(config aqm.Config) aqm.Law { return &pid{config: config} }

func (l *pid) Resume(prob float64, delay time.Duration) {
	l.prob, l.delay, l.rise = prob, delay.Seconds(), 0
}

func (l *pid) Update(sample aqm.Measurement) float64 {
	delay := sample.Delay.Seconds()
	rise := delay - l.delay
	l.prob += l.config.Alpha*(delay-l.config.Target.Seconds()) + l.config.Beta*rise + gamma*(rise-l.rise)
	l.prob, l.delay, l.rise = min(max(l.prob, 0), 1), delay, rise
	return l.prob
}
