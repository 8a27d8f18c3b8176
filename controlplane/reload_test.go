package controlplane_test

import (
	"net"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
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
	assert.Equal(t, before+2, proxy.TableUpdates.Load(), "pi2_step, and pi2_gaps for its margin of half a step")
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

func TestAReloadWithABusyServeAddressIsRefused(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	config := configFor(s.address, sluggish())
	r := run(t, config).awaitTicks(1)
	config.Switches[0].Serve = startSwitch(t).address
	require.ErrorContains(t, r.Reload(config), "address already in use")
	assert.Contains(t, get(t, r, "/metrics", http.StatusOK), "pi2_reload_refused 1")
	assert.Equal(t, uint64(1), r.awaitTicks(3).first().Terms)

	require.NoError(t, r.Reload(configFor(s.address, sluggish())))
	assert.Contains(t, get(t, r, "/metrics", http.StatusOK), "pi2_reload_refused 0")
	require.ErrorIs(t, r.ReloadFrom(func() (controlplane.Config, error) { return config, os.ErrNotExist }), os.ErrNotExist)
	assert.Contains(t, get(t, r, "/metrics", http.StatusOK), "pi2_reload_refused 1")
}

func TestAReloadThatNeedsANewSessionIsCheckedAndRemembersThePorts(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	r := run(t, sluggishPorts(s.address, 1, 2)).awaitTicks(1)
	// The same switch, by another address.
	elsewhere := p4proxy.Start(t, s.address).Address
	bad := sluggishPorts(elsewhere, 2, 600)
	bad.Switches[0].Pipeline = controlplane.Attach
	require.ErrorContains(t, r.Reload(bad), "port 600")
	assert.Equal(t, uint64(1), r.awaitTicks(3).first().Terms)

	observer := observe(t, s.address)
	for _, c := range []struct {
		name, role string
		port       uint32
	}{{"s", "", 2}, {"renamed", "aqm", 1}} {
		next := sluggishPorts(elsewhere, c.port)
		next.Switches[0].Name, next.Switches[0].Role = c.name, c.role
		require.NoError(t, r.Reload(next))
		eventually(t, "only the planned port has entries", func() bool {
			configured, err := observer.Configured(t.Context())
			return err == nil && slices.Equal(configured, []uint32{c.port})
		})
	}
}

func TestAServedAddressSurvivesAChangeOfItsTLSAndASilentClient(t *testing.T) {
	t.Parallel()
	config := configFor(startSwitch(t).address, sluggish())
	r, address := serving(t, config)
	silent, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer func() { _ = silent.Close() }()
	startRouter(t, address, usualID).await(codes.OK)

	server, client := transporttest.Mutual(t)
	config.Switches[0].ServeTLS = controlplane.TLS{CA: server.CA, Cert: server.Cert, Key: server.Key}
	start := time.Now()
	require.NoError(t, r.Reload(config))
	assert.Less(t, time.Since(start), 3*time.Second)
	assert.NoError(t, startRouterOver(t, client, address, usualID).await(codes.OK).route(1))
}

func TestReloadsOfARateKeepTheSessionTheTicksAndTheProbability(t *testing.T) {
	t.Parallel()
	s := startSwitch(t)
	preset(t, s.address, sluggish(), 0.05)
	config := configFor(s.address, sluggish())
	r := run(t, config).awaitTicks(1)
	for goal := r.first().Ticks + 10; r.first().Ticks < goal; time.Sleep(10 * ms) {
		config.Switches[0].Ports[0].Rate += 1e5
		require.NoError(t, r.Reload(config))
		require.Less(t, config.Switches[0].Ports[0].Rate, 2e8, "the ticks have stopped")
	}
	assert.InDelta(t, 0.05, r.port().Prob, 0.001)
	assert.Equal(t, uint64(1), r.first().Terms)
}

// BenchmarkReload times a change of rate, from the call until the switch has its entries.
func BenchmarkReload(b *testing.B) {
	proxy := p4proxy.Start(b, startSwitch(b).address)
	config := sluggishPorts(proxy.Address, 1, 2)
	r := run(b, config).awaitTicks(1)
	for i := 0; b.Loop(); i++ {
		before := proxy.TableUpdates.Load()
		config.Switches[0].Ports[1].Rate = float64(1+i%2) * 1e6
		require.NoError(b, r.Reload(config))
		eventually(b, "an entry is written", func() bool { return proxy.TableUpdates.Load() > before })
	}
}
