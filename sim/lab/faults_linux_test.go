package lab_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
)

const tupdate = 16 * time.Millisecond

var (
	settling  = pick(3*time.Second, time.Second)
	measuring = pick(5*time.Second, 1500*time.Millisecond)
)

func TestTrafficRidesOutFaults(t *testing.T) {
	skipIfShort(t)
	netlabtest.Binary(t)
	onEachSwitch(t, func(t *testing.T, on string) {
		tests := map[string]func(*testing.T){}
		for name, fault := range map[string]func(*testing.T, *rig){
			"a controller killed in overload leaves no high probability": controllerKilled,
			"a controller frozen when idle leaves no bloat":              controllerFrozen,
			"a restarted controller resumes":                             controllerRestarted,
			"a standby takes over from a dead primary":                   primaryKilled,
			"a standby takes over from a hung primary":                   primaryHung,
			"a restarted switch is configured again":                     switchRestarted,
			"a bad connection winds nothing up":                          connectionBad,
		} {
			tests[name] = func(t *testing.T) {
				if netlabtest.Enter(t) {
					fault(t, newRig(t, on, pick(40*units.Mbit, 8*units.Mbit), testbed.Layout{}))
				}
			}
		}
		together(t, tests)
	})
}

// assertService checks what Prague and Cubic are promised with or without a controller.
func assertService(t *testing.T, s stretch) {
	t.Helper()
	if starved(t, s.stalls) {
		return
	}
	assert.Less(t, s.C.Delay.Mean(), pick(60*time.Millisecond, 100*time.Millisecond))
	assert.Greater(t, s.utilization, pick(0.9, 0.4))
	assert.Positive(t, s.L.Forwarded)
	assert.Less(t, s.L.Delay.Quantile(0.5), 10*time.Millisecond)
	if exact {
		assert.Less(t, s.L.Delay.Mean(), 2*time.Millisecond)
	}
}

// assertControlled allows for a busy machine, which itself starves a controller at times.
func assertControlled(t *testing.T, s stretch) {
	t.Helper()
	if !starved(t, s.stalls) {
		assertService(t, s)
		assert.Less(t, s.fallback, pick(0.001, 0.5))
	}
}

// assertAllFallback allows for packets that fall between the readings of two counters.
func assertAllFallback(t *testing.T, s stretch) {
	t.Helper()
	assert.InDelta(t, s.L.Arrived()+s.C.Arrived(), s.L.Fallback+s.C.Fallback, 100)
}

// assertWithin logs how long something took. Only an exact run holds it to the limit;
// otherwise it is enough that it happened.
func assertWithin(t *testing.T, what string, since time.Time, limit time.Duration) {
	t.Helper()
	took := time.Since(since)
	t.Logf("%s after %v", what, took.Round(time.Millisecond))
	if exact {
		assert.Less(t, took, limit, what)
	}
}

// stopUpdates sends the signal and waits for the data plane to notice.
func stopUpdates(t *testing.T, r *rig, c *controller, signal syscall.Signal) {
	t.Helper()
	before, stopped := r.fallbacks(), time.Now()
	require.NoError(t, c.Signal(signal))
	await(t, "the fallback", func() bool { return r.fallbacks() > before })
	assertWithin(t, "fell back", stopped, 10*tupdate)
}

func controllerKilled(t *testing.T, r *rig) {
	c := r.startPrimary()
	flood := r.startFlood(2)
	await(t, "overload", func() bool { return c.prob() > 0.6 })
	stopUpdates(t, r, c, syscall.SIGKILL)
	flood.Stop()
	time.Sleep(settling / 4)

	r.startPragueAndCubic()
	time.Sleep(settling)
	s := r.measure("killed", measuring)
	assertService(t, s)
	assertAllFallback(t, s)
}

func controllerFrozen(t *testing.T, r *rig) {
	c := r.startPrimary()
	light := r.startFlood(0.3)
	c.awaitTicks(10)
	stopUpdates(t, r, c, syscall.SIGSTOP)
	light.Stop()

	r.startPragueAndCubic()
	time.Sleep(settling)
	s := r.measure("frozen", measuring)
	assertService(t, s)
	assertAllFallback(t, s)

	require.NoError(t, c.Signal(syscall.SIGCONT))
	c.awaitTicks(5)
	assertControlled(t, r.measure("thawed", measuring))
}

func controllerRestarted(t *testing.T, r *rig) {
	// Starting a process can outlast the watchdog. The new controller would then rightly
	// take over from the fallback, as a thawed one does, and not from the stored p'.
	noWatchdog := []string{"--set", "aqm.watchdog_updates=0"}
	first := r.startPrimary(noWatchdog...)
	// A third of this flood must go, so p' settles at 0.58. From 0 that takes seconds.
	r.startFlood(1.5)
	await(t, "a high probability", func() bool { return first.prob() > 0.5 })
	time.Sleep(settling)
	arrived, _ := r.judged()
	before := first.prob()
	first.Kill()

	second := r.startPrimary(noWatchdog...)
	after := second.prob()
	t.Logf("p' was %.3f, and is %.3f after the restart", before, after)
	arrivedSince, _ := r.judged()
	assert.Greater(t, arrivedSince, arrived, "a reload would have cleared the counters")
	second.awaitTicks(5)
	s := r.measure("restarted", measuring)
	if !starved(t, s.stalls) {
		assert.InDelta(t, before, after, pick(0.05, 0.3))
		assert.Less(t, s.C.Delay.Mean(), pick(25*time.Millisecond, 100*time.Millisecond))
	}
}

// startReplicas returns a primary and a standby, with traffic under way.
func startReplicas(r *rig) (primary, standby *controller) {
	primary = r.startPrimary()
	r.startPragueAndCubic()
	standby = r.startController(netlab.P4RuntimeAddress)
	standby.awaitState(controlplane.StateStandby)
	time.Sleep(settling)
	if standby.status().State == controlplane.StatePrimary {
		// The machine was busy enough for the first to seem hung.
		return standby, primary
	}
	return primary, standby
}

func primaryKilled(t *testing.T, r *rig) {
	primary, standby := startReplicas(r)
	killed := time.Now()
	primary.Kill()
	standby.awaitState(controlplane.StatePrimary)
	assertWithin(t, "the standby wrote", killed, 200*time.Millisecond)
	assertControlled(t, r.measure("taken over", measuring))
}

func primaryHung(t *testing.T, r *rig) {
	primary, standby := startReplicas(r)
	hung := time.Now()
	require.NoError(t, primary.Signal(syscall.SIGSTOP))
	standby.awaitState(controlplane.StatePrimary)
	assertWithin(t, "the standby wrote", hung, time.Second)

	require.NoError(t, primary.Signal(syscall.SIGCONT))
	primary.awaitState(controlplane.StateStandby)
	deposed := primary.status()
	assertControlled(t, r.measure("taken over", measuring))
	later := primary.status()
	if exact || later.Terms == deposed.Terms {
		assert.Equal(t, deposed.Ticks, later.Ticks, "there were two writers")
	}
}

func switchRestarted(t *testing.T, r *rig) {
	c := r.startPrimary()
	r.startPragueAndCubic()
	time.Sleep(settling)
	r.process.Kill()
	c.awaitState(controlplane.StateConnecting)

	r.startSwitch()
	restarted := time.Now()
	c.awaitState(controlplane.StatePrimary)
	assertWithin(t, "under control again", restarted, 3*time.Second)
	// The flows have been backing off for as long as the switch was away.
	await(t, "both flows", func() bool {
		counts, err := r.openMeter().Events(t.Context())
		require.NoError(t, err)
		return min(counts.L.Forwarded, counts.C.Forwarded) > 100
	})
	time.Sleep(settling)
	assertControlled(t, r.measure("restarted", measuring))
}

func connectionBad(t *testing.T, r *rig) {
	proxy := p4proxy.Start(t, netlab.P4RuntimeAddress)
	c := r.startController(proxy.Address)
	c.awaitTicks(1)
	r.startPragueAndCubic()
	time.Sleep(settling)
	installs := proxy.Installs.Load()

	for _, fault := range []struct {
		name   string
		faults p4proxy.Faults
	}{
		{"stream broken", p4proxy.Faults{}},
		{"replies 20 ms late", p4proxy.Faults{Delay: 20 * time.Millisecond}},
		{"replies 300 ms late", p4proxy.Faults{Delay: 300 * time.Millisecond}},
		{"replies lost", p4proxy.Faults{Lose: 0.3}},
		{"replies duplicated", p4proxy.Faults{Duplicate: 0.5}},
		{"replies malformed", p4proxy.Faults{Malform: 0.3}},
	} {
		proxy.Set(fault.faults)
		if fault.faults == (p4proxy.Faults{}) {
			proxy.Cut()
		}
		s := r.measure(fault.name, pick(measuring, time.Second))
		assertService(t, s)
		proxy.Set(p4proxy.Faults{})
		c.awaitTicks(3)
		if !starved(t, s.stalls) {
			assert.Less(t, c.prob(), 0.5, "wound up by %s", fault.name)
		}
	}
	assertControlled(t, r.measure("mended", measuring))
	assert.Positive(t, c.status().SessionsLost)
	assert.Equal(t, installs, proxy.Installs.Load(), "the pipeline was reloaded")
}
