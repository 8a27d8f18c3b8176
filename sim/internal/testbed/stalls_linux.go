package testbed

import (
	"time"

	"github.com/pi2-aqm/pi2/internal/finetimer"
)

const (
	stallProbeGap = 5 * time.Millisecond
	// stallThreshold is the delay in waking the process that starts to show in L's delay.
	stallThreshold = time.Millisecond
)

// Stalls says how late the machine woke this process. The switch and the senders are
// woken as late, which shows as queue delay and as an idle link.
type Stalls struct {
	// Share is the part of the time that went in waits of over a millisecond.
	Share   float64
	Longest time.Duration
}

// Show reports whether the stalls are enough to move a 99th percentile.
func (s Stalls) Show() bool { return s.Share > 0.005 }

// Spoil reports whether they are enough to move means and rates too.
func (s Stalls) Spoil() bool { return s.Share > 0.05 }

// WatchStalls measures until stop is called.
func WatchStalls() (stop func() Stalls, err error) {
	timer, err := finetimer.New()
	if err != nil {
		return nil, err
	}
	start, done := time.Now(), make(chan Stalls)
	go func() {
		var total, longest time.Duration
		for due, running := start, true; running; running = timer.Wait() {
			late := time.Since(due)
			if late > stallThreshold {
				total, longest = total+late, max(longest, late)
			}
			due = time.Now().Add(stallProbeGap)
			timer.Reset(stallProbeGap)
		}
		done <- Stalls{Share: total.Seconds() / time.Since(start).Seconds(), Longest: longest}
	}()
	return func() Stalls {
		_ = timer.Close()
		return <-done
	}, nil
}
