// Package tune chooses AQM parameters and tells whether a control loop is stable.
//
// It holds three design methods:
//
//   - [Loop] and [Budget]: the stability margins of a PI controller, from the
//     linearised fluid model in appendix B of "PI2: A Linearized AQM for both
//     Classic and Scalable TCP" (De Schepper et al., 2016).
//   - [Target] and [Sawtooth]: the delay target, from "PI2 Parameters" (Briscoe, 2021).
//   - [RED]: RED for Scalable TCP, from "Design of Active Queue Management System
//     for Scalable TCP in High Speed Networks" (Sirisena et al., 2008).
//
// Equation numbers in comments are those of the paper that the file follows.
package tune

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Model names a pairing of a congestion control with a way to signal to it.
type Model string

// The models, with the PI2 paper's equation for each loop.
const (
	// Reno is Reno hit with the square of the controller's output, as in PI2 (36).
	Reno Model = "reno"
	// Scalable is a flow that gives up half a packet per mark, marked with the
	// controller's output itself (37).
	Scalable Model = "scalable"
	// PIE is Reno hit with the controller's output itself (35). Without
	// [Loop.AutoTune] it is the plain PI controller.
	PIE Model = "pie"
)

// Loop is a PI controller and the long-running flows that it steers. The link
// rate and the number of flows enter only through the probability at which the
// loop settles, so a loop that is stable at every probability suits any link.
type Loop struct {
	Model Model
	// Alpha and Beta are the integral and proportional gains in Hz. For the
	// Scalable flows of a coupled AQM, multiply both by the coupling factor.
	Alpha, Beta float64
	Tupdate     time.Duration
	// RTT is the round-trip time under load: base RTT plus queuing delay.
	RTT time.Duration
	// ControlDelay runs from sampling the queue until the new probability acts.
	ControlDelay time.Duration
	// AutoTune, if set, gives the factor on both gains at a probability.
	AutoTune func(p float64) float64
}

// Validate names every field that makes the loop impossible.
func (l Loop) Validate() error {
	var model, gains error
	if l.Model != Reno && l.Model != Scalable && l.Model != PIE {
		model = fmt.Errorf("model must be %s, %s or %s, not %q", Reno, Scalable, PIE, l.Model)
	}
	if l.Alpha == 0 && l.Beta == 0 {
		gains = errors.New("alpha and beta cannot both be zero")
	}
	return errors.Join(
		model,
		gains,
		checkRange("alpha", l.Alpha, 0, largestGain),
		checkRange("beta", l.Beta, 0, largestGain),
		checkTime("tupdate", l.Tupdate),
		checkTime("RTT", l.RTT),
		checkDelay("control delay", l.ControlDelay),
	)
}

// Probabilities returns the operating points over which the loop is judged, in
// rising order. They span drop probabilities from one in a million to one, as
// the paper's figures do, and include each edge of PIE's auto-tuning bands.
func (l Loop) Probabilities() []float64 {
	const perDecade = 12
	lowest := -3
	if l.Model == PIE {
		lowest = -6
	}
	var points []float64
	for decade := lowest; decade < 0; decade++ {
		for i := range perDecade {
			points = append(points, math.Pow10(decade)*math.Pow(10, float64(i)/perDecade))
		}
	}
	return append(points, 1)
}

// Bode returns the open loop's response around its crossovers, when the
// controller's output has settled at p.
func (l Loop) Bode(p float64) ([]BodePoint, error) {
	if err := errors.Join(l.Validate(), checkProbability(p)); err != nil {
		return nil, err
	}
	linear := l.linearise(p)
	return bode(linear, linear.rtt), nil
}

// linearLoop is one of (35) to (37) at an operating point, in seconds, with the
// control delay as one more pure delay:
//
//	L(s) = κ R (integral + s proportional) e^(-s(R+delay)) / (window(s) (sR+1) s)
type linearLoop struct {
	integral, proportional float64
	kappa                  float64
	// pole is s_R or s_S, the corner frequency of the flows' window.
	pole       float64
	scalable   bool
	rtt, delay float64
}

func (l Loop) linearise(p float64) linearLoop {
	alpha, beta := l.Alpha, l.Beta
	if l.AutoTune != nil {
		factor := l.AutoTune(p)
		alpha, beta = alpha*factor, beta*factor
	}
	rtt := l.RTT.Seconds()
	linear := linearLoop{
		integral:     alpha / l.Tupdate.Seconds(),
		proportional: beta + alpha/2,
		rtt:          rtt,
		delay:        l.ControlDelay.Seconds(),
	}
	switch l.Model {
	case Reno:
		linear.kappa, linear.pole = 1/p, math.Sqrt2*p/rtt
	case Scalable:
		linear.kappa, linear.pole, linear.scalable = 1/p, p/(2*rtt), true
	case PIE:
		linear.kappa, linear.pole = 1/(2*p), math.Sqrt(2*p)/rtt
	}
	return linear
}

// window is the denominator of (32) to (34). For p up to one its imaginary part
// is positive at every frequency, so its argument needs no unwrapping.
func (l linearLoop) window(omega float64) (re, im float64) {
	sin, cos := math.Sincos(omega * l.rtt)
	if l.scalable {
		return cos, omega/l.pole - sin
	}
	return (1 + cos) / 2, omega/l.pole - sin/2
}

func (l linearLoop) gain(omega float64) float64 {
	controller := math.Hypot(l.integral, omega*l.proportional) / omega
	queue := l.rtt / math.Hypot(1, omega*l.rtt)
	return controller * queue * l.kappa / math.Hypot(l.window(omega))
}

func (l linearLoop) phase(omega float64) float64 {
	controller := math.Atan2(omega*l.proportional, l.integral) - math.Pi/2
	queue := -math.Atan(omega * l.rtt)
	re, im := l.window(omega)
	return controller + queue - math.Atan2(im, re) - omega*(l.rtt+l.delay)
}
