package controlplane

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
)

// ticker runs the ports of one switch that share a period. A tick is one read
// and one write, however many ports there are. It logs nothing and reads no
// statistics, so that neither can hold it up.
type ticker struct {
	term   *term
	period time.Duration
	loops  []*portLoop
	// resuming also reads pi2_prob, which steady has no need of.
	steady, resuming *driver.Sampler

	updated []*portLoop
	words   []driver.Word
}

func newTicker(t *term, period time.Duration, loops []*portLoop) *ticker {
	fields, ports := binding.FieldQueue, make([]uint32, len(loops))
	for i, loop := range loops {
		ports[i] = loop.number
		if loop.config.RateEstimator {
			fields |= binding.FieldBacklog
		}
	}
	return &ticker{
		term: t, period: period, loops: loops,
		steady:   t.device.NewSampler(ports, fields),
		resuming: t.device.NewSampler(ports, fields|binding.FieldProb),
	}
}

// epoch is the origin of all ticks, and of the times that trackers are given.
var epoch = time.Now()

func (k *ticker) now() time.Duration { return time.Since(epoch) }

// tickAfter returns the first time after t at which a tick is due.
func (k *ticker) tickAfter(t time.Duration) time.Duration {
	shift := time.Duration(k.term.phase * float64(k.period))
	return ((t+shift)/k.period+1)*k.period - shift
}

// run keeps to a fixed grid, so that lateness never adds up and
// a reload does not shift the ticks.
func (k *ticker) run(retire <-chan struct{}) {
	due := k.tickAfter(k.now())
	if k.needsResuming() {
		due = k.now()
	}
	timer := time.NewTimer(due - k.now())
	defer timer.Stop()
	for lastGood := due; ; timer.Reset(due - k.now()) {
		select {
		case <-timer.C:
		case <-retire:
			return
		case <-k.term.ctx.Done():
			return
		}
		start := k.now()
		err := k.tick()
		end := k.now()
		if k.term.ctx.Err() != nil {
			return
		}
		if len(k.updated) > 0 || err == nil {
			lastGood = end
		}
		silence := end - lastGood
		if err != nil && (isFatal(err) || silence > max(callTimeout, 8*k.period)) {
			k.term.fail(k.explain(err))
			return
		}
		k.term.record.ticked(tickReport{
			access: access(k.term.device), updated: k.updated, latency: end - start, err: err,
			skipped: uint64((start - due) / k.period), late: start-due > k.period/2, failing: silence > 8*k.period,
		})
		due = k.tickAfter(start)
	}
}

// isFatal reports whether the session must be made anew: the switch has lost
// its pipeline, or no longer takes this client for its primary.
func isFatal(err error) bool {
	code := driver.Code(err)
	return code == codes.PermissionDenied || code == codes.FailedPrecondition
}

func (k *ticker) explain(err error) error {
	if k.term.device.UsesProbes() {
		return fmt.Errorf("%w (bmv2 answers only if started with --cpu-port 510)", err)
	}
	return err
}

func (k *ticker) needsResuming() bool {
	now := k.now()
	return slices.ContainsFunc(k.loops, func(loop *portLoop) bool { return !loop.inStep(now) })
}

// timeout is the longest wait for a sample. It leaves time to try again before
// the default watchdog expires, and a sample that old would do more harm than good.
func (k *ticker) timeout() time.Duration { return max(3*k.period, 30*time.Millisecond) }

// tick samples, updates and writes at once: holding the write until the next
// tick would cost the default loop all of its gain margin.
func (k *ticker) tick() error {
	k.updated, k.words = k.updated[:0], k.words[:0]
	sampler, hasProb := k.steady, k.term.device.UsesProbes()
	if k.needsResuming() {
		sampler, hasProb = k.resuming, true
	}
	ctx, cancel := context.WithTimeout(k.term.ctx, k.timeout())
	defer cancel()
	readings, fresh, sampleErr := sampler.Sample(ctx)

	now := k.now()
	for i, loop := range k.loops {
		if fresh[i] && loop.step(ctx, k.term.device, &readings[i], hasProb, now) {
			k.updated = append(k.updated, loop)
			k.words = append(k.words, driver.Word{Port: loop.number, Value: loop.word})
		}
	}
	return cmp.Or(k.store(), sampleErr)
}

// store waits longer than a sample does: giving up would not undo the write.
func (k *ticker) store() error {
	ctx, cancel := context.WithTimeout(k.term.ctx, callTimeout)
	defer cancel()
	err := k.term.device.Store(ctx, k.words)
	if err != nil {
		// A law whose output goes nowhere would wind up. Start from the switch's word again.
		for _, loop := range k.updated {
			loop.resumed = false
		}
		k.updated = k.updated[:0]
	}
	return err
}
