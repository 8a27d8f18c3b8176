package supervisor

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/finetimer"
)

// ticker drives a loop.Group from the wall clock, and implements loop.Switch for it. It does no logging and
// reads no statistics, which could delay a tick.
type ticker struct {
	term  *term
	group *loop.Group
	// steady is the usual sampler. resuming also reads pi2_prob.
	steady, resuming *driver.Sampler
	// deadline is that of the last sample.
	deadline time.Time
}

// epoch is the origin of all ticks, so that a reload does not shift them.
var epoch = time.Now()

func newTicker(t *term, period time.Duration, ports []*loop.Port) *ticker {
	numbers := make([]uint32, len(ports))
	for i, port := range ports {
		numbers[i] = port.Number
	}
	group := loop.NewGroup(ports, -time.Duration(t.phase*float64(period)), time.Since(epoch))
	return &ticker{
		term: t, group: group,
		steady:   t.device.NewSampler(numbers, group.Fields()),
		resuming: t.device.NewSampler(numbers, group.Fields()|binding.FieldProb),
	}
}

// run ticks until ctx ends, and never abandons a tick halfway. It uses a finetimer, which is more precise than
// Go's timers and wakes fewer threads.
func (k *ticker) run(ctx context.Context) {
	timer, err := finetimer.New()
	if err != nil {
		k.term.abort(err)
		return
	}
	defer timer.Close()
	defer context.AfterFunc(ctx, func() { _ = timer.Close() })()
	for {
		timer.Reset(k.group.Due() - k.Now())
		if !timer.Wait() || ctx.Err() != nil {
			return
		}
		tick, err := k.tick()
		if err != nil {
			k.term.abort(err)
			return
		}
		k.term.board.ticked(tick)
	}
}

// tick returns an error if the term must end: the switch has lost its pipeline, no
// longer takes this client for its primary, or has been failing for too long.
func (k *ticker) tick() (loop.Report, error) {
	tick := k.group.Tick(k)
	if tick.Err == nil {
		return tick, nil
	}
	if tick.Failing && k.term.device.UsesProbes() {
		tick.Err = health.ProbesLost.Errorf("%w (bmv2 answers only if its --cpu-port is the program's, by default 510)", tick.Err)
	}
	code := driver.Code(tick.Err)
	if code == codes.PermissionDenied || code == codes.FailedPrecondition || tick.Failing && tick.Silence > callTimeout {
		return tick, tick.Err
	}
	return tick, context.Cause(k.term.ctx)
}

func (k *ticker) Now() time.Duration { return time.Since(epoch) }

func (k *ticker) Sample(wantProb bool, timeout time.Duration) (loop.Samples, error) {
	sampler := k.steady
	if wantProb {
		sampler = k.resuming
	}
	k.deadline = time.Now().Add(timeout)
	ctx, cancel := context.WithDeadline(k.term.ctx, k.deadline)
	defer cancel()
	readings, fresh, err := sampler.Sample(ctx)
	return loop.Samples{Readings: readings, Fresh: fresh, HasProb: wantProb || k.term.device.UsesProbes()}, err
}

func (k *ticker) Events(port uint32) (stats.Port, error) {
	ctx, cancel := context.WithDeadline(k.term.ctx, k.deadline)
	defer cancel()
	return k.term.device.Events(ctx, port)
}

// Store has a longer timeout than Sample, because giving up would not undo the write.
func (k *ticker) Store(words []binding.Word) error {
	ctx, cancel := context.WithTimeout(k.term.ctx, callTimeout)
	defer cancel()
	return k.term.device.Store(ctx, words)
}
