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
	"github.com/pi2-aqm/pi2/p4"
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
	info, err := os.ReadFile(tnaInfoFile)
	require.NoError(t, err)
	device, err := driver.Open(t.Context(), driver.Target{Address: s.address, DeviceID: stratumDevice}, p4.Program{Config: vendorConfig, P4Info: info})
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
		"fallback_floor": 7.5e6, "fallback_ceiling": 7.5e6 + span, "fallback_ecn_max": span / 2, "fallback_coupled": 1,
		"fallback_mask": span - 1, "fallback_second_mask": span - 1, "fallback_coupling_mask": span/2 - 1,
	}, s.parameters(392))
}

func TestBuiltInProgramIsRefusedByAnEmptyTofino(t *testing.T) {
	s := startStratum(t, nil)
	awaitError(t, startController(t, s.managing(8)), "unknown format for p4_device_config")
}

func TestQueueInAnyPipeRaisesItsOwnPortsProbabilityInEveryPipe(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	runController(t, s.managing(tofinoPorts...))
	for i, busy := range tofinoPorts {
		s.depart(int64(busy), i%2, 100e6, 1)
		require.Eventually(t, func() bool { return binding.Prob(s.words(int64(busy))[pipes-1]) > 0.1 }, patience, 5*time.Millisecond)
		for _, idle := range tofinoPorts[i+1:] {
			assert.Zero(t, binding.Prob(s.words(int64(idle))[0]))
		}
	}

	s.depart(392, binding.L, 0, 2)
	require.Eventually(t, func() bool { return binding.Prob(s.words(392)[0]) < 0.05 }, patience, 5*time.Millisecond)
}

func TestTofinoDelayIsRightPast262MicrosecondsAndAcrossAClockWrap(t *testing.T) {
	s, device := openStratum(t)
	tracker := device.Pipeline.NewTracker()
	for i, step := range []struct {
		wait, stamp uint32
		delay       time.Duration
	}{
		{300_001, math.MaxUint32 - 20e6, 300_001},
		{15e6, math.MaxUint32 - 4e6, 15 * time.Millisecond},
		{15e6, 12e6, 15 * time.Millisecond},
		{15e6, 12e6, 31 * time.Millisecond}, // nothing has left
		{4e9, 44e6, 4 * time.Second},
		{0, 60e6, 0},
	} {
		s.depart(264, binding.C, step.wait, step.stamp)
		reading, err := device.Reading(t.Context(), 264, binding.FieldQueue)
		require.NoError(t, err)
		assert.Equal(t, step.delay, tracker.Sample(&reading, time.Duration(i)*16*time.Millisecond).Delay)
	}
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
	s.locked(func() { s.loopDown = 1 })
	s.depart(264, binding.C, 100e6, 1)
	startController(t, s.managing(tofinoPorts...))
	require.Eventually(t, func() bool { return binding.Prob(s.words(264)[0]) > 0.1 }, patience, 5*time.Millisecond)
	assert.Zero(t, s.words(136))
}

func TestLostProbesAreReportedWithTheRemedy(t *testing.T) {
	s := startStratum(t, tnaInfo(t))
	s.locked(func() { s.loopDown = 1 })
	awaitError(t, startController(t, s.managing(136)), "recirculation port")
}

func withoutProbes(t *testing.T) *configv1.P4Info {
	info := tnaInfo(t)
	info.ControllerPacketMetadata = nil
	return info
}

func TestWithoutProbesPipeZeroIsReadByRegisterEntry(t *testing.T) {
	s := startStratum(t, withoutProbes(t))
	s.depart(8, binding.L, 100e6, 1)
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
	assert.Empty(t, s.parameters(8))
}

func TestTofinosTwoCountersAddUpAsTheOneOfOtherTargets(t *testing.T) {
	s, device := openStratum(t)
	const queue = 2*392 + binding.L
	for event, packets := range []int64{0: 100, 1: 3, 2: 4, 7: 50} {
		s.count("pi2_events", 8*queue+int64(event), packets)
	}
	for event, packets := range []int64{1: 1, 2: 9, 4: 110, 5: 30} {
		s.count("pi2_departures", 8*queue+int64(event), packets)
	}
	s.count("pi2_delay_bins", 64*queue+20, 140)

	counts, err := device.Counters(t.Context(), 392)
	require.NoError(t, err)
	want := stats.Queue{Admitted: 140, Forwarded: 140, ForwardedBytes: 140e3, Marked: 30, DroppedNotECT: 4, DroppedECN: 13, Fallback: 50}
	want.Delay.Counts[20] = 140
	assert.Equal(t, stats.Port{L: want}, counts)
	assert.EqualValues(t, 157, counts.L.Arrived())
	assert.Equal(t, 1152*time.Microsecond, counts.L.Delay.Mean())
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
			values := s.parameters(8)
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
	for name := range s.parameters(8) {
		assert.False(t, strings.HasPrefix(name, "fallback_") || strings.HasPrefix(name, "step_"), name)
	}
}
