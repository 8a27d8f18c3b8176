package tm

import (
	"math"
	"time"
)

// forever is when an outage with no end is over. It leaves room to add a delay.
const forever = time.Duration(math.MaxInt64 / 4)

// Schedule returns a link's rate at a time, in bits per second, and until when it
// holds. A rate of 0 is an outage.
type Schedule func(at time.Duration) (rate float64, until time.Duration)

// Shaper is a link's clock: it says when each transmission ends. The zero value has no limit.
type Shaper struct {
	perByte   float64 // nanoseconds; infinite in an outage
	free      time.Duration
	remainder float64 // under a nanosecond, carried so that rounding never adds up
	sending   int     // bytes of the last packet

	schedule Schedule
	until    time.Duration // the end of perByte, if there is a schedule
}

// SetRate ends any schedule, and takes effect at once: the rest of a packet in flight
// goes at the new rate. 0 means no limit.
func (s *Shaper) SetRate(now time.Duration, bitsPerSecond float64) {
	perByte := 0.0
	if bitsPerSecond > 0 {
		perByte = 8e9 / bitsPerSecond
	}
	if s.free > now && (perByte != s.perByte || s.schedule != nil) {
		left := min(float64(s.free-now)/s.perByte, float64(s.sending))
		s.free = now + time.Duration(left*perByte)
	}
	s.perByte, s.schedule = perByte, nil
}

// Follow makes the rate change by itself, so that every change is exact however late
// the caller runs.
func (s *Shaper) Follow(schedule Schedule) { s.schedule, s.until = schedule, math.MinInt64 }

func (s *Shaper) seek(at time.Duration) {
	if s.schedule != nil && at >= s.until {
		s.consult(at)
	}
}

// consult is a separate function so that seek can be inlined.
func (s *Shaper) consult(at time.Duration) {
	rate, until := s.schedule(at)
	s.perByte, s.until = 8e9/rate, min(until, forever)
}

// BytesIn returns what the link sends in a time above 0, at its present rate. That is infinite with no limit.
func (s *Shaper) BytesIn(span time.Duration) float64 { return float64(span) / s.perByte }

// Free returns when the link is next idle: at the end of its last packet, or of an outage that Open has found.
func (s *Shaper) Free() time.Duration { return s.free }

// Open returns the earliest time, not before at, at which a packet can start.
func (s *Shaper) Open(at time.Duration) time.Duration {
	at = max(at, s.free)
	for s.seek(at); math.IsInf(s.perByte, 1) && at < forever; s.seek(at) {
		at, s.free = s.until, s.until
	}
	return at
}

// Send occupies the link from start, which must not be before Free.
func (s *Shaper) Send(start time.Duration, bytes int) (end time.Duration) {
	s.sending = bytes
	left := float64(bytes)
	for s.seek(start); s.schedule != nil && left > 0; s.seek(start) {
		room := float64(s.until-start) / s.perByte
		if left <= room+1e-6 {
			break
		}
		left, start = left-room, s.until
		if start == forever {
			left = 0
		}
	}
	exact := s.remainder
	if left > 0 {
		exact += left * s.perByte
	}
	whole := time.Duration(exact)
	s.free, s.remainder = start+whole, exact-float64(whole)
	return s.free
}
