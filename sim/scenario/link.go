package scenario

import (
	"math"
	"sort"
	"time"

	"github.com/pi2-aqm/pi2/internal/line"
)

// Link is the bottleneck. Rates are in bits per second and count IP bytes, unless
// Overhead, MPU or Framing makes them the line's.
type Link struct {
	Rate float64 `yaml:"rate" unit:"rate"`
	// Trace names a file of the rate over time. Load reads it into Steps, and makes Rate
	// its mean over the run. Neither is written out.
	Trace string `yaml:"trace,omitempty"`
	// TimeColumn and RateColumn choose the columns of a trace that is a table, by heading or by
	// number from 1. TimeUnit and RateUnit are those of its bare numbers. Load fills in what it took.
	TimeColumn string `yaml:"time_column,omitempty"`
	TimeUnit   string `yaml:"time_unit,omitempty"`
	RateColumn string `yaml:"rate_column,omitempty"`
	RateUnit   string `yaml:"rate_unit,omitempty"`
	// RTT is the round-trip time of an empty path, for flows without their own.
	RTT time.Duration `yaml:"rtt,required"`
	// Steps change Rate, in order of time. A rate of 0 is an outage.
	Steps []Step `yaml:"steps,omitempty"`

	// Overhead is added to each IP packet, and the sum is raised to MPU. Framing is "atm" or "ptm".
	Overhead int    `yaml:"overhead,omitempty" unit:"bytes"`
	MPU      int    `yaml:"mpu,omitempty" unit:"bytes"`
	Framing  string `yaml:"framing,omitempty" enum:"atm,ptm,none"`

	// PeakRate and Burst make the link a DOCSIS token bucket. Rate is then the
	// sustained rate, and the link runs at PeakRate while it has tokens, of which
	// it starts with Burst bytes.
	PeakRate float64 `yaml:"peak_rate,omitempty" unit:"rate"`
	Burst    int64   `yaml:"burst,omitempty" unit:"bytes"`
	// GrantDelay is how long a packet waits in the queue for the link's request
	// to be granted. Requests go out every MapInterval or, if that is zero, at once.
	GrantDelay  time.Duration `yaml:"grant_delay,omitempty"`
	MapInterval time.Duration `yaml:"map_interval,omitempty"`
}

// Step is a change of the link's rate.
type Step struct {
	At   time.Duration `yaml:"at,required"`
	Rate float64       `yaml:"rate,required" unit:"rate"`
}

// Keys lists the keys that have an effect.
func (l Link) Keys() []string {
	keys := []string{"rtt", "trace", "overhead", "mpu", "framing", "peak_rate", "burst", "grant_delay", "map_interval"}
	if l.Trace == "" {
		return append(keys, "rate", "steps")
	}
	return append(keys, "time_column", "time_unit", "rate_column", "rate_unit")
}

func (l *Link) encapsulation() line.Encapsulation {
	return line.Encapsulation{Overhead: l.Overhead, MPU: l.MPU, Framing: l.Framing}
}

// LineBytes returns the bytes of the link's rate that an IP packet takes.
func (l *Link) LineBytes(ipBytes int) int { return l.encapsulation().Bytes(ipBytes) }

// HasOverhead reports whether LineBytes changes any size.
func (l *Link) HasOverhead() bool { return l.Overhead != 0 || l.LineBytes(1) != 1 }

// DOCSIS reports whether the link has a token bucket or waits for grants.
func (l *Link) DOCSIS() bool { return l.PeakRate > 0 || l.GrantDelay > 0 || l.MapInterval > 0 }

// RateAt returns the rate, or the sustained rate, at a time.
func (l *Link) RateAt(at time.Duration) float64 {
	rate, _ := l.Stretch(at)
	return rate
}

// Stretch returns the rate at a time, and until when it holds.
func (l *Link) Stretch(at time.Duration) (rate float64, until time.Duration) {
	rate, until = l.Rate, math.MaxInt64
	next := stepsBy(l.Steps, at)
	if next > 0 {
		rate = l.Steps[next-1].Rate
	}
	if next < len(l.Steps) {
		until = l.Steps[next].At
	}
	return rate, until
}

// stepsBy counts the steps that have been taken by a time.
func stepsBy(steps []Step, at time.Duration) int {
	return sort.Search(len(steps), func(i int) bool { return steps[i].At > at })
}

// Capacity returns the bits that the link can carry between two times, leaving
// aside a token bucket's burst.
func (l *Link) Capacity(from, to time.Duration) float64 {
	bits, rate := 0.0, l.RateAt(from)
	for _, step := range l.Steps[stepsBy(l.Steps, from):] {
		if step.At >= to {
			break
		}
		bits += rate * (step.At - from).Seconds()
		from, rate = step.At, step.Rate
	}
	return bits + rate*(to-from).Seconds()
}
