package controlplane_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
)

func (r *replica) problem(cause string) controlplane.Problem {
	for _, problem := range r.first().Problems {
		if problem.Cause == cause {
			return problem
		}
	}
	return controlplane.Problem{}
}

// awaitProblem checks that a cause is told in every place, with the given words.
func (r *replica) awaitProblem(cause string, words ...string) (problem controlplane.Problem) {
	r.t.Helper()
	eventually(r.t, "the problem "+cause, func() bool {
		problem = r.problem(cause)
		return problem.Cause != "" && strings.Contains(get(r.t, r, "/metrics", http.StatusOK), `pi2_problem{cause="`+cause+`"`)
	})
	for _, word := range words {
		assert.Contains(r.t, problem.Detail, word)
	}
	r.awaitLog("cause=" + cause)
	if problem.Critical {
		get(r.t, r, "/readyz", http.StatusServiceUnavailable)
	}
	return problem
}

func sluggishPorts(address string, numbers ...uint32) controlplane.Config {
	config := withPorts(address)
	for _, number := range numbers {
		config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: number, AQM: sluggish()})
	}
	return config
}

func TestAWrongDeviceIDNamesItsFlag(t *testing.T) {
	t.Parallel()
	config := configFor(startSwitch(t).address, sluggish())
	config.Switches[0].DeviceID = 3
	run(t, config).awaitProblem("device_id", "--device-id")
}

func TestAPortThatTheSwitchLacksIsNamedAndTheOthersAreServed(t *testing.T) {
	t.Parallel()
	r := run(t, sluggishPorts(startSwitch(t).address, 2, 7)).awaitTicks(1)
	assert.Equal(t, uint32(7), *r.awaitProblem("no_such_port", "only 1-2", "--port").Port)
}

func TestAQueueThatStandsStillIsNamedAndLeavesThePortOpen(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	r := run(t, configFor(s.address, aqm.Config{})).awaitTicks(1)
	require.NoError(t, s.SetRate(2, 1))
	for range 3 {
		s.in.Inject(frame(ect1))
	}
	r.awaitProblem("queue_stuck")
	eventually(t, "p' does not stay up", func() bool { return r.port().Prob < 0.1 })
}

func TestControllersWithOtherPortsSaySoAndDoNotDuel(t *testing.T) {
	bothWays(t, func(t *testing.T, base p4proxy.Faults) {
		address := proxyTo(t, startSwitch(t).address, base).Address
		first := run(t, sluggishPorts(address, 1)).awaitTicks(1)
		second := run(t, sluggishPorts(address, 2))
		second.awaitProblem("other_ports", "other ports (1)", "port 2")
		assert.Zero(t, second.first().Terms)

		second.stop()
		run(t, sluggishPorts(address, 1, 2)).await(controlplane.StatePrimary)
		assert.True(t, first.await(controlplane.StateStandby).Status().Ready, "a controller with all the ports takes over")
	})
}

func TestAPortWhoseProbesAreLostIsNamed(t *testing.T) {
	t.Parallel()
	proxy := proxyTo(t, startSwitch(t).address, p4proxy.Faults{NoRegisters: true, DeafPort: 1})
	r := run(t, sluggishPorts(proxy.Address, 1, 2))
	eventually(t, "one port is named", func() bool { return r.problem("probes_lost").Port != nil })
	assert.Equal(t, uint32(1), *r.awaitProblem("probes_lost", "probes went unanswered").Port)

	proxy.Set(p4proxy.Faults{NoRegisters: true})
	eventually(t, "it is ready again", func() bool { return r.Status().Ready })
	r.awaitLog("problem gone")
}

func TestAFixedStepOnALinkThatSendsInBurstsIsNamed(t *testing.T) {
	t.Parallel()
	const period, burst = 20 * ms, 2 * ms
	s, settings := startSwitch(t), sluggish()
	require.NoError(t, s.FollowRates(2, time.Now(), func(at time.Duration) (float64, time.Duration) {
		start := at.Truncate(period)
		if at < start+burst {
			return 1e9, start + burst
		}
		return 0, start + period
	}))
	settings.MaxGap, settings.WatchdogUpdates = 0, 0
	config := configFor(s.address, settings)
	config.Switches[0].Ports[0].Rate = 1e8
	r := run(t, config).awaitTicks(1)
	s.flood(t, ect1, 0.5)
	assert.False(t, r.awaitProblem("step_too_low", "raise step_thresh above").Critical)
}
