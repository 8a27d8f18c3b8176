package tm

import "time"

// Shaper is a link's clock: it says when each transmission ends. The zero value has no limit.
type Shaper struct {
	perByte   float64 // nanoseconds
	free      time.Duration
	remainder float64 // under a nanosecond, carried so that rounding never adds up
}

// SetRate takes effect from the next packet. 0 means no limit.
func (s *Shaper) SetRate(bitsPerSecond float64) {
	s.perByte = 0
	if bitsPerSecond > 0 {
		s.perByte = 8e9 / bitsPerSecond
	}
}

// Free returns when the link has finished its last packet.
func (s *Shaper) Free() time.Duration { return s.free }

// Send occupies the link from start, which must not be before Free.
func (s *Shaper) Send(start time.Duration, bytes int) (end time.Duration) {
	exact := float64(bytes)*s.perByte + s.remainder
	whole := time.Duration(exact)
	s.free, s.remainder = start+whole, exact-float64(whole)
	return s.free
}
