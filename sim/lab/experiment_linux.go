package lab

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	// readyPatience bounds the wait for a switch to come under control.
	readyPatience = 30 * time.Second
	// minSampleGap keeps a fine series from making the lab read counters and little else.
	minSampleGap = 10 * time.Millisecond
	progressGap  = 100 * time.Millisecond
)

// experiment is one run, inside the namespaces.
type experiment struct {
	job
	network    *testbed.Network
	bottleneck bottleneck
	control    *control
	meter      *testbed.Meter
	tally      *tally
	capture    *capture

	senders []scenario.Sender
	flows   []testbed.Flow // nil until started
	// playing is cancelled at the end of the scenario, which aborts the open web transfers.
	playing context.Context
	// late is the furthest that the timeline has fallen behind.
	late time.Duration
}

// conduct sets up, plays the scenario and sums up.
func conduct(ctx context.Context, work job, out outbox) (*result.Result, error) {
	e := &experiment{job: work, senders: work.Scenario.Senders(), tally: newTally(work.Scenario)}
	e.flows = make([]testbed.Flow, len(e.senders))
	if err := e.setUp(ctx, out); err != nil {
		return nil, e.explain(err)
	}
	stopWatching, err := testbed.WatchStalls()
	if err != nil {
		return nil, err
	}
	started := e.tally.begin()
	playing, end := context.WithCancel(ctx)
	e.playing = playing
	err = cmp.Or(e.bottleneck.begin(started), e.play(ctx, started, e.timeline(out)))
	end()
	if err != nil {
		return nil, e.explain(err)
	}
	stalled := stopWatching()
	e.control.stop()
	balance, err := e.drain(ctx)
	if err != nil {
		return nil, e.explain(err)
	}
	return e.sumUp(started, balance, stalled)
}

func (e *experiment) setUp(ctx context.Context, out outbox) (err error) {
	largest := slices.MaxFunc(e.senders, func(a, b scenario.Sender) int { return cmp.Compare(a.PacketSize, b.PacketSize) })
	entries, hosts, err := planRoutes(e.Scenario, e.Program)
	if err != nil {
		return err
	}
	if e.network, err = testbed.NewNetwork(testbed.Layout{Hosts: &hosts, MTU: largest.PacketSize}); err != nil {
		return err
	}
	if e.On == onBmv2 {
		e.bottleneck, err = startBmv2(ctx, e.Scenario, e.Program)
	} else {
		e.bottleneck, err = startEmbedded(e.Scenario, e.Program, e.tally)
	}
	if err != nil {
		return err
	}
	if err := installEntries(ctx, e.Program, entries); err != nil {
		return err
	}
	e.control = newControl(e.job)
	if err := e.control.start(ctx); err != nil {
		return err
	}
	if err := e.control.awaitReady(ctx); err != nil {
		return err
	}
	if e.meter, err = testbed.OpenMeter(ctx, e.Program); err != nil {
		return err
	}
	e.capture, err = startCapture(e, out)
	return err
}

// explain gives the switch's exit as the cause of an error, if the switch has died.
func (e *experiment) explain(err error) error {
	if e.bottleneck == nil {
		return err
	}
	return cmp.Or(e.bottleneck.failure(), err)
}

// event is something to do at a time of the run.
type event struct {
	at time.Duration
	do func(context.Context) error
}

// timeline lists a run's events in order.
func (e *experiment) timeline(out outbox) []event {
	s := e.Scenario
	var events []event
	add := func(at time.Duration, do func(context.Context) error) {
		if at <= s.Duration {
			events = append(events, event{at, do})
		}
	}
	// A sample covers the time before it, so it goes first among events at the same time.
	for _, at := range e.sampleTimes() {
		add(at, func(ctx context.Context) error { return e.sample(ctx, at) })
	}
	for _, step := range s.Link.Steps {
		if s.Link.Trace != "" || step.Rate == 0 {
			continue
		}
		add(step.At, func(ctx context.Context) error {
			return errors.Join(e.bottleneck.setRate(ctx, step.Rate), e.control.setRate(step.Rate))
		})
	}
	if s.Controller.Stop > 0 {
		add(s.Controller.Stop, func(context.Context) error { e.control.stop(); return nil })
	}
	if s.Controller.Restart > 0 {
		add(s.Controller.Restart, e.control.start)
	}
	for i, sender := range e.senders {
		add(sender.Start, func(context.Context) (err error) {
			if sender.CC == scenario.Web {
				random := rand.New(rand.NewPCG(s.Seed, uint64(i)+1))
				e.flows[i], err = e.network.StartWeb(e.playing, i, sender.Flow, random, transfers{e.tally, i})
			} else {
				e.flows[i], err = e.network.Start(i, sender.Flow)
			}
			return err
		})
		add(sender.Stop, func(context.Context) error { e.flows[i].Stop(); return nil })
	}
	for at := progressGap; at < s.Duration+progressGap; at += progressGap {
		elapsed := min(at, s.Duration)
		add(elapsed, func(context.Context) error { out.progress(elapsed); return nil })
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return events
}

// sampleTimes returns the ends of the series' intervals and of the summaries.
func (e *experiment) sampleTimes() []time.Duration {
	times := slices.Clone(e.tally.recorder.Cuts()[1:])
	interval := e.Scenario.SeriesInterval()
	step := interval * ((minSampleGap + interval - 1) / interval)
	for at := step; at < e.Scenario.Duration; at += step {
		times = append(times, at)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

func (e *experiment) play(ctx context.Context, started time.Time, events []event) error {
	for _, event := range events {
		time.Sleep(time.Until(started.Add(event.at)))
		e.late = max(e.late, time.Since(started)-event.at)
		if err := event.do(ctx); err != nil {
			return err
		}
	}
	return nil
}

// sample records what has happened since the last one, dated just before at.
func (e *experiment) sample(ctx context.Context, at time.Duration) error {
	at--
	counts, err := e.bottleneck.read(ctx, e.meter, e.control)
	if err != nil {
		return err
	}
	e.tally.addCounters(at, counts, e.bottleneck.timesPackets())
	if prob, ok := e.control.probability(); ok {
		e.tally.addProbability(at, prob)
	}
	for i, flow := range e.flows {
		if flow != nil {
			e.tally.addLost(at, i, flow.Lost())
		}
	}
	return nil
}

// drain lets the queues empty, so that every packet can be accounted for.
func (e *experiment) drain(ctx context.Context) (testbed.Balance, error) {
	gap, err := e.bottleneck.hurry()
	if err != nil {
		return testbed.Balance{}, err
	}
	balance, err := e.network.Settle(ctx, e.meter, gap)
	for _, flow := range e.flows {
		err = errors.Join(err, flow.Close())
	}
	return balance, err
}
