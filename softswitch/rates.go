package softswitch

import (
	"fmt"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/internal/tm"
)

// SetRate changes a port's rate at once, also for the rest of a packet in flight.
func (s *Switch) SetRate(number uint32, bitsPerSecond float64) error {
	if math.IsNaN(bitsPerSecond) || (bitsPerSecond < 1 && bitsPerSecond != 0) {
		return fmt.Errorf("port %d cannot have a rate of %g bit/s", number, bitsPerSecond)
	}
	return s.reshape(number, func(shaper *tm.Shaper) { shaper.SetRate(s.now, bitsPerSecond) })
}

// FollowRates makes a port's rate change by itself, until the next SetRate. Given a time
// since start, rates returns bits per second, 0 for an outage, and a later time until
// which that holds. It is called on the data path.
func (s *Switch) FollowRates(number uint32, start time.Time, rates func(time.Duration) (float64, time.Duration)) error {
	offset := start.Sub(s.epoch)
	schedule := func(at time.Duration) (float64, time.Duration) {
		rate, until := rates(at - offset)
		return rate, max(min(until, never/2)+offset, at+1)
	}
	return s.reshape(number, func(shaper *tm.Shaper) { shaper.Follow(schedule) })
}

func (s *Switch) reshape(number uint32, change func(*tm.Shaper)) error {
	s.mu.Lock()
	if number >= p4.CPUPort || s.ports[number] == nil || s.ports[number].link == nil {
		s.mu.Unlock()
		return fmt.Errorf("there is no port %d", number)
	}
	s.now = time.Since(s.epoch)
	change(&s.ports[number].shaper)
	active := s.ports[number].active
	s.mu.Unlock()
	if active {
		s.batch(func() {}) // The port may now be due sooner than the timer says.
	}
	return nil
}
