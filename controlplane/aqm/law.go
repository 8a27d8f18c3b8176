package aqm

import "time"

// Law is the control law of one port. Its methods are called one at a time, from
// the control loop, and must not block.
type Law interface {
	// Resume is called before the first Update, and again whenever the loop has lost
	// step with the data plane, which then holds prob and a queue of that delay.
	Resume(prob float64, delay time.Duration)
	// Update is called every Tupdate, and returns the probability to write: p', or p
	// for PIE. A value outside 0 to 1 is clamped.
	Update(m Measurement) float64
}

// LawMaker returns a new Law for a port with the given parameters.
type LawMaker func(Config) Law

// NewLaw is the LawMaker of the built-in laws, which another law may wrap.
func NewLaw(c Config) Law { return &builtIn{config: c, state: c.Start()} }

type builtIn struct {
	config Config
	state  State
}

func (l *builtIn) Resume(prob float64, delay time.Duration) { l.state = l.config.Resume(prob, delay) }

func (l *builtIn) Update(m Measurement) (prob float64) {
	l.state, prob = l.config.update(l.state, m)
	return prob
}

// Sample is what a controller has learnt about a port since the last update.
type Sample struct {
	// Elapsed is the time since the last sample. Zero stands for Tupdate.
	Elapsed time.Duration
	// Delay is how long the older of the two queues' heads has waited by now,
	// and 0 if both queues are empty.
	Delay time.Duration
	// Backlog is the bytes queued now and Departed the bytes sent since the
	// last sample. Both are 0 on a pipeline that does not count them.
	Backlog, Departed int64
}

// Measurement is a Sample with each queue's part of it.
type Measurement struct {
	Sample
	C, L QueueSample
	// GrantDelay is the least that the port's oldest packet has ever waited, or 0 if that is not known.
	GrantDelay time.Duration
}

// QueueSample is one queue's part of a Sample.
type QueueSample struct {
	Delay             time.Duration
	Backlog, Departed int64
}

// State is what a law remembers between updates.
type State struct {
	// Prob is p', or p for PIE.
	Prob float64
	// Delay is the queue delay that the last update used.
	Delay time.Duration

	burst time.Duration
	rate  rateEstimate
	c, l  service
	// clipped is how far the law would have Prob above MaxProb.
	clipped float64
	// calm is how long the queues have been all but empty, and silent how long they have
	// held packets and sent none.
	calm, silent time.Duration
}

// maxCatchUp bounds, in units of Tupdate, the time that one update integrates
// over. A sample says little about a longer silence, through which the data
// plane will have been on its fallback anyway.
const maxCatchUp = 8

// Start returns the state of an idle port.
func (c *Config) Start() State { return c.Resume(0, 0) }

// Resume returns the state from which to carry on when the data plane holds
// prob and its queue has the given delay. The next update makes no jump.
func (c *Config) Resume(prob float64, delay time.Duration) State {
	state := State{Prob: min(max(prob, 0), c.MaxProb()), Delay: delay}
	if state.Prob == 0 {
		state.burst = c.MaxBurst
	}
	return state
}

// Update runs the law once. It returns the next state and the probability to
// write to the data plane, which differs from State.Prob only while PIE holds
// its drops back. A type that is not Controlled has no law and gives 0.
// It takes the sample for that of a single queue; NewLaw's law tells the two apart.
func (c *Config) Update(state State, sample Sample) (State, float64) {
	return c.update(state, Measurement{Sample: sample, C: QueueSample{sample.Delay, sample.Backlog, sample.Departed}})
}

func (c *Config) update(state State, m Measurement) (State, float64) {
	if m.Elapsed <= 0 {
		m.Elapsed = c.Tupdate
	}
	sample := m.Sample
	switch {
	case c.RateEstimator && !c.Type.Dual():
		state.rate = c.estimateRate(state.rate, sample)
		sample.Delay = state.rate.delay(sample)
	case c.SteerByBacklog && (!c.Guard || c.Type == PIE):
		sample.Delay = c.steer(&state, m)
	case c.MaxGap > 0 && m.GrantDelay > 0:
		sample.Delay = c.allowForGrants(m)
	}
	switch c.Type {
	case DualPI2, PI2:
		state = c.updateSquared(state, sample)
		return state, state.Prob
	case PIE:
		return c.updatePIE(state, sample)
	}
	return State{}, 0
}

// piStep is the change that a PI controller makes.
func (c *Config) piStep(state State, sample Sample) float64 {
	proportional := c.Beta * (sample.Delay - state.Delay).Seconds()
	return c.integral(sample) + proportional
}

// integral is the integral term. Alpha is the gain for one Tupdate, so the
// term is scaled to the time that really passed.
func (c *Config) integral(sample Sample) float64 {
	return c.Alpha * (sample.Delay - c.Target).Seconds() * c.intervals(sample)
}

// intervals returns the number of update intervals that a sample stands for.
func (c *Config) intervals(sample Sample) float64 {
	return min(float64(sample.Elapsed)/float64(c.Tupdate), maxCatchUp)
}

// MaxProb returns the highest probability that the built-in law gives.
func (c *Config) MaxProb() float64 {
	if c.Type == PIE || c.DropOnOverload {
		return 1
	}
	return min(1, 1/c.CouplingFactor)
}
