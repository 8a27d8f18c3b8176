package lab_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	baseRTT = 10 * time.Millisecond
	// patience bounds a wait for something that must happen, however busy the machine.
	patience = 30 * time.Second
)

// rig is the testbed with the switch and the controllers as processes of their own,
// started as an operator would, so that they can be killed and frozen.
type rig struct {
	t       testing.TB
	on      string
	rate    units.Rate
	layout  testbed.Layout
	network *testbed.Network
	process *netlabtest.Process // the switch
	meter   *testbed.Meter      // opened on first use

	flows, controllers int // started so far
}

// newRig must be called in an isolated test.
func newRig(t testing.TB, on string, rate units.Rate, layout testbed.Layout) *rig {
	t.Helper()
	network, err := testbed.NewNetwork(layout)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, network.Close()) })
	r := &rig{t: t, on: on, rate: rate, layout: layout, network: network}
	r.startSwitch()
	return r
}

func (r *rig) startSwitch() {
	r.meter = nil
	if r.on == "bmv2" {
		bmv2, err := netlab.StartBmv2(r.t.Context(), testbed.Ports())
		require.NoError(r.t, err)
		r.t.Cleanup(bmv2.Kill)
		r.process = &netlabtest.Process{Process: bmv2.Process, Output: bmv2.Output}
		return
	}
	args := []string{"switch", "--port", "1=" + testbed.InInterface, "--port", "2=" + testbed.OutInterface, "--rate", "2=" + r.rate.String()}
	if r.layout.BothWays {
		args = append(args, "--delay", "1="+baseRTT.String())
	}
	r.process = netlabtest.Start(r.t, nil, netlabtest.Binary(r.t), args...)
	require.NoError(r.t, r.process.AwaitListening(r.t.Context(), netlab.P4RuntimeAddress))
}

// controller is a running `pi2 control`.
type controller struct {
	*netlabtest.Process
	t      testing.TB
	listen string
}

// startController returns once the controller serves its status.
func (r *rig) startController(target string, flags ...string) *controller {
	r.controllers++
	c := &controller{t: r.t, listen: "127.0.0.1:" + strconv.Itoa(2000+r.controllers)}
	args := []string{"control", "--target", target, "--port", "2", "--rate", r.rate.String(), "--listen", c.listen}
	c.Process = netlabtest.Start(r.t, nil, netlabtest.Binary(r.t), append(args, flags...)...)
	require.NoError(r.t, c.AwaitListening(r.t.Context(), c.listen))
	return c
}

// startPrimary returns once the controller has updated the switch.
func (r *rig) startPrimary(flags ...string) *controller {
	c := r.startController(netlab.P4RuntimeAddress, flags...)
	c.awaitState(controlplane.StatePrimary)
	return c
}

func (c *controller) status() controlplane.SwitchStatus {
	response, err := (&http.Client{Timeout: patience}).Get("http://" + c.listen + "/status")
	require.NoError(c.t, err)
	defer func() { _ = response.Body.Close() }()
	var status controlplane.Status
	require.NoError(c.t, json.NewDecoder(response.Body).Decode(&status))
	return status.Switches[0]
}

func (c *controller) prob() float64 { return c.status().Ports[0].Prob }

func (c *controller) awaitState(state controlplane.State) {
	c.t.Helper()
	await(c.t, "the state "+string(state), func() bool { return c.status().State == state })
}

// awaitTicks waits for that many more updates.
func (c *controller) awaitTicks(count uint64) {
	c.t.Helper()
	goal := c.status().Ticks + count
	await(c.t, "updates", func() bool { return c.status().Ticks >= goal })
}

func await(t testing.TB, what string, happened func() bool) {
	t.Helper()
	stopWatching, err := testbed.WatchStalls()
	require.NoError(t, err)
	stalls := sync.OnceValue(stopWatching)
	defer stalls()
	for start := time.Now(); !happened(); time.Sleep(pick(2*time.Millisecond, 20*time.Millisecond)) {
		// A starved bmv2 falls behind its input for good, and then answers no probe in time.
		if time.Since(start) >= patience && strings.Contains(t.Name(), "/bmv2") && stalls().Spoil() {
			t.Skipf("inconclusive: the machine stalled while waiting for %s", what)
		}
		require.Less(t, time.Since(start), patience, "waiting for %s", what)
	}
}

func (r *rig) start(spec scenario.Flow) testbed.Flow {
	spec.RTT = baseRTT
	flow, err := r.network.Start(r.flows, spec)
	require.NoError(r.t, err)
	r.flows++
	r.t.Cleanup(func() { assert.NoError(r.t, flow.Close()) })
	return flow
}

func (r *rig) startPragueAndCubic() {
	r.start(scenario.NewFlow(scenario.Prague))
	r.start(scenario.NewFlow(scenario.Cubic))
}

// startFlood sends Not-ECT packets at a multiple of the link's rate.
func (r *rig) startFlood(load float64) testbed.Flow {
	spec := scenario.NewFlow(scenario.CBR)
	spec.Rate = load * float64(r.rate)
	return r.start(spec)
}

func (r *rig) openMeter() *testbed.Meter {
	if r.meter == nil {
		var err error
		r.meter, err = testbed.OpenMeter(r.t.Context(), p4.V1Model())
		require.NoError(r.t, err)
	}
	return r.meter
}

// judged returns how many packets have arrived, and how many of them met the fallback.
func (r *rig) judged() (arrived, fallback uint64) {
	counts, err := r.openMeter().Events(r.t.Context())
	require.NoError(r.t, err)
	return counts.L.Arrived() + counts.C.Arrived(), counts.L.Fallback + counts.C.Fallback
}

func (r *rig) fallbacks() uint64 {
	_, fallback := r.judged()
	return fallback
}

// stretch is what the switch counted over some time.
type stretch struct {
	stats.Port
	utilization float64
	fallback    float64 // the share of packets that were judged without a controller
	stalls      testbed.Stalls
}

func (s stretch) String() string {
	return fmt.Sprintf("L mean %.2f ms, p99 %.2f ms; C mean %.1f ms; %.1f%% used; %.1f%% by the fallback; stalled for %.1f%%, up to %v",
		units.Milliseconds(s.L.Delay.Mean()), units.Milliseconds(s.L.Delay.Quantile(0.99)),
		units.Milliseconds(s.C.Delay.Mean()), 100*s.utilization, 100*s.fallback, 100*s.stalls.Share, s.stalls.Longest.Round(time.Millisecond))
}

func (r *rig) measure(what string, length time.Duration) stretch {
	r.t.Helper()
	read := func() (stats.Port, time.Time) {
		counts, err := r.openMeter().Counters(r.t.Context())
		require.NoError(r.t, err)
		return counts, time.Now()
	}
	stopWatching, err := testbed.WatchStalls()
	require.NoError(r.t, err)
	before, from := read()
	time.Sleep(length)
	after, to := read()

	s := stretch{Port: after.Sub(before), stalls: stopWatching()}
	bytes := s.L.ForwardedBytes + s.C.ForwardedBytes - 14*(s.L.Forwarded+s.C.Forwarded)
	s.utilization = 8 * float64(bytes) / (float64(r.rate) * to.Sub(from).Seconds())
	s.fallback = float64(s.L.Fallback+s.C.Fallback) / float64(s.L.Arrived()+s.C.Arrived())
	r.t.Logf("%s: %v", what, s)
	return s
}
