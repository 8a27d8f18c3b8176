package lab

import (
	"time"

	"github.com/pi2-aqm/pi2/internal/finetimer"
)

const (
	stallProbeGap = 5 * time.Millisecond
	// stallThreshold is the lateness that starts to show in L's delay.
	stallThreshold = time.Millisecond
)

// stalls says how late the machine woke the lab. The switch and the senders are woken
// as late, and that shows as queue delay.
type stalls struct {
	total, longest time.Duration // of those over stallThreshold
}

type stallWatch struct {
	timer *finetimer.Timer
	done  chan stalls
}

func watchStalls() (*stallWatch, error) {
	timer, err := finetimer.New()
	if err != nil {
		return nil, err
	}
	w := &stallWatch{timer: timer, done: make(chan stalls)}
	go func() {
		var seen stalls
		for {
			due := time.Now().Add(stallProbeGap)
			if timer.Reset(stallProbeGap); !timer.Wait() {
				w.done <- seen
				return
			}
			if late := time.Since(due); late > stallThreshold {
				seen.total, seen.longest = seen.total+late, max(seen.longest, late)
			}
		}
	}()
	return w, nil
}

func (w *stallWatch) stop() stalls {
	_ = w.timer.Close()
	return <-w.done
}
