package tofino

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrttest"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
)

// depth returns the cells that a queue of the port may hold, or 0 if its limit is dynamic.
func (r *rig) depth(queue int) uint64 {
	buffer := r.setting("queue.buffer", port, queue)
	if buffer["dynamic_baf"] != "DISABLE" {
		return 0
	}
	return buffer.Number("guaranteed_cells") + buffer.Number("pool_max_cells")
}

// settings returns all of a port's traffic manager.
func (r *rig) settings(number uint32) (all []bfrt.Values) {
	for queue := range 3 {
		all = append(all, r.setting("queue.sched_cfg", number, queue), r.setting("queue.buffer", number, queue))
	}
	return append(all, r.setting("port.sched_cfg", number, 0), r.setting("port.sched_shaping", number, 0))
}

// guarded is the cells of 80 bytes that a link sends within the default level of the guard.
func guarded(rate float64) float64 {
	config := aqm.Default(aqm.DualPI2)
	return rate * config.GuardLevels().Usual.Seconds() / 8 / 80
}

func TestManagedPortGetsItsWeightsDepthAndShaperAndIsLeftAsFound(t *testing.T) {
	r := startRig(t)
	r.locked(func() { r.Setting("queue.sched_cfg", port, binding.L)["max_priority"] = "HIGH" })
	found, neighbours := r.settings(port), [][]bfrt.Values{r.settings(port - 1), r.settings(port - 256)}
	device, managed := r.drive(t), dualPI2(port, 40e6)
	managed.AQM.ClassicProtection = 25
	configure(t, device, managed)

	assert.Equal(t, bfrt.Values{"dwrr_weight": uint64(25), "max_priority": "LOW"}, r.setting("queue.sched_cfg", port, binding.C))
	assert.Equal(t, bfrt.Values{"dwrr_weight": uint64(75), "max_priority": "LOW"}, r.setting("queue.sched_cfg", port, binding.L))
	assert.Equal(t, true, r.setting("port.sched_cfg", port, 0)["max_rate_enable"])
	assert.EqualValues(t, 40_000, r.setting("port.sched_shaping", port, 0)["max_rate"])
	assert.InDelta(t, guarded(40e6), r.depth(binding.C), 1)
	assert.InDelta(t, guarded(40e6), r.depth(binding.L), 1)
	assert.Equal(t, neighbours, [][]bfrt.Values{r.settings(port - 1), r.settings(port - 256)})
	assert.Contains(t, r.log.String(), `port=266 what="L scheduler" from="dwrr_weight=1023 max_priority=HIGH" to="dwrr_weight=75 max_priority=LOW"`)

	configure(t, device, binding.Port{Number: port, Rate: 4e6, AQM: aqm.Default(aqm.PI2)})
	assert.InDelta(t, guarded(4e6)*20/15, r.depth(binding.C), 1, "its target is 20 ms")
	assert.Equal(t, found[2:4], r.settings(port)[2:4], "pi2 has no L")

	require.NoError(t, device.Configure(t.Context(), nil, []uint32{port}))
	assert.Equal(t, found, r.settings(port))
}

func TestDepthFollowsTheGuardTheLimitTheRateAndThePool(t *testing.T) {
	r := startRig(t)
	device := r.drive(t)
	depthWith := func(rate float64, change func(*aqm.Config)) uint64 {
		managed := dualPI2(port, rate)
		change(&managed.AQM)
		configure(t, device, managed)
		return r.depth(binding.C)
	}
	same := func(*aqm.Config) {}
	assert.InEpsilon(t, guarded(100e6)/3, depthWith(100e6, func(c *aqm.Config) { c.Target /= 3 }), 0.001)
	assert.EqualValues(t, 100*frameCells, depthWith(40e6, func(c *aqm.Config) { c.Limit = 100 }))
	assert.EqualValues(t, 2000*frameCells, depthWith(40e6, func(c *aqm.Config) { c.Limit, c.Guard = 2000, false }))
	assert.GreaterOrEqual(t, depthWith(64e3, same), uint64(4*frameCells))
	assert.Zero(t, depthWith(1e9, same), "the pool is smaller, and other ports need it too")

	assert.Zero(t, depthWith(0, same))
	assert.Equal(t, false, r.setting("port.sched_cfg", port, 0)["max_rate_enable"])
	assert.InEpsilon(t, guarded(10e9)/150, depthWith(0, func(c *aqm.Config) { c.Target /= 150 }), 0.001, "the port's own speed")
	r.locked(func() {
		r.Setting("port.sched_cfg", port, 0)["max_rate_enable"] = true
		r.Setting("port.sched_shaping", port, 0)["max_rate"] = uint64(20_000)
	})
	assert.InDelta(t, guarded(20e6), depthWith(0, same), 1, "the operator's own shaper")
}

func TestControllerWarnsOfATargetThatThePoolCannotHold(t *testing.T) {
	controller, _ := startRig(t).control(t, managing(port, 0))
	awaitProblem(t, controller, "at 10000 Mb/s C is full at 2.59 ms")
}

func TestSettingThatIsLostIsMadeAgainAndOneThatIsRoundedIsNot(t *testing.T) {
	t.Parallel()
	r := startRig(t)
	configure(t, r.drive(t), dualPI2(port, 99_999e3))
	want := r.settings(port)
	require.EqualValues(t, 99_968, r.setting("port.sched_shaping", port, 0)["max_rate"])
	r.locked(func() { r.Setting("queue.buffer", port, binding.L)["dynamic_baf"], r.FixedWrites = "80%", 0 })
	require.Eventually(t, func() bool { return r.depth(binding.L) > 0 }, patience, 5*ms)
	assert.Equal(t, want, r.settings(port))
	r.locked(func() { assert.Equal(t, 1, r.FixedWrites) })
}

func TestRestartOfTheAgentChangesNothing(t *testing.T) {
	r, _ := wired(t)
	r.locked(func() { r.FixedWrites = 0 })
	r.stop()
	r.agent.Switch.ClientID++ // The stand-in may not yet have seen the first one go.
	configure(t, r.start(t).drive(t), dualPI2(port, 40e6))
	r.locked(func() { assert.Zero(t, r.FixedWrites) })
}

func TestTrafficManagerCanBeLeftAlone(t *testing.T) {
	r := newRig(t, bfrttest.Options{})
	r.agent.LeaveTrafficManager = true
	r.start(t).control(t, managing(port, 40e6))
	r.awaitUpdates(t)
	r.locked(func() { assert.Zero(t, r.FixedWrites) })
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Contains(t, r.log.String(), fmt.Sprintf("port=266 cells_per_queue=%d weight_c=10 weight_l=90", int(guarded(40e6))))
	}, patience, 5*ms, "the controller says what to set")
}
