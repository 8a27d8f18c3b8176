package controlplane_test

import (
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
)

func TestARestartResumesWithNoReloadNoLostCountersAndNoJump(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		preset(t, proxyTo(t, s.address, base).Address, sluggish(), 0.05)
		s.in.Inject(frame(notECT))

		proxy := proxyTo(t, s.address, base)
		r := run(t, configFor(proxy.Address, sluggish())).awaitTicks(5)
		assert.InDelta(t, 0.05, probOf(t, observe(t, s.address), 2), 0.001)
		eventually(t, "the earlier packet is still counted", func() bool { return r.port().Queues.C.Arrived == 1 })
		assert.Zero(t, proxy.Installs.Load())
		assert.Zero(t, proxy.TableUpdates.Load())
	})
}

func TestAHighProbabilityIsResumedUnlessTheFallbackHasReplacedIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ load, low, high float64 }{"idle": {0, 0.89, 0.91}, "on fallback": {0.8, 0, 0.7}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, config := startSwitch(t), sluggish()
			config.Tupdate, config.WatchdogUpdates = 200*ms, 2
			preset(t, s.address, config, 0.9)
			observer := observe(t, s.address)
			s.flood(t, notECT, c.load)
			eventually(t, "the fallback runs", func() bool {
				counts, err := observer.Events(t.Context(), 2)
				return err == nil && (c.load == 0 || counts.C.Fallback > 0)
			})
			prob := run(t, configFor(s.address, config)).await(controlplane.StatePrimary).port().Prob
			assert.True(t, prob >= c.low && prob <= c.high, "p' is %v", prob)
		})
	}
}

func TestWithoutItsControllerTheDataPlaneFallsBackAndIsTakenBack(t *testing.T) {
	needsPace(t)
	t.Parallel()
	s := startSwitch(t)
	proxy := p4proxy.Start(t, s.address)
	r := run(t, configFor(proxy.Address, aqm.Config{})).await(controlplane.StatePrimary)
	proxy.Set(p4proxy.Faults{Frozen: true})
	s.flood(t, notECT, 1.5)
	observer := observe(t, s.address)
	eventually(t, "the fallback drops while p' is 0", func() bool {
		counts, err := observer.Events(t.Context(), 2)
		return err == nil && counts.C.Fallback > 0 && counts.C.DroppedNotECT > 0
	})
	eventually(t, "the controller says that it is failing", func() bool { return !r.Status().Ready })

	proxy.Set(p4proxy.Faults{})
	eventually(t, "control is back", func() bool {
		port := r.port()
		return port.Prob > 0 && port.Queues.C.Fallback > 0 && port.Queues.C.ThroughputMbps > 0 && !port.Fallback
	})
}

func TestAStandbyTakesOverWhenThePrimarysStreamCloses(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		preset(t, proxyTo(t, s.address, base).Address, sluggish(), 0.05)
		proxy := proxyTo(t, s.address, base)
		config := configFor(proxy.Address, sluggish())
		config.TakeoverAfter = time.Hour // Only the closing of the stream can tell.
		primary := run(t, config).await(controlplane.StatePrimary)
		standby := run(t, config).await(controlplane.StateStandby)
		primary.awaitTicks(4)
		assert.Zero(t, standby.first().Ticks)
		assert.True(t, standby.Status().Ready)

		primary.stop()
		assert.InDelta(t, 0.05, standby.await(controlplane.StatePrimary).port().Prob, 0.001)
		assert.Zero(t, proxy.TableUpdates.Load())
	})
}

func TestAStandbyTakesOverFromAHungPrimaryWhichThenWritesNoMore(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		hanging := proxyTo(t, s.address, base)
		// The first replica never takes over by the pulse, however crowded the machine.
		config := configFor(hanging.Address, sluggish())
		config.TakeoverAfter = time.Hour
		first := run(t, config).await(controlplane.StatePrimary)
		config = configFor(proxyTo(t, s.address, base).Address, sluggish())
		config.TakeoverAfter = time.Second
		second := run(t, config).await(controlplane.StateStandby)
		first.awaitTicks(25)
		require.Equal(t, controlplane.StateStandby, second.first().State, "a working primary is left alone")

		frozen := base
		frozen.Frozen = true
		hanging.Set(frozen)
		second.await(controlplane.StatePrimary).awaitLog("taking over")
		ticks := first.first().Ticks
		hanging.Set(base)
		first.await(controlplane.StateStandby)
		second.awaitTicks(4)
		assert.Equal(t, ticks, first.first().Ticks)
		assert.Equal(t, uint64(1), second.first().Terms)
	})
}

func TestReplicasStartedTogetherSettleOnOnePrimary(t *testing.T) {
	t.Parallel()
	config := configFor(startSwitch(t).address, aqm.Config{})
	replicas := []*replica{run(t, config), run(t, config), run(t, config), run(t, config)}
	for len(replicas) > 0 {
		primary := -1
		eventually(t, "one primary, and the rest standing by", func() bool {
			standbys := 0
			primary = -1
			for i, r := range replicas {
				switch r.first().State {
				case controlplane.StatePrimary:
					primary = i
				case controlplane.StateStandby:
					standbys++
				}
			}
			return primary >= 0 && standbys == len(replicas)-1
		})
		replicas[primary].stop()
		replicas = append(replicas[:primary], replicas[primary+1:]...)
	}
}

func TestARestartedSwitchGetsItsConfigurationBack(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	preset(t, s.address, sluggish(), 0.05)
	r := run(t, configFor(s.address, sluggish())).awaitTicks(3)
	require.NoError(t, s.Close())
	r.await(controlplane.StateConnecting)

	s = startSwitchAt(t, s.address)
	r.await(controlplane.StatePrimary)
	s.in.Inject(frame(ect1))
	eventually(t, "ECT(1) goes to L again", func() bool { return r.port().Queues.L.Forwarded == 1 })
	assert.Less(t, r.port().Prob, 0.001, "the old p' went with the old queue")
	assert.Equal(t, uint64(1), r.first().SessionsLost)
}

func TestABrokenStreamIsMendedEveryTime(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		s := startSwitch(t)
		preset(t, proxyTo(t, s.address, base).Address, sluggish(), 0.05)
		proxy := proxyTo(t, s.address, base)
		r := run(t, configFor(proxy.Address, sluggish()))
		for cuts := uint64(1); cuts <= 5; cuts++ {
			r.awaitTicks(1)
			proxy.Cut()
			eventually(t, "the loss is seen", func() bool { return r.first().SessionsLost >= cuts })
		}
		assert.InDelta(t, 0.05, r.awaitTicks(3).port().Prob, 0.001)
		assert.Zero(t, proxy.Installs.Load()+proxy.TableUpdates.Load())
	})
}

func TestBadRepliesCostTicksButNeverMoveTheProbability(t *testing.T) {
	t.Parallel()
	for name, faults := range map[string]p4proxy.Faults{
		"slow": {Delay: 80 * ms}, "lost": {Lose: 0.4}, "duplicated": {Duplicate: 1}, "malformed": {Malform: 0.4},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, base p4proxy.Faults) {
				s := startSwitch(t)
				preset(t, s.address, sluggish(), 0.05)
				proxy := proxyTo(t, s.address, base)
				r := run(t, configFor(proxy.Address, sluggish())).awaitTicks(3)
				faults := faults
				faults.NoRegisters = base.NoRegisters
				proxy.Set(faults)
				if faults.Duplicate == 0 {
					missed := r.first().Missed
					eventually(t, "ticks are missed", func() bool { return r.first().Missed >= missed+2 })
				}
				r.awaitTicks(5)
				assert.InDelta(t, 0.05, probOf(t, observe(t, s.address), 2), 0.001)
				assert.Zero(t, r.port().Queues.C.HeadDelayMs)
				assert.Zero(t, r.port().Queues.C.Arrived)
			})
		})
	}
}

func TestFailedWritesDoNotWindTheLawUp(t *testing.T) {
	needsPace(t)
	t.Parallel()
	s, config := startSwitch(t), aqm.Default(aqm.DualPI2)
	preset(t, s.address, config, 0.12)
	proxy := proxyTo(t, s.address, p4proxy.Faults{FailWrites: true})
	r := run(t, configFor(proxy.Address, config))
	// On an idle port these ticks, had they counted, would take p' to 0.
	eventually(t, "50 ticks fail", func() bool { return r.first().Missed >= 50 })
	assert.False(t, r.Status().Ready)
	proxy.Set(p4proxy.Faults{})
	assert.Greater(t, r.await(controlplane.StatePrimary).port().Prob, 0.03)
}

func TestASwitchThatNeverAnswersIsGivenUpAndFoundAgain(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		proxy := proxyTo(t, startSwitch(t).address, base)
		r := run(t, configFor(proxy.Address, sluggish())).awaitTicks(3)
		proxy.Set(p4proxy.Faults{Lose: 1, NoRegisters: base.NoRegisters})
		r.await(controlplane.StateConnecting)
		proxy.Set(base)
		r.awaitTicks(3)
	})
}

func TestASickSwitchHoldsUpNoOther(t *testing.T) {
	needsPace(t)
	t.Parallel()
	sick := p4proxy.Start(t, startSwitch(t).address)
	config := configFor(startSwitch(t).address, aqm.Config{})
	config.Switches = append(config.Switches, controlplane.Switch{Target: sick.Address, Ports: config.Switches[0].Ports})
	r := run(t, config)
	require.NoError(t, r.WaitReady(t.Context()))

	// Each tick of the sick one now waits three periods, so in step with it the
	// healthy one could make no more ticks than the sick one makes attempts.
	sick.Set(p4proxy.Faults{Lose: 1})
	before, attempts := r.first().Ticks, sick.Reads.Load()
	r.awaitTicks(60)
	assert.Greater(t, r.first().Ticks-before, uint64(sick.Reads.Load()-attempts))
	assert.Zero(t, r.first().SessionsLost)
}

func TestALogThatNobodyReadsDelaysNothing(t *testing.T) {
	t.Parallel()
	unread, out := io.Pipe()
	defer func() { _ = unread.Close() }()
	proxy := p4proxy.Start(t, startSwitch(t).address)
	config := configFor(proxy.Address, sluggish())
	config.Logger = slog.New(slog.NewTextHandler(out, nil))
	r := run(t, config).awaitTicks(1)
	proxy.Cut()
	eventually(t, "it reconnects", func() bool { return r.first().Terms == 2 })
	start := time.Now()
	r.stop()
	assert.Less(t, time.Since(start), 3*time.Second)
}

func TestAPrimaryThatCannotTickIsNotReady(t *testing.T) {
	t.Parallel()
	var blocking sync.Mutex
	config := configFor(startSwitch(t).address, sluggish())
	config.Switches[0].Ports[0].Law = func(c aqm.Config) aqm.Law { return blockingLaw{aqm.NewLaw(c), &blocking} }
	r := run(t, config).awaitTicks(2)
	blocking.Lock()
	release := sync.OnceFunc(blocking.Unlock)
	defer release()
	eventually(t, "it says so", func() bool { return strings.Contains(r.first().Error, "no update") && !r.answers("/readyz") })
	release()
	eventually(t, "it is ready again", func() bool { return r.Status().Ready })
}

type blockingLaw struct {
	aqm.Law
	gate *sync.Mutex
}

func (l blockingLaw) Update(sample aqm.Measurement) float64 {
	l.gate.Lock()
	defer l.gate.Unlock()
	return l.Law.Update(sample)
}
