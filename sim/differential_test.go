package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// contestPackets bounds what one run of a contest carries, and so its cost.
const contestPackets = 60_000

// contest is a random scenario that pi2 and the Linux baseline both run. The link's changes
// are given as a trace, so that pi2 is told only its mean rate.
type contest struct {
	*scenario.Scenario
	kind string
	// gap is the longest wait for a burst or a grant, and pause the longest outage.
	gap, pause time.Duration
	flooded    bool
}

func drawContest(seed uint64) contest {
	d := dice{rand.New(rand.NewPCG(seed, 22))}
	c := contest{Scenario: scenario.New(), flooded: d.chance(0.15)}
	c.Link.RTT = d.time(2*time.Millisecond, 600*time.Millisecond)
	c.Duration = max(15*time.Second, 90*c.Link.RTT).Round(time.Second)
	c.Warmup, c.Interval = c.Duration/3, time.Second

	load := 1.0
	if c.flooded {
		load = d.between(1.05, 10)
	}
	fastest := contestPackets * 12e3 / c.Duration.Seconds() / load * pick(d, 1.0, 1, 1, 4)
	c.Link.Rate = math.Round(d.between(500e3, max(fastest, 1e6)))
	c.kind = pick(d, "smooth", "bursts", "pauses", "bucket", "grants", "trace")
	c.drawLink(d)

	if c.flooded {
		flood := scenario.NewFlow(scenario.CBR)
		flood.Rate, flood.ECN = math.Ceil(load*c.Link.Rate), pick(d, scenario.NotECT, scenario.ECT0, scenario.ECT1)
		flood.Start = d.time(time.Millisecond, c.Duration/2)
		c.Flows = append(c.Flows, flood)
	}
	for range 1 + d.IntN(3) {
		c.Flows = append(c.Flows, c.drawFlow(d))
	}
	return c
}

func (c *contest) drawLink(d dice) {
	link := &c.Link
	step := func(at time.Duration, rate float64) {
		link.Steps = append(link.Steps, scenario.Step{At: at, Rate: rate})
	}
	switch c.kind {
	case "bursts":
		c.gap = d.time(500*time.Microsecond, 10*time.Millisecond)
		burst := d.time(c.gap/8, c.gap)
		link.Steps = inBursts(d, link.Rate, pick(d, c.gap, c.gap/10), c.gap, burst, c.Duration)
	case "pauses":
		c.pause = d.time(20*time.Millisecond, time.Second)
		every := d.time(2*time.Second, c.Duration/2)
		for at := every; at < c.Duration; at += every {
			step(at, 0)
			step(at+c.pause, link.Rate)
		}
	case "trace":
		spread, every := d.between(1.2, 3), d.time(50*time.Millisecond, 5*time.Second)
		for at := time.Duration(0); at < c.Duration; at += every {
			step(at, link.Rate*d.between(1/spread, spread))
		}
	case "bucket":
		link.PeakRate, link.Burst = link.Rate*d.between(1.5, 10), int64(link.Rate/8*d.between(0.05, 4))
	case "grants":
		link.GrantDelay, link.MapInterval = d.time(250*time.Microsecond, 6*time.Millisecond), d.time(250*time.Microsecond, 4*time.Millisecond)
		c.gap = link.GrantDelay + link.MapInterval
	}
	if len(link.Steps) > 0 {
		link.Trace, link.Rate = c.kind, link.Capacity(0, c.Duration)/c.Duration.Seconds()
	}
}

func (c *contest) drawFlow(d dice) scenario.Flow {
	flow := scenario.NewFlow(pick(d, scenario.Prague, scenario.Prague, scenario.Prague, scenario.DCTCP,
		scenario.Cubic, scenario.Cubic, scenario.Reno, scenario.Web, scenario.CBR))
	flow.Start = d.time(time.Millisecond, c.Warmup)
	switch flow.CC {
	case scenario.CBR: // A call or a video.
		flow.Rate, flow.ECN = math.Ceil(c.Link.Rate*d.between(0.02, 0.3)), pick(d, scenario.NotECT, scenario.ECT1)
		flow.Burst = int(max(1, c.Link.Rate/12e3*d.between(0.001, 0.1)))
	case scenario.Web:
		flow.MaxSize = 1e6
		flow.Interarrival = units.Rate(c.Link.Rate).Time(int(d.between(20e3, 200e3)))
	default:
		flow.Count = pick(d, 1, 1, 2, 5)
	}
	return flow
}

func (c contest) String() string {
	var flows []string
	for _, flow := range c.Flows {
		flows = append(flows, fmt.Sprintf("%d %s %s", flow.Count, flow.CC, flow.ECN))
	}
	return fmt.Sprintf("%s link of %v, RTT %v, gap %v, pause %v, flooded %t: %s",
		c.kind, units.Rate(math.Round(c.Link.Rate)), c.Link.RTT, c.gap, c.pause, c.flooded, strings.Join(flows, ", "))
}

// measure is a figure of which less is better.
type measure struct {
	name string
	of   func(*result.Result) float64
	// slack is the difference that does not matter, given the baseline's figure.
	slack func(baseline float64) float64
}

func (c contest) measures() []measure {
	packet := units.Milliseconds(units.Rate(c.Link.Rate).Time(1500))
	delay := func(baseline float64) float64 { return 0.1*baseline + packet }
	return []measure{
		{"loss", func(r *result.Result) float64 {
			return float64(r.Queues.L.Dropped+r.Queues.C.Dropped) / float64(max(r.Queues.L.Arrived+r.Queues.C.Arrived, 1))
		}, func(baseline float64) float64 { return 0.1*baseline + 0.002 }},
		{"idle", func(r *result.Result) float64 { return 1 - r.Utilization }, func(float64) float64 { return 0.02 }},
		{"L", func(r *result.Result) float64 { return r.Queues.L.Delay.P99 }, delay},
		{"C", func(r *result.Result) float64 { return r.Queues.C.Delay.P99 }, delay},
	}
}

// tunedLinux is the baseline with the settings that pi2 derives for the link: the target of a slow link,
// a step of at least two packets, and on top of that the longest gap. Each trades delay for loss or link use.
func (c contest) tunedLinux() aqm.Config {
	config := aqm.Default(aqm.LinuxDualPI2)
	config.Target = aqm.Default(aqm.DualPI2).ForLink(c.Link.Rate, 0).Target
	config.StepThresh.Time = max(config.StepThresh.Time, units.Rate(c.Link.Rate).Time(2*config.MTU)) + c.gap
	return config
}

// losses returns the measures by which pi2 is worse than a rival, by more than the slack and two
// standard errors. It adds seeds for as long as pi2 seems to be.
func (c contest) losses(t *testing.T, rival aqm.Config, measures []measure) (lost []measure, figures string) {
	const leastSeeds, mostSeeds = 2, 12
	var ours, theirs []*result.Result
	run := func(config aqm.Config, seed int) *result.Result {
		s := *c.Scenario
		s.AQM, s.Seed = config, uint64(seed)
		r, err := Run(t.Context(), &s, Options{})
		require.NoError(t, err)
		require.Zero(t, r.UnexplainedLoss)
		return r
	}
	for seed, doubt := 1, true; doubt && seed <= mostSeeds; seed++ {
		ours, theirs = append(ours, run(aqm.Default(aqm.DualPI2), seed)), append(theirs, run(rival, seed))
		if seed < leastSeeds {
			continue
		}
		lost, figures, doubt = nil, "", false
		for _, m := range measures {
			our, ourError := meanAndError(ours, m.of)
			their, theirError := meanAndError(theirs, m.of)
			excess := our - their - m.slack(their)
			doubt = doubt || excess > 0
			if excess > 2*math.Hypot(ourError, theirError) {
				lost, figures = append(lost, m), figures+fmt.Sprintf(" %s %.3g against %.3g;", m.name, our, their)
			}
		}
	}
	return lost, figures
}

func meanAndError(runs []*result.Result, of func(*result.Result) float64) (mean, standardError float64) {
	count, squares := float64(len(runs)), 0.0
	for _, r := range runs {
		mean += of(r) / count
	}
	for _, r := range runs {
		squares += (of(r) - mean) * (of(r) - mean)
	}
	return mean, math.Sqrt(squares / (count - 1) / count)
}

// knownLoss names the kind of a loss that remains against a Linux with pi2's settings, or returns "".
// docs/validation.md gives the reason for each.
func (c contest) knownLoss(m measure) string {
	// Under slowRate the target is less than five packets. Under crowdedRate a few smallest windows fill it.
	const slowRate, crowdedRate = 4e6, 6e6
	slowest := c.Link.Rate
	for _, step := range c.Link.Steps {
		if c.kind == "trace" {
			slowest = min(slowest, step.Rate)
		}
	}
	delay := m.name == "L" || m.name == "C"
	inL := slices.ContainsFunc(c.Flows, func(f scenario.Flow) bool { return f.ECN == scenario.ECT1 })
	keyFrames := slices.ContainsFunc(c.Flows, func(f scenario.Flow) bool { return f.Burst > 1 })
	switch {
	case c.kind == "pauses":
		return "pause"
	case slowest < slowRate && (inL || c.flooded && delay), slowest < crowdedRate && inL && m.name == "loss":
		return "slow link"
	case (c.kind == "trace" || c.gap > 0) && inL && delay:
		return "allowance"
	case keyFrames && m.name != "idle":
		return "key frames"
	}
	return ""
}

// With -v, each draw that pi2 loses is logged with its kind.
func TestPi2IsNoWorseThanLinux(t *testing.T) {
	eachDraw(t, 40, func(t *testing.T, seed uint64) {
		c := drawContest(seed)
		lost, figures := c.losses(t, aqm.Default(aqm.LinuxDualPI2), c.measures())
		if len(lost) == 0 {
			return
		}
		lost, remaining := c.losses(t, c.tunedLinux(), lost)
		if len(lost) == 0 {
			t.Logf("settings:%s %v", figures, c)
		}
		for _, m := range lost {
			kind := c.knownLoss(m)
			if assert.NotEmpty(t, kind, "%s is worse:%s %v", m.name, remaining, c) {
				t.Logf("%s:%s %v", kind, remaining, c)
			}
		}
	})
}
