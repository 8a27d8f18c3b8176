package cc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var laws = []string{"reno", "cubic", "dctcp", "prague", "scalable"}

type fate int

const (
	passed fate = iota
	marked
	dropped
)

// every hits each nth packet, as the steady-state equations assume.
func every(n uint64, hit fate) func(uint64) fate {
	return func(number uint64) fate {
		if number%n == n-1 {
			return hit
		}
		return passed
	}
}

func atRandom(p float64, hit fate) func(uint64) fate {
	random := rand.New(rand.NewPCG(1, 2))
	return func(uint64) fate {
		if random.Float64() < p {
			return hit
		}
		return passed
	}
}

func dropping(numbers ...uint64) func(uint64) fate {
	return func(number uint64) fate {
		if slices.Contains(numbers, number) {
			return dropped
		}
		return passed
	}
}

// path joins a sender to a receiver with a fixed RTT and no limit on the rate.
type path struct {
	sender   *Sender
	receiver Receiver
	rtt, now time.Duration
	fate     func(number uint64) fate
	acks     []timedAck
	// sent holds the time of each packet.
	sent []time.Duration
}

type timedAck struct {
	at  time.Duration
	ack Ack
}

func newPath(t *testing.T, law string, rtt time.Duration, fate func(uint64) fate) *path {
	t.Helper()
	sender, err := NewSender(law)
	require.NoError(t, err)
	sender.Connect(rtt)
	return &path{sender: sender, rtt: rtt, fate: fate}
}

func (p *path) runUntil(done func() bool) {
	for !done() {
		for len(p.acks) > 0 && p.acks[0].at <= p.now {
			p.sender.Acknowledge(p.now, p.acks[0].ack)
			p.acks = p.acks[1:]
			p.send()
		}
		p.send()
		if p.receiver.Deadline() <= p.now {
			p.acknowledge()
		}
		next := min(p.sender.Wake(), p.receiver.Deadline())
		if len(p.acks) > 0 {
			next = min(next, p.acks[0].at)
		}
		if next == Never || done() {
			return
		}
		p.now = next
	}
}

func (p *path) send() {
	for p.sender.Ready(p.now) {
		data := p.sender.Send(p.now)
		p.sent = append(p.sent, p.now)
		fate := p.fate(data.Number)
		if fate != dropped && p.receiver.Receive(p.now, data, fate == marked) {
			p.acknowledge()
		}
	}
}

func (p *path) acknowledge() { p.acks = append(p.acks, timedAck{p.now + p.rtt, p.receiver.Ack(p.now)}) }

func (p *path) runPackets(count int) { p.runUntil(func() bool { return len(p.sent) >= count }) }

// meanWindow returns the packets sent per RTT over the second half of a run.
func (p *path) meanWindow(packets int) float64 {
	p.runPackets(packets)
	return float64(packets/2) * p.rtt.Seconds() / (p.sent[packets-1] - p.sent[packets/2]).Seconds()
}

// The equations leave out the round of recovery, in which no window grows, and
// Cubic's fast convergence. Those cost up to 14%.
func TestEachControlFollowsItsSteadyStateEquation(t *testing.T) {
	if testing.Short() {
		t.Skip("takes millions of packets")
	}
	const ms = time.Millisecond
	reno := func(p float64, _ time.Duration) float64 { return math.Sqrt(1.5 / p) }
	halfReno := func(p float64, _ time.Duration) float64 { return math.Sqrt(0.75 / p) }
	// Equation 4 of PI2 Parameters, times the RTT.
	cubic := func(p float64, rtt time.Duration) float64 {
		return math.Pow(0.4*3.7/1.2, 0.25) * math.Pow(rtt.Seconds()/p, 0.75)
	}
	dctcp := func(p float64, _ time.Duration) float64 { return 2 / p }
	// A cut of alpha/2 comes once in a round plus the wait for the next of its x
	// marks, so x/2 = 1 + 1/x.
	prague := func(p float64, rtt time.Duration) float64 {
		return (1 + math.Sqrt(3)) / p * min(1, rtt.Seconds()/referenceRTT.Seconds())
	}
	scalable := func(p float64, _ time.Duration) float64 { return 0.01 / (0.125 * p) }
	for _, c := range []struct {
		name, law string
		rtt       time.Duration
		p         float64
		hit       fate
		random    bool
		window    func(float64, time.Duration) float64
	}{
		{"reno", "reno", 20 * ms, 1e-3, dropped, false, reno},
		{"reno at a tenth of the loss", "reno", 20 * ms, 1e-4, dropped, false, reno},
		{"reno with ECN", "reno", 20 * ms, 1e-3, marked, false, reno},
		{"reno counting Acks", AckCountingReno, 20 * ms, 1e-4, dropped, false, halfReno},
		{"cubic in its Reno-friendly region", "cubic", 10 * ms, 1e-3, dropped, false, reno},
		{"cubic with ECN", "cubic", 10 * ms, 1e-4, marked, false, reno},
		{"cubic at a long RTT", "cubic", 200 * ms, 1e-4, dropped, false, cubic},
		{"cubic at a high rate", "cubic", 100 * ms, 2e-5, dropped, false, cubic},
		{"dctcp", "dctcp", 20 * ms, 0.01, marked, true, dctcp},
		{"dctcp at ten times the marks", "dctcp", 20 * ms, 0.1, marked, true, dctcp},
		{"dctcp under loss", "dctcp", 20 * ms, 1e-3, dropped, false, reno},
		{"prague", "prague", 50 * ms, 0.01, marked, true, prague},
		{"prague at a short RTT", "prague", 5 * ms, 0.01, marked, true, prague},
		{"prague with under a packet in flight", "prague", ms / 2, 0.1, marked, true, prague},
		{"prague under loss", "prague", 50 * ms, 1e-3, dropped, false, reno},
		{"scalable", "scalable", 20 * ms, 2e-4, dropped, false, scalable},
		{"scalable with ECN", "scalable", 20 * ms, 1e-3, marked, false, scalable},
	} {
		t.Run(c.name, func(t *testing.T) {
			fate := every(uint64(math.Round(1/c.p)), c.hit)
			if c.random {
				fate = atRandom(c.p, c.hit)
			}
			p := newPath(t, c.law, c.rtt, fate)
			want := c.window(c.p, c.rtt)
			p.sender.window.threshold = want
			got := p.meanWindow(max(int(40/c.p), 200_000))
			t.Logf("window %.4g, equation %.4g", got, want)
			assert.InEpsilon(t, want, got, 0.15)
		})
	}
}

func TestSlowStartDoublesTheWindowEachRound(t *testing.T) {
	for _, law := range []string{"reno", "cubic", "dctcp", "scalable"} {
		p := newPath(t, law, 10*time.Millisecond, dropping())
		p.runPackets(10 + 20 + 40 + 80)
		assert.Equal(t, 3*p.rtt, p.sent[149], law)
		assert.Len(t, p.sent, 150, law)
	}
}

func TestPragueSpacesItsPacketsEvenly(t *testing.T) {
	p := newPath(t, "prague", 30*time.Millisecond, every(20, marked))
	p.runPackets(20_000)
	mean := (p.sent[19_999] - p.sent[10_000]) / 9_999
	for i := 10_000; i < 20_000; i++ {
		require.InEpsilon(t, float64(mean), float64(p.sent[i]-p.sent[i-1]), 0.2)
	}
}

func TestSeveralLossesInOneWindowCostOneReductionAndOneRound(t *testing.T) {
	finish := func(lost ...uint64) *path {
		p := newPath(t, "reno", 10*time.Millisecond, dropping(lost...))
		p.sender.Packets, p.sender.window = 400, window{size: 80, threshold: 80}
		p.runUntil(p.sender.Done)
		require.True(t, p.sender.Done())
		assert.Len(t, p.sent, 400+len(lost), "only what was lost is sent again")
		return p
	}
	one, several := finish(10), finish(10, 11, 30, 50, 70)
	assert.InDelta(t, 41, one.sender.window.threshold, 1)
	assert.Equal(t, one.sender.window.threshold, several.sender.window.threshold)
	assert.LessOrEqual(t, several.now, one.now+one.rtt+AckDelay)
}

func TestALostTailIsProbedLongBeforeATimeout(t *testing.T) {
	p := newPath(t, "cubic", 10*time.Millisecond, dropping(3, 4))
	p.sender.Packets = 5
	p.runUntil(p.sender.Done)
	assert.True(t, p.sender.Done())
	assert.Less(t, p.now, minTimeoutMargin/2)
}

func TestTimeoutsDoubleUntilThePathComesBack(t *testing.T) {
	for _, law := range laws {
		var p *path
		p = newPath(t, law, 10*time.Millisecond, func(number uint64) fate {
			if number >= 100 && p.now < 5*time.Second {
				return dropped
			}
			return passed
		})
		p.sender.Packets = 1000
		p.runUntil(p.sender.Done)
		require.True(t, p.sender.Done(), law)
		var gaps []time.Duration
		for i := 1; i < len(p.sent); i++ {
			gap := p.sent[i] - p.sent[i-1]
			if gap > 100*time.Millisecond {
				gaps = append(gaps, gap)
			}
		}
		require.Len(t, gaps, 5, law)
		for i, gap := range gaps {
			assert.InEpsilon(t, float64(210*time.Millisecond<<i), float64(gap), 0.06, law)
		}
	}
}

func TestATransferSurvivesAnyPatternOfLossAndMarks(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		loss, marks := random.Float64()/2, random.Float64()
		p := newPath(t, laws[seed%5], time.Duration(1+random.IntN(1e8)), func(uint64) fate {
			switch {
			case random.Float64() < loss:
				return dropped
			case random.Float64() < marks:
				return marked
			}
			return passed
		})
		p.sender.Packets = 1 + random.Uint64N(500)
		p.runUntil(p.sender.Done)
		require.True(t, p.sender.Done(), "seed %d", seed)
		require.Positive(t, p.sender.Window(), "seed %d", seed)
	}
}

func TestSlightReorderingIsNotTakenForLoss(t *testing.T) {
	p := newPath(t, "reno", 10*time.Millisecond, dropping(4))
	p.send()
	p.receiver, p.acks = Receiver{}, nil
	for _, number := range []uint64{0, 1, 2, 3, 5, 6, 4, 7, 8, 9} {
		p.receiver.Receive(0, Data{Number: number}, false)
		p.sender.Acknowledge(p.rtt, p.receiver.Ack(0))
	}
	assert.InDelta(t, 20, p.sender.Window(), 0)
	assert.Zero(t, p.sender.inFlight())
}

func TestAnImpossibleAckChangesNothing(t *testing.T) {
	p := newPath(t, "dctcp", 10*time.Millisecond, dropping())
	p.runPackets(30)
	before := p.sender.state
	for _, ack := range []Ack{{}, before.ack, {Highest: 1000, Received: 20}, {Highest: 20, Received: 1000}, {Highest: 20, Received: 20, Marked: 19}} {
		p.sender.Acknowledge(p.now, ack)
		assert.Equal(t, before, p.sender.state, "%+v", ack)
	}
}

func TestTheReceiverDelaysOnlyAcksThatBringNoNews(t *testing.T) {
	var r Receiver
	receive := func(number uint64, ce bool) bool {
		due := r.Receive(time.Second, Data{Number: number, Sent: time.Minute}, ce)
		if due {
			r.Ack(time.Second)
		}
		return due
	}
	for number := range uint64(firstQuickAcks) {
		require.True(t, receive(number, false))
	}
	assert.Equal(t, Never, r.Deadline())
	assert.Equal(t, []bool{false, true}, []bool{receive(16, false), receive(17, false)})
	assert.True(t, receive(18, true), "CE begins")
	assert.True(t, receive(19, false), "CE ends")
	assert.False(t, receive(20, false))
	assert.Equal(t, time.Second+AckDelay, r.Deadline())
	assert.Equal(t, Ack{Highest: 20, Received: 21, Marked: 1, Echo: time.Minute + AckDelay}, r.Ack(r.Deadline()))
	assert.True(t, receive(22, false), "a gap")
}

func TestAnUnknownControlIsRefusedByName(t *testing.T) {
	_, err := NewSender("bbr")
	assert.ErrorContains(t, err, `"bbr"`)
}
