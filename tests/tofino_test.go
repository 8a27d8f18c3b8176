package tests

import (
	"context"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

// A port in each of the chip's pipes.
var tofinoPorts = []uint32{8, 136, 264, 392}

func (s *stratum) managing(ports ...uint32) controlplane.Switch {
	config := controlplane.Switch{Name: "tofino", Target: s.address, DeviceID: stratumDevice, Thrift: controlplane.ThriftAuto}
	for _, port := range ports {
		config.Ports = append(config.Ports, controlplane.Port{Number: port, Rate: 10e9})
	}
	return config
}

func openStratum(t *testing.T) (*stratum, *driver.Device) {
	s := startStratum(t, nil)
	device, err := driver.Open(t.Context(), driver.Target{Address: s.address, DeviceID: stratumDevice}, tofinoProgram())
	require.NoError(t, err)
	t.Cleanup(device.Close)
	return s, device
}

func awaitError(t *testing.T, controller *controlplane.Controller, text string) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Contains(t, controller.Status().Switches[0].Error, text)
	}, patience, 5*time.Millisecond)
}

func TestVendorsConfigurationIsInstalledFromAFileOnceAndByteForByte(t *testing.T) {
	s := startStratum(t, nil)
	config := s.managing(8)
	config.ProgramFile, config.P4InfoFile = filepath.Join(t.TempDir(), "pipeline.pb.bin"), tnaInfoFile
	require.NoError(t, os.WriteFile(config.ProgramFile, vendorConfig, 0o600))
	t.Run("first start", func(t *testing.T) { runController(t, config) })
	t.Run("restart", func(t *testing.T) { runController(t, config) })
	s.locked(func() { assert.Equal(t, [][]byte{vendorConfig}, s.installs) })
}

func TestControllerWithNoFileAttachesToTheTofinoPipelineAndWritesNanoseconds(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	runController(t, s.managing(392))
	s.locked(func() { assert.Len(t, s.installs, 1) })
	const span = 1 << 26 // ns: the nearest to four targets
	assert.Equal(t, map[string]uint64{
		"dual": 1, "l4s": 1, "any_ect": 0, "source": 1, "squared": 1, "coupled": 1, "coupling_mask": 1<<23 - 1,
		"ecn_max": 1 << 23, "watchdog": 128e6, "step_thresh": 1e6,
		"fallback_floor": 7.5e6, "fallback_ceiling": 7.5e6 + span/2, "fallback_ecn_max": span / 2, "fallback_coupled": 1,
		"fallback_mask": span - 1, "fallback_second_mask": span - 1, "fallback_coupling_mask": span/2 - 1,
	}, s.parameters(t, 392))
}

func TestBuiltInProgramIsRefusedByAnEmptyTofino(t *testing.T) {
	s := startStratum(t, nil)
	awaitError(t, startController(t, s.managing(8)), "unknown format for p4_device_config")
}

func TestQueueInAnyPipeRaisesItsOwnPortsProbabilityInEveryPipe(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	runController(t, s.managing(tofinoPorts...))
	for i, busy := range tofinoPorts {
		s.hold(t, busy, i%2, 100*time.Millisecond)
		require.Eventually(t, func() bool { return binding.Prob(s.words(int64(busy))[pipes-1]) > 0.1 }, patience, 5*time.Millisecond)
		for _, idle := range tofinoPorts[i+1:] {
			assert.Zero(t, binding.Prob(s.words(int64(idle))[0]))
		}
	}

	s.drain(392)
	require.Eventually(t, func() bool { return binding.Prob(s.words(392)[0]) < 0.05 }, patience, 5*time.Millisecond)
}

func TestTofinoDelayIsRightPast262MicrosecondsAndAcrossAClockWrap(t *testing.T) {
	s, device := openStratum(t)
	for _, wrap := range []time.Duration{1 << 32, 1 << 48} {
		for _, wait := range []time.Duration{300_001, 15 * time.Millisecond, 4 * time.Second} {
			s.locked(func() { s.now = wrap - wait/2 })
			s.hold(t, 264, binding.C, wait)
			tracker := device.Pipeline.NewTracker()
			assert.Equal(t, wait, measure(t, device, &tracker, 264, 0).Delay)
			s.drain(264)
		}
	}
}

func measure(t *testing.T, device *driver.Device, tracker *binding.Tracker, port uint32, now time.Duration) aqm.Measurement {
	reading, err := device.Reading(t.Context(), port, binding.FieldQueue)
	require.NoError(t, err)
	return tracker.Measure(&reading, now)
}

func TestStarvedTofinoQueuesDelayGrowsAndAnIdleOneHasNone(t *testing.T) {
	s, device := openStratum(t)
	const port, ms = 264, time.Millisecond
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: port, AQM: aqm.Default(aqm.DualPI2)}}, nil))
	tracker := device.Pipeline.NewTracker()
	assert.Zero(t, measure(t, device, &tracker, port, 0).Sample, "never used")

	// A frame of 1514 bytes, with the bridge header and the FCS, takes 20 cells. The program counts 19
	// for the one that leaves, which puts the other in the backlog.
	s.hold(t, port, binding.C, 5*ms)
	assert.Equal(t, aqm.QueueSample{Delay: 5 * ms, Backlog: 2*1600 + 80, Departed: 1520}, measure(t, device, &tracker, port, 16*ms).C)
	s.hold(t, port, binding.L, 2*ms)
	sample := measure(t, device, &tracker, port, 32*ms)
	assert.Equal(t, aqm.QueueSample{Delay: 21 * ms, Backlog: 2*1600 + 80}, sample.C, "only L has been served")
	assert.Equal(t, aqm.QueueSample{Delay: 2 * ms, Backlog: 2*1600 + 80, Departed: 1520}, sample.L)

	s.drain(port)
	assert.Equal(t, aqm.Sample{Elapsed: 16 * ms, Departed: 4 * 1520}, measure(t, device, &tracker, port, 48*ms).Sample)
	assert.Equal(t, aqm.Sample{Elapsed: time.Hour}, measure(t, device, &tracker, port, time.Hour+48*ms).Sample)
}

// The program counts by pkt_length, and so misses a cell that only the bridge header spills into.
func TestProgramCountsTheCellsOfAFrameOfAnyLengthToWithinOne(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	const port, shortest = 264, 46
	sent := s.chip.Register(2, "pi2_cells_hi")
	for size := shortest; size <= 9216; size++ {
		s.send(t, port, testframe.UDP{}.Sized(size).Bytes())
		want := sent[2*port] + uint64(s.chip.Depth(port, binding.C))
		s.drain(port)
		require.Contains(t, []uint64{want, want - 1}, sent[2*port], "an IP packet of %d bytes", size)
	}
}

func TestTofinosWatchdogExpiresOnTimeAcrossAClockWrapAndEndsWithAnUpdate(t *testing.T) {
	s, device := openStratum(t)
	const port, patience = 264, 128 * time.Millisecond
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: port, AQM: aqm.Default(aqm.DualPI2)}}, nil))
	// untilFallback sends a packet each millisecond.
	untilFallback := func() (elapsed time.Duration) {
		before, err := device.Events(t.Context(), port)
		require.NoError(t, err)
		for range 300 {
			s.locked(func() { s.now += time.Millisecond })
			s.send(t, port, testframe.UDP{}.Bytes())
			s.drain(port)
			elapsed += time.Millisecond
		}
		after, err := device.Events(t.Context(), port)
		require.NoError(t, err)
		return elapsed - time.Duration(after.Sub(before).C.Fallback)*time.Millisecond
	}
	for _, start := range []time.Duration{time.Second, 1<<32 - patience/3, 1<<47 - patience/3, 1<<48 - patience/3} {
		s.locked(func() { s.now = start })
		require.NoError(t, device.SetProb(t.Context(), port, 0))
		assert.InDelta(t, patience, untilFallback(), 4e6, "from %v", start)
		s.locked(func() { s.now += 1 << 32 })
		assert.Zero(t, untilFallback(), "a silence does not end the fallback")
	}
}

func TestTofinoDropsAFrameCutInAHeaderAndTakesOneCutLaterAsWhole(t *testing.T) {
	r := newRig(t, tofinoTarget, startTofino(t))
	r.configure(t, markOnly(), 1)
	for headers, shape := range map[int]testframe.UDP{34: {}, 42: {PPPoE: true}, 54: {IPv6: true}} {
		shape.Payload = 40
		whole, marked := shape.With(testframe.ECT1).Bytes(), shape.With(testframe.CE).Bytes()
		for size := range headers {
			r.send(whole[:size])
		}
		require.Empty(t, r.frames)
		for size := headers; size < len(whole); size++ {
			r.expectOne(t, "cut in the payload", whole[:size], marked[:size], true)
		}
	}
}

func TestTofinoLetsSomePacketsThroughAtAProbabilityOfOne(t *testing.T) {
	r := newRig(t, tofinoTarget, startTofino(t))
	r.configure(t, bare(aqm.DualPI2), 0)
	require.NoError(t, r.device.SetProb(t.Context(), outPort, 1))
	r.expectRate(t, testframe.UDP{}, 20_000, false, signal{drop: 255.0 / 256 * 255 / 256})
}

// Stratum copies a whole register from the chip for each cell that is read.
func TestSamplingATofinoReadsNoRegister(t *testing.T) {
	s, device := openStratum(t)
	s.locked(func() { s.registerReads = 0 })
	_, fresh, err := device.NewSampler(tofinoPorts, binding.FieldQueue).Sample(t.Context())
	require.NoError(t, err)
	assert.NotContains(t, fresh, false)
	s.locked(func() { assert.Zero(t, s.registerReads) })
}

// At 1 ms a copy, a port's counters in one Read would outlast the watchdog's 128 ms.
func TestStratumsCountersAreReadWithoutHoldingUpTheTicks(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	s.syncTime.Store(int64(time.Millisecond))
	s.hold(t, 264, binding.C, time.Millisecond)
	controller := runController(t, s.managing(264))
	require.Eventually(t, func() bool { return !controller.Status().Switches[0].Ports[0].CountedAt.IsZero() }, patience, 5*time.Millisecond)
	assert.EqualValues(t, 1, controller.Status().Switches[0].Ports[0].Queues.C.Forwarded)
	assert.Less(t, s.longestWait.Load(), int64(16))

	pipeline, err := binding.New(tnaInfo(t))
	require.NoError(t, err)
	require.Eventually(t, func() bool {
		_, err := s.ReadBatch(pipeline.Counters(264))
		return err == nil && s.longestWait.Load() > 128
	}, patience, time.Millisecond, "the control: one Read of them all")
}

func TestSevenBitSequenceNumberWrapsWithoutTouchingTheProbability(t *testing.T) {
	s, device := openStratum(t)
	for range 130 {
		before := s.words(136)[0]
		require.NoError(t, device.SetProb(t.Context(), 136, 1))
		word := s.words(136)[0]
		require.NotEqual(t, before, word)
		require.EqualValues(t, 1<<24, word%(1<<25))
	}
}

func TestPipeThatLosesItsProbesIsLeftToTheFallbackAndStopsNoOther(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	s.locked(func() { s.chip.LoopOff[1] = true })
	s.hold(t, 264, binding.C, 100*time.Millisecond)
	startController(t, s.managing(tofinoPorts...))
	require.Eventually(t, func() bool { return binding.Prob(s.words(264)[0]) > 0.1 }, patience, 5*time.Millisecond)
	assert.Zero(t, s.words(136))
}

func TestLostProbesAreReportedWithTheRemedy(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	s.locked(func() { s.chip.LoopOff[1] = true })
	awaitError(t, startController(t, s.managing(136)), "recirculation port")
}

func withoutProbes(t *testing.T) *configv1.P4Info {
	info := tnaInfo(t)
	info.ControllerPacketMetadata = nil
	return info
}

func TestWithoutProbesPipeZeroIsReadByRegisterEntry(t *testing.T) {
	s := startStratum(t, withoutProbes(t))
	s.hold(t, 8, binding.C, 100*time.Millisecond)
	runController(t, s.managing(8))
	require.Eventually(t, func() bool { return binding.Prob(s.words(8)[0]) > 0.1 }, patience, 5*time.Millisecond)
}

func TestWithoutProbesAPortInAnotherPipeIsRefused(t *testing.T) {
	s := startStratum(t, withoutProbes(t))
	controller, err := controlplane.New(controlplane.Config{
		Switches: []controlplane.Switch{s.managing(8, 136)}, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.ErrorContains(t, controller.Run(ctx), "port 136: it is in pipe 1")
	assert.Empty(t, s.parameters(t, 8))
}

func TestTofinosTwoCountersAddUpAsTheOneOfOtherTargets(t *testing.T) {
	s, device := openStratum(t)
	const port = 392
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: port, AQM: aqm.Default(aqm.DualPI2)}}, nil))
	// With no update ever written, the second strike starts the fallback.
	for range 2 {
		s.locked(func() { s.now += time.Second })
		s.send(t, port, testframe.UDP{}.Bytes())
	}
	s.drain(port)
	before, err := device.Counters(t.Context(), port)
	require.NoError(t, err)

	const each = 2000
	frame := testframe.UDP{}.Sized(1000)
	for range each {
		s.send(t, port, frame.Bytes(), frame.With(testframe.ECT1).Bytes())
	}
	s.locked(func() { s.now += 30 * time.Millisecond })
	left := s.drain(port)
	after, err := device.Counters(t.Context(), port)
	require.NoError(t, err)

	counts := after.Sub(before)
	const prob = (30e6 - 7.5e6) / (1 << 26)
	assertBinomial(t, "drops", int(counts.C.DroppedNotECT), each, prob*prob)
	assert.EqualValues(t, each, counts.L.Marked)
	assert.EqualValues(t, len(left), counts.C.Forwarded+counts.L.Forwarded)
	for _, queue := range []stats.Queue{counts.C, counts.L} {
		assert.Equal(t, []uint64{each, each}, []uint64{queue.Arrived(), queue.Fallback})
		assert.Equal(t, []uint64{queue.Forwarded, queue.Forwarded, 1014 * queue.Forwarded}, []uint64{queue.Admitted, queue.Delay.Count(), queue.ForwardedBytes})
		assert.InEpsilon(t, 30*time.Millisecond, queue.Delay.Mean(), 0.125)
	}
}

func TestTofinosFallbackMarksLWithTheCoupledProbability(t *testing.T) {
	s, device := openStratum(t)
	const port, each = 392, 2000
	config := aqm.Default(aqm.DualPI2)
	config.StepThresh = aqm.Threshold{Time: time.Second}
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: port, AQM: config}}, nil))
	for range 2 {
		s.locked(func() { s.now += time.Second })
		s.send(t, port, testframe.UDP{}.Bytes())
	}
	for range each {
		s.send(t, port, testframe.UDP{ECN: testframe.ECT1}.Bytes())
	}
	s.locked(func() { s.now += 30 * time.Millisecond })
	s.drain(port)
	counts, err := device.Events(t.Context(), port)
	require.NoError(t, err)
	assertBinomial(t, "marks", int(counts.L.Marked), each, 2*(30e6-7.5e6)/(1<<26))
}

func TestSettingsThatTofinoCannotCarryOutAreRefusedByName(t *testing.T) {
	pipeline, err := binding.New(tnaInfo(t))
	require.NoError(t, err)
	for want, change := range map[string]func(*aqm.Config){
		"the nearest to 3 is 4":   func(c *aqm.Config) { c.CouplingFactor = 3 },
		"the nearest to 0.5 is 1": func(c *aqm.Config) { c.CouplingFactor = 0.5 },
		"step_range":              func(c *aqm.Config) { c.StepRange.Time = time.Millisecond },
		"step_thresh in packets":  func(c *aqm.Config) { c.StepThresh = aqm.Threshold{Packets: 5} },
		"min_qlen_step":           func(c *aqm.Config) { c.MinQlenStep = 2 },
		"queue_protection":        func(c *aqm.Config) { c.QueueProtection = true },
		"target 600ms":            func(c *aqm.Config) { c.Target = 600 * time.Millisecond },
		"watchdog":                func(c *aqm.Config) { c.Tupdate = 600 * time.Millisecond },
		"type red":                func(c *aqm.Config) { *c = aqm.Default(aqm.RED) },
		"type curvy-red":          func(c *aqm.Config) { *c = aqm.Default(aqm.CurvyRED) },
		"dq_rate_estimator":       func(c *aqm.Config) { *c = aqm.Default(aqm.PIE); c.RateEstimator = true },
	} {
		config := aqm.Default(aqm.DualPI2)
		change(&config)
		_, err := pipeline.Entries(binding.Port{Number: 8, AQM: config})
		assert.ErrorContains(t, err, want)
	}
}

// A draw masked with m is below x with probability x / (m + 1).
func TestTofinosMasksGiveEachAQMItsProbabilities(t *testing.T) {
	s, device := openStratum(t)
	for _, kind := range []aqm.Type{aqm.DualPI2, aqm.PI2, aqm.PIE} {
		for _, k := range []float64{1, 2, 8} {
			config := aqm.Default(kind)
			config.CouplingFactor = k
			require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: 8, AQM: config}}, nil))
			values := s.parameters(t, 8)
			below := func(x float64, mask string) float64 { return min(x/float64(values[mask]+1), 1) }

			_, scalable := binding.Probabilities(&config, 0.1)
			assert.InDelta(t, scalable, below(0.1*(1<<24), "coupling_mask"), 1e-9)

			delay := config.Target
			excess := float64(uint64(delay) - values["fallback_floor"])
			prob := below(excess, "fallback_mask")
			assert.InDelta(t, 0, math.Log2(prob/binding.FallbackProb(&config, delay)), 0.5)
			classic, scalable := binding.Probabilities(&config, prob)
			assert.InDelta(t, classic, prob*below(excess, "fallback_second_mask"), 1e-9)
			assert.InDelta(t, scalable, below(excess, "fallback_coupling_mask"), 1e-9)
		}
	}

	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: 8, AQM: aqm.Default(aqm.TailDrop)}}, nil))
	for name := range s.parameters(t, 8) {
		assert.False(t, strings.HasPrefix(name, "fallback_") || strings.HasPrefix(name, "step_"), name)
	}
}

func TestTofinoQueuesNothingForPort511(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	for port, frames := range map[uint32]int{510: 1, 511: 0} {
		s.send(t, port, testframe.UDP{}.Bytes())
		assert.Len(t, s.drain(port), frames)
	}
}
