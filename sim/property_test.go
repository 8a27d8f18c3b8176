package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Everything that a draw disturbs is over by calm. Its last seconds are judged.
const (
	calm       = 5 * time.Second
	judgedFrom = 13 * time.Second
	drawnEnd   = 18 * time.Second
	// drawnPackets bounds what a draw offers, and so its cost.
	drawnPackets = 200_000
)

// drawn is a random scenario, with what its judge needs to know.
type drawn struct {
	*scenario.Scenario
	packetSize int
	// flooded says that a flood lasts to the end, and everFlooded that there is one at all.
	flooded, everFlooded bool
	// burstInC is the longest burst of a lasting flood in C, or 0 if there is none.
	burstInC   int
	responsive int
	classic    bool
}

type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

// between draws evenly on a logarithmic scale.
func (d dice) between(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

func (d dice) time(low, high time.Duration) time.Duration {
	return time.Duration(d.between(float64(low), float64(high))).Round(time.Microsecond)
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func draw(seed uint64) drawn {
	d := dice{rand.New(rand.NewPCG(seed, 12))}
	s := drawn{Scenario: scenario.New(), packetSize: pick(d, 1500, 1500, 1500, 200, 9000)}
	s.Name, s.Seed, s.Duration, s.Interval = fmt.Sprint("draw ", seed), seed, drawnEnd, 500*time.Millisecond
	s.Windows = []scenario.Window{{Name: "end", From: judgedFrom, To: drawnEnd}}
	s.AQM = aqm.Default(pick(d, aqm.DualPI2, aqm.DualPI2, aqm.DualPI2, aqm.PI2, aqm.PIE))
	s.Controller.Delay = d.time(100*time.Microsecond, 8*time.Millisecond)
	if d.chance(0.25) {
		s.Controller.Stop = d.time(100*time.Millisecond, calm/2)
		if d.chance(0.6) {
			s.Controller.Restart = s.Controller.Stop + d.time(time.Millisecond, calm/2)
		}
	}

	load := 0.0
	s.everFlooded = d.chance(0.6)
	if s.everFlooded {
		load = d.between(1.05, 20)
	}
	// Unguarded, PIE lets a second of a flood in, and needs load seconds to send that.
	s.AQM.Guard = s.AQM.Guard || load > 4
	// The slowest link is 1 Mb/s of ordinary packets.
	packetBits := 8 * float64(s.packetSize)
	slowest, fastest := 1e6/12e3*packetBits, drawnPackets/drawnEnd.Seconds()/(1+load)*packetBits
	rate := math.Round(d.between(max(slowest, 1e6), max(fastest, 1e6)))
	s.Link = scenario.Link{Rate: rate, RTT: d.time(2*time.Millisecond, 100*time.Millisecond)}
	if d.chance(0.3) {
		s.Link.Rate = math.Round(max(rate*d.between(0.1, 10), slowest))
		s.Link.Steps = []scenario.Step{{At: d.time(time.Second, calm), Rate: rate}}
	}
	if s.everFlooded {
		s.addFloods(d, load, rate)
	}
	if !s.everFlooded || d.chance(0.5) {
		s.addResponsive(d)
	}
	return s
}

func (s *drawn) add(flow scenario.Flow) {
	flow.PacketSize = s.packetSize
	s.Flows = append(s.Flows, flow)
}

func (s *drawn) addFloods(d dice, load, rate float64) {
	s.flooded = d.chance(0.7)
	share := pick(d, 1, 1, d.between(0.02, 0.98))
	for _, part := range []float64{share, 1 - share} {
		if part == 0 {
			continue
		}
		flood := scenario.NewFlow(scenario.CBR)
		flood.Rate, flood.Burst = math.Ceil(part*load*rate), pick(d, 1, 1, 1, 4)
		flood.ECN = pick(d, scenario.NotECT, scenario.ECT0, scenario.ECT1, scenario.CE)
		flood.Start = d.time(time.Millisecond, calm/2)
		if !s.flooded {
			flood.Stop = flood.Start + d.time(10*time.Millisecond, calm/2)
		} else if flood.ECN == scenario.NotECT || flood.ECN == scenario.ECT0 {
			s.burstInC = max(s.burstInC, flood.Burst)
		}
		s.add(flood)
	}
}

func (s *drawn) addResponsive(d dice) {
	for range 1 + d.IntN(3) {
		flow := scenario.NewFlow(pick(d, scenario.Prague, scenario.Prague, scenario.DCTCP, scenario.Cubic, scenario.Cubic, scenario.Reno))
		flow.Count, flow.Start = pick(d, 1, 1, 2, 5), d.time(time.Millisecond, calm/2)
		s.responsive += flow.Count
		s.classic = s.classic || flow.CC.IsClassic()
		s.add(flow)
	}
}

// eachDraw tests the draws from 1 to last. PI2_DRAWS=5000 searches further, and PI2_DRAWS=N-N runs draw N alone.
func eachDraw(t *testing.T, last int, test func(t *testing.T, seed uint64)) {
	first := 1
	if testenv.Quick() {
		last = 3
	}
	text := os.Getenv("PI2_DRAWS")
	if text != "" {
		from, to, isRange := strings.Cut(text, "-")
		if !isRange {
			from, to = "1", from
		}
		var err error
		first, err = strconv.Atoi(from)
		require.NoError(t, err)
		last, err = strconv.Atoi(to)
		require.NoError(t, err)
	}
	for seed := first; seed <= last; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			test(t, uint64(seed))
		})
	}
}

func TestRandomScenariosKeepTheirPromises(t *testing.T) {
	eachDraw(t, 60, func(t *testing.T, seed uint64) {
		s := draw(seed)
		r, err := Run(t.Context(), s.Scenario, Options{})
		require.NoError(t, err)
		s.judge(t, r)
		if t.Failed() {
			text, err := yamlfile.Marshal(s.Scenario)
			require.NoError(t, err)
			t.Logf("pi2 run takes this:\n%s", text)
		}
	})
}

func (s drawn) judge(t *testing.T, r *result.Result) {
	end, rate := r.Windows["end"], s.Link.RateAt(drawnEnd)
	config := s.PortAQM().ForLink(rate, 0)
	target, packet := units.Milliseconds(config.Target), units.Milliseconds(units.Rate(rate).Time(s.packetSize))
	controlled := s.Controller.Stop == 0 || s.Controller.Restart > 0
	l, c := r.Queues.L, r.Queues.C

	assert.Zero(t, r.UnexplainedLoss, "accounted")
	assert.InDelta(t, l.Arrived+c.Arrived, l.Forwarded+c.Forwarded+l.Dropped+c.Dropped, float64(s.AQM.Limit), "accounted")

	// stretch is how much longer C takes if L uses all of the link that it may.
	stretch := 1.0
	if l.Arrived > 0 {
		stretch = 100 / float64(s.AQM.ClassicProtection)
	}
	if s.AQM.Guard {
		// The last two packets of a queue are never discarded.
		slowest := s.PortAQM().ForLink(min(rate, s.Link.Rate), 0)
		level, slowestPacket := units.Milliseconds(slowest.GuardLevels().Usual), packet*max(1, rate/s.Link.Rate)
		assert.Less(t, l.Delay.Max, level+3*slowestPacket/0.9, "bounded in L")
		assert.Less(t, c.Delay.Max, level+3*slowestPacket*stretch, "bounded in C")
		assert.Zero(t, l.DroppedAtLimit+c.DroppedAtLimit, "bounded short of the limit")
	}

	// A queue's mean is judged only if it carries enough packets to have one.
	for name, queue := range map[string]result.Queue{"L": end.Queues.L, "C": end.Queues.C} {
		if queue.Forwarded < 50 {
			continue
		}
		// min_backlog is two packets, served at the queue's own rate, and so is the smallest window.
		floor := packet * (3*max(1, min(stretch, rate/1e6/queue.Throughput)) + 2*float64(s.responsive))
		switch {
		case !controlled && s.AQM.Guard:
			assert.Less(t, queue.Delay.Mean, 3*target*stretch+floor, "settles alone in %s", name)
		case controlled && s.flooded:
			assert.Less(t, queue.Delay.Mean, 1.15*target+floor, "settles in %s", name)
			assert.Less(t, queue.Delay.P99, 3*target+3*floor, "settles in %s, p99", name)
		case controlled:
			// A lone flow's sawtooth may last longer than the window.
			assert.Less(t, queue.Delay.Mean, 2*target+floor, "settles in %s", name)
		}
	}

	switch {
	case s.flooded && 4*packet > target:
		// A queue at its target cannot span the gap between two bursts of a mild flood.
		assert.Greater(t, end.Utilization, 0.9, "used")
	case s.flooded:
		assert.Greater(t, end.Utilization, 0.98, "used")
	case s.responsive == 0 && controlled:
		assert.Less(t, *end.Probability, 0.001, "forgets")
	case end.Utilization < 0.7:
		// Senders may be slow to come back from a time-out, but not because of drops that go on.
		assert.Less(t, end.Queues.L.Dropped+end.Queues.C.Dropped, 5+(end.Queues.L.Arrived+end.Queues.C.Arrived)/10, "used")
	}

	if s.burstInC > 0 && s.AQM.Type.Dual() {
		// C's flood meets the same odds as L's, and the scheduler holds it to no less. When only
		// min_backlog lets packets in, a burst has the odds of one.
		offered := end.Queues.C.Arrived
		fair := float64(offered) / float64(offered+end.Queues.L.Arrived) / float64(s.burstInC)
		assert.Greater(t, end.Queues.C.Throughput*1e6/rate, min(fair, 0.1)/2, "C is served")
	} else if s.classic && !s.everFlooded && s.AQM.Type.Dual() && end.Queues.C.Arrived > 50 {
		assert.Greater(t, end.Queues.C.Forwarded, end.Queues.C.Arrived/3, "C is served")
	}
}
