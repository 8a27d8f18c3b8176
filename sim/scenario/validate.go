package scenario

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Limits, far above real use. docs/scenarios.md states them.
const (
	maxFlows        = 100_000
	maxSteps        = 10_000
	maxWindows      = 32
	maxSeeds        = 1000
	maxExpectations = 1000
	maxSeriesPoints = 100_000
	maxDuration     = 24 * time.Hour
	maxDelay        = 10 * time.Second
	minRate         = 1e3
	maxRate         = 1e12
	// maxSeededFlows bounds the memory of the results that a mean is taken over.
	maxSeededFlows = 1_000_000
	// maxPathPackets bounds the bandwidth-delay product, and so the memory of a run.
	maxPathPackets = 10_000_000
	// minPacketSize leaves room for data after the IP and TCP headers.
	minPacketSize = 64
	maxPacketSize = 9000
	maxBurst      = 100_000
	maxTransfer   = 1 << 40
)

// Validate returns an error that names the first key with an impossible value.
func (s *Scenario) Validate() error {
	for _, check := range []func() error{s.validateTimes, s.validateLink, s.validateFlows, s.validateWindows} {
		if err := check(); err != nil {
			return err
		}
	}
	return cmp.Or(
		between("version", s.Version, 1, Version),
		yamlfile.Within("hosts", s.Hosts.validate()),
		yamlfile.Within("aqm", s.AQM.Validate()),
		yamlfile.Within("controller", s.validateController()),
		yamlfile.Within("expect", s.validateExpectations()),
		yamlfile.Within("known_misses", s.validateKnownMisses()),
		between("seeds", s.Seeds, 0, maxSeeds),
		demand("seeds", s.Seeds*s.senderCount() <= maxSeededFlows, "the seeds together have more than the limit of %d flows", maxSeededFlows),
	)
}

func (s *Scenario) validateTimes() error {
	return cmp.Or(
		timeBetween("duration", s.Duration, time.Millisecond, maxDuration),
		demand("warmup", s.Warmup >= 0 && s.Warmup < s.Duration,
			"must be shorter than duration (%s), of which it is a part", units.FormatDuration(s.Duration)),
		timeBetween("interval", s.Interval, 0, maxDuration),
		demand("interval", s.Duration/s.SeriesInterval() <= maxSeriesPoints,
			"gives more than the limit of %d points over the duration", maxSeriesPoints),
	)
}

func (s *Scenario) validateLink() error {
	l := &s.Link
	err := cmp.Or(
		demand("link.trace", l.Trace == "" || len(l.Steps) > 0, "has not been read: get the scenario from Load or Parse"),
		rateInRange("link.rate", l.Rate),
		yamlfile.Within("link", l.encapsulation().Validate()),
		timeBetween("link.rtt", l.RTT, 0, maxDelay),
		timeBetween("link.grant_delay", l.GrantDelay, 0, maxDelay),
		timeBetween("link.map_interval", l.MapInterval, 0, maxDelay),
		demand("link.steps", len(l.Steps) <= maxSteps || l.Trace != "", "more than the limit of %d steps", maxSteps),
	)
	for i := 0; i < len(l.Steps) && err == nil && l.Trace == ""; i++ {
		step := l.Steps[i]
		err = yamlfile.Within("link.steps."+strconv.Itoa(i), cmp.Or(
			rateInRange("rate", cmp.Or(step.Rate, minRate)),
			timeBetween("at", step.At, 0, maxDuration),
			demand("at", i == 0 || step.At > l.Steps[i-1].At, "must be later than the step before"),
		))
	}
	if err != nil || l.PeakRate == 0 && l.Burst == 0 {
		return err
	}
	return cmp.Or(
		demand("link.peak_rate", l.PeakRate != 0, "a token bucket needs both peak_rate and burst"),
		rateInRange("link.peak_rate", l.PeakRate),
		demand("link.peak_rate", l.PeakRate == l.topRate(), "must not be less than the sustained rate"),
		demand("link.burst", l.Burst > 0, "a token bucket needs both peak_rate and burst"),
	)
}

func (l *Link) topRate() float64 {
	top := max(l.Rate, l.PeakRate)
	for _, step := range l.Steps {
		top = max(top, step.Rate)
	}
	return top
}

func (s *Scenario) validateFlows() error {
	topRate := s.Link.topRate()
	for i := range s.Flows {
		if err := s.validateFlow(&s.Flows[i], topRate); err != nil {
			return yamlfile.Within("flows."+strconv.Itoa(i), err)
		}
	}
	count := s.senderCount()
	return cmp.Or(
		demand("flows", count > 0, "a scenario needs at least one flow"),
		demand("flows", count <= maxFlows, "%d flows are more than the limit of %d", count, maxFlows),
	)
}

func (s *Scenario) validateFlow(f *Flow, linkRate float64) error {
	end := min(cmp.Or(f.Stop, s.Duration), s.Duration)
	pathPackets := linkRate * cmp.Or(f.RTT, s.Link.RTT).Seconds() / float64(8*f.PacketSize)
	err := cmp.Or(
		demand("cc", slices.Contains(kinds, f.CC), "%q is not known", f.CC),
		between("count", f.Count, 0, maxFlows),
		demand("ecn", f.ECN < CE || f.ECN == CE && f.CC == CBR, "only a cbr flow can send ce"),
		between("dscp", int(f.DSCP), 0, 63),
		between("packet_size", f.PacketSize, minPacketSize, maxPacketSize),
		timeBetween("rtt", f.RTT, 0, maxDelay),
		demand("rtt", pathPackets <= maxPathPackets,
			"at this rate and RTT the path holds more than the limit of %d packets", maxPathPackets),
		demand("start", f.Start >= 0 && f.Start < s.Duration,
			"must be before the end of the run, at %s", units.FormatDuration(s.Duration)),
		demand("stop", f.Stop == 0 || f.Stop > f.Start, "must be after start"),
		timeBetween("stagger", f.Stagger, 0, maxDuration),
		demand("stagger", f.Start+time.Duration(f.Count-1)*f.Stagger < end, "the last flow would start after it stops"),
	)
	switch f.CC {
	case CBR:
		return cmp.Or(err,
			demand("rate", f.Rate != 0, "a cbr flow needs a rate, such as 5mbit"),
			rateInRange("rate", f.Rate),
			between("burst", f.Burst, 1, maxBurst),
		)
	case Web:
		return cmp.Or(err,
			demand("transport", slices.Contains(controls, f.Transport), "%q is not a congestion control", f.Transport),
			timeBetween("interarrival", f.Interarrival, time.Microsecond, maxDuration),
			between("min_size", f.MinSize, 1, maxTransfer),
			between("max_size", f.MaxSize, f.MinSize, maxTransfer),
			between("shape", f.Shape, 0.01, 100),
		)
	}
	return err
}

func (s *Scenario) validateController() error {
	c := s.Controller
	return cmp.Or(
		timeBetween("delay", c.Delay, 0, maxDelay),
		timeBetween("stop", c.Stop, 0, maxDuration),
		timeBetween("restart", c.Restart, 0, maxDuration),
		demand("restart", c.Restart == 0 || c.Stop > 0 && c.Restart > c.Stop, "must be after stop"),
	)
}

var windowName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,63}$`)

func (s *Scenario) validateWindows() error {
	if len(s.Windows) > maxWindows {
		return yamlfile.Invalid("windows", "more than the limit of %d windows", maxWindows)
	}
	for i, w := range s.Windows {
		err := cmp.Or(
			demand("name", windowName.MatchString(w.Name), "must be a word of small letters, digits and underscores"),
			demand("name", s.windowIndex(w.Name) == i, "another window has this name"),
			demand("to", w.From >= 0 && w.To > w.From, "must be after from"),
			demand("to", w.To <= s.Duration, "must not be after the end of the run, at %s", units.FormatDuration(s.Duration)),
		)
		if err != nil {
			return yamlfile.Within("windows."+strconv.Itoa(i), err)
		}
	}
	return nil
}

func (s *Scenario) windowIndex(name string) int {
	return slices.IndexFunc(s.Windows, func(w Window) bool { return w.Name == name })
}

func demand(key string, holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return yamlfile.Within(key, fmt.Errorf(format, args...))
}

// between also refuses NaN, for which neither comparison holds.
func between[T int | int64 | float64](key string, value, low, high T) error {
	return demand(key, value >= low && value <= high, "must be from %v to %v, not %v", low, high, value)
}

func timeBetween(key string, value, low, high time.Duration) error {
	if value >= low && value <= high {
		return nil
	}
	return yamlfile.Invalid(key, "must be from %s to %s, not %s",
		units.FormatDuration(low), units.FormatDuration(high), units.FormatDuration(value))
}

func rateInRange(key string, rate float64) error {
	return demand(key, rate >= minRate && rate <= maxRate,
		"must be from %s to %s, not %s", units.Rate(minRate), units.Rate(maxRate), units.Rate(rate))
}
