package controlplane_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
)

func withPorts(address string, ports ...controlplane.Port) controlplane.Config {
	config := configFor(address, aqm.Config{})
	config.Switches[0].Ports = ports
	return config
}

func TestAReloadTouchesOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	preset(t, s.address, sluggish(), 0.05)
	proxy := p4proxy.Start(t, s.address)
	kept, changed := controlplane.Port{Number: 2, AQM: sluggish()}, controlplane.Port{Number: 4, AQM: aqm.Default(aqm.DualPI2)}
	r := run(t, withPorts(proxy.Address, kept, changed)).awaitTicks(3)
	before := proxy.TableUpdates.Load()

	changed.AQM.StepThresh.Time = 2 * ms
	require.NoError(t, r.Reload(withPorts(proxy.Address, kept, changed)))
	eventually(t, "the step is rewritten", func() bool { return proxy.TableUpdates.Load() > before })
	assert.InDelta(t, 0.05, r.awaitTicks(5).port().Prob, 0.001)
	assert.Equal(t, before+1, proxy.TableUpdates.Load())
	assert.Equal(t, uint64(1), r.first().Terms)
}

func TestARemovedPortReturnsToTailDropAndAnAddedOneIsControlled(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	r := run(t, configFor(s.address, aqm.Config{})).awaitTicks(1)
	require.NoError(t, r.Reload(withPorts(s.address, controlplane.Port{Number: 6, AQM: aqm.Default(aqm.PIE)})))
	eventually(t, "port 6 is sampled", func() bool { return r.port().Port == 6 && r.port().Sampled })

	s.in.Inject(frame(ect1))
	observer := observe(t, s.address)
	eventually(t, "ECT(1) goes to port 2's one queue", func() bool {
		counts, err := observer.Events(t.Context(), 2)
		return err == nil && counts.C.Forwarded == 1
	})
}

func TestABadReloadIsRefusedAndTheRunningConfigurationKept(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	config := configFor(s.address, aqm.Config{})
	config.Switches[0].Pipeline = controlplane.Attach
	r := run(t, config).awaitTicks(1)

	assert.ErrorContains(t, r.Reload(configFor(s.address, aqm.Default(aqm.CoDel))), "only in the simulator")
	// Only the pipeline found on the switch can show this one to be wrong.
	config.Switches[0].Ports = []controlplane.Port{{Number: 600}}
	assert.ErrorContains(t, r.Reload(config), "port 600: this pipeline has state for ports below 512 only")
	assert.Equal(t, uint32(2), r.awaitTicks(3).port().Port)
}

func TestSwitchesComeAndGoWithoutDisturbingTheRest(t *testing.T) {
	t.Parallel()
	alone := configFor(startSwitch(t).address, aqm.Config{})
	r := run(t, alone).awaitTicks(1)
	both := alone
	both.Switches = append(both.Switches, controlplane.Switch{Target: startSwitch(t).address, Ports: alone.Switches[0].Ports})
	for range 3 {
		require.NoError(t, r.Reload(both))
		eventually(t, "the new one is controlled", func() bool { return r.Status().Switches[1].Ticks > 0 })
		require.NoError(t, r.Reload(alone))
		assert.Len(t, r.Status().Switches, 1)
	}
	assert.Equal(t, uint64(1), r.first().Terms)
}
