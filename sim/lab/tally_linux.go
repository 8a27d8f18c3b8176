package lab

import (
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/audit"
	"github.com/pi2-aqm/pi2/sim/internal/record"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch"
)

// ethernetBytes is what a P4 counter adds to the IP bytes of each of the lab's packets.
const ethernetBytes = 14

// bareSegmentBytes is the most that IPv4 and TCP take with no data.
const bareSegmentBytes = 60

// tally feeds the recorder, from the switch's data path, the tap and the samples.
type tally struct {
	link    *scenario.Link
	senders []scenario.Sender

	mu       sync.Mutex
	recorder *record.Recorder
	audit    audit.Audit
	started  time.Time
	counters stats.Port // as last read
	lost     []uint64   // by flow, the most so far
	// unaudited counts the flows' packets that audit was not shown.
	unaudited int64
	// guessed is set once a mean delay has had to be taken from a histogram.
	guessed bool
}

func newTally(s *scenario.Scenario) *tally {
	return &tally{link: &s.Link, senders: s.Senders(), recorder: record.New(s), lost: make([]uint64, len(s.Senders()))}
}

// begin starts the run's clock.
func (t *tally) begin() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.started = time.Now()
	return t.started
}

// addDeparture takes a packet of the embedded switch.
func (t *tally) addDeparture(d softswitch.Departure) {
	if d.Port != testbed.OutPort {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	at := d.Time.Sub(t.started)
	flow := t.addFrame(at, d.Frame)
	t.recorder.Depart(&record.Departure{
		Start: at, End: at + units.Rate(t.link.RateAt(at)).Time(t.link.LineBytes(d.Size)),
		Sojourn: d.Sojourn, Queue: d.Queue, Flow: flow, Bytes: d.Size,
	})
}

// addArrival takes a frame from the tap, and its time in the switch if that is known.
func (t *tally) addArrival(m netlab.Message, transit time.Duration, timed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// The kernel's stamp is on the wall clock. Only its age is used, so that a step of
	// that clock misplaces a few packets and not all that follow.
	now := time.Now()
	at := now.Sub(t.started) - now.Sub(m.Arrived)
	flow := t.addFrame(at, m.Data)
	if flow >= 0 && timed {
		t.recorder.AddFlowDelay(at, flow, transit)
	}
}

// addFrame counts a frame for its flow and returns the flow's number, or -1.
func (t *tally) addFrame(at time.Duration, frame []byte) int {
	packet := testbed.Identify(frame)
	// A program of the user's may have rewritten the port.
	if packet.Flow < 0 || packet.Flow >= len(t.lost) {
		return -1
	}
	// The kernel sends some bare TCP segments, such as resets, without the flow's DSCP.
	if packet.Bytes > bareSegmentBytes {
		t.audit.See(frame, &t.senders[packet.Flow].Flow)
	} else {
		t.unaudited++
	}
	counts := record.FlowCounts{Delivered: 1, Bytes: int64(packet.Bytes)}
	if packet.Marked {
		counts.Marked = 1
	}
	t.recorder.AddFlow(at, packet.Flow, counts)
	return packet.Flow
}

// transfers records those of one web flow.
type transfers struct {
	*tally
	flow int
}

func (t transfers) Begin(at time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recorder.Begin(at.Sub(t.started), t.flow)
}

func (t transfers) Complete(began, ended time.Time, bytes int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recorder.Complete(began.Sub(t.started), ended.Sub(t.started), t.flow, bytes)
}

func (t *tally) addLost(at time.Duration, flow int, total uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if total > t.lost[flow] {
		t.recorder.AddFlow(at, flow, record.FlowCounts{Lost: int64(total - t.lost[flow])})
		t.lost[flow] = total
	}
}

func (t *tally) addProbability(at time.Duration, prob float64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recorder.Probability(at, prob)
}

// addCounters records the change in the switch's counters. timed says that addDeparture has
// recorded each forwarded packet already.
func (t *tally) addCounters(at time.Duration, now stats.Port, timed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.addQueue(at, record.L, now.L, t.counters.L, timed)
	t.addQueue(at, record.C, now.C, t.counters.C, timed)
	t.counters = now
}

func (t *tally) addQueue(at time.Duration, queue int, now, before stats.Queue, timed bool) {
	change := now.Sub(before)
	counts := record.Counts{
		Arrived: int64(change.Arrived()), Marked: int64(change.Marked),
		Dropped: int64(change.Dropped()), DroppedAtLimit: int64(change.DroppedAtLimit),
		Redirected: int64(change.Redirected), Fallback: int64(change.Fallback),
	}
	if !timed {
		counts.Forwarded = int64(change.Forwarded)
		counts.Bytes = int64(change.ForwardedBytes) - ethernetBytes*counts.Forwarded
		sum := time.Duration(change.Delay.Seconds * float64(time.Second))
		if lacksSum(now.Delay) || lacksSum(before.Delay) {
			change.Delay.Seconds, t.guessed = 0, true
			sum = change.Delay.Mean() * time.Duration(change.Delay.Count())
		}
		t.recorder.AddDelays(at, queue, binsOf(change.Delay), sum)
	}
	t.recorder.Add(at, queue, counts)
}

func lacksSum(h stats.Histogram) bool { return h.Seconds == 0 && h.Count() > 0 }

func binsOf(h stats.Histogram) []record.Bin {
	bins := make([]record.Bin, len(h.Counts))
	for i, count := range h.Counts {
		// The last bin has no end, and is taken to be as wide as the pattern would make it.
		bins[i] = record.Bin{Low: stats.BinStart(i), High: stats.BinStart(i + 1), Count: int64(count)}
	}
	return bins
}
