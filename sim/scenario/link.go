package scenario

import "time"

// Link is the bottleneck. Rates are in bits per second and count IP bytes.
type Link struct {
	Rate float64 `yaml:"rate,required" unit:"rate"`
	// RTT is the round-trip time of an empty path, for flows without their own.
	RTT time.Duration `yaml:"rtt,required"`
	// Steps change Rate, in order of time.
	Steps []Step `yaml:"steps,omitempty"`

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

// DOCSIS reports whether the link has a token bucket or waits for grants.
func (l *Link) DOCSIS() bool { return l.PeakRate > 0 || l.GrantDelay > 0 || l.MapInterval > 0 }

// RateAt returns the rate, or the sustained rate, at a time.
func (l *Link) RateAt(at time.Duration) float64 {
	rate := l.Rate
	for _, step := range l.Steps {
		if step.At > at {
			break
		}
		rate = step.Rate
	}
	return rate
}

// Capacity returns the bits that the link can carry between two times, leaving
// aside a token bucket's burst.
func (l *Link) Capacity(from, to time.Duration) float64 {
	bits, rate := 0.0, l.Rate
	for _, step := range l.Steps {
		if step.At >= to {
			break
		}
		if step.At > from {
			bits += rate * (step.At - from).Seconds()
			from = step.At
		}
		rate = step.Rate
	}
	return bits + rate*(to-from).Seconds()
}
