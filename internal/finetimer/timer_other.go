//go:build !linux

package finetimer

import (
	"sync"
	"time"
)

// Timer is a one-shot timer, here only as precise as Go's own.
type Timer struct {
	timer  *time.Timer
	closed chan struct{}
	once   sync.Once
}

// New returns a timer that is not running.
func New() (*Timer, error) {
	t := &Timer{timer: time.NewTimer(time.Hour), closed: make(chan struct{})}
	t.timer.Stop()
	return t, nil
}

// Reset makes the timer expire after d, in place of any earlier setting.
func (t *Timer) Reset(d time.Duration) { t.timer.Reset(d) }

// Wait returns true when the timer expires, and false when it is closed.
func (t *Timer) Wait() bool {
	select {
	case <-t.timer.C:
		return true
	case <-t.closed:
		return false
	}
}

// Close ends a Wait in progress.
func (t *Timer) Close() error {
	t.once.Do(func() { close(t.closed) })
	return nil
}
