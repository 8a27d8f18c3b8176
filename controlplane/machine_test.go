package controlplane_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/p4proxy"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

// world is one switch, two replicas that reach it through a proxy each, and at times a routing controller.
type world struct {
	t      *testing.T
	random *rand.Rand
	// address is the switch's, and restartSwitch starts it afresh.
	address       string
	restartSwitch func()
	base          p4proxy.Faults
	// serve makes the router go through the primary. Otherwise it is pi2's rival on the switch.
	serve bool

	ports    []uint32
	policy   controlplane.PipelinePolicy
	proxies  [2]*p4proxy.Proxy
	replicas [2]*replica
	router   *router
	routes   uint32
	// removing says that a reload has removed a port, and no primary has been able to act on it.
	removing bool
}

var events = map[string]func(*world){
	"a reload of the ports": func(w *world) { w.reload() },
	"a reload that needs a new session": func(w *world) {
		w.policy = controlplane.Attach
		w.reload()
		w.policy = controlplane.Install
		w.reload()
	},
	"a reload that must be refused": func(w *world) {
		for i, r := range w.replicas {
			config := w.config(i)
			config.Switches[0].Pipeline = controlplane.Attach
			if w.random.IntN(2) == 0 {
				config.Switches[0].Serve = w.proxies[i^1].Address
			} else {
				config.Switches[0].Ports = append(config.Switches[0].Ports, controlplane.Port{Number: 600})
			}
			require.Error(w.t, r.Reload(config))
		}
	},
	"the switch restarts": func(w *world) {
		hadRouter := w.router != nil
		w.dropRouter()
		w.restartSwitch()
		time.Sleep(time.Duration(w.random.IntN(1500)) * ms)
		if hadRouter {
			w.addRouter()
		}
	},
	"a replica restarts": func(w *world) {
		// A controller stores nothing, so one that restarts forgets what it had yet to remove.
		i := w.random.IntN(2)
		if !w.removing {
			w.stop(i)
			w.replicas[i] = run(w.t, w.config(i))
		}
	},
	"a replica stalls": func(w *world) {
		proxy, frozen := w.proxies[w.random.IntN(2)], w.base
		frozen.Frozen = true
		proxy.Set(frozen)
		w.checkReadiness(time.Duration(w.random.IntN(3000)) * ms)
		proxy.Set(w.base)
	},
	"a stream breaks": func(w *world) { w.proxies[w.random.IntN(2)].Cut() },
	"the router comes or goes": func(w *world) {
		if w.router == nil {
			w.addRouter()
		} else {
			w.dropRouter()
		}
	},
	"a router pushes the pipeline and goes": func(w *world) {
		if w.router == nil {
			w.addRouter()
		}
		w.settle()
		if !w.lockedOut() {
			w.router.push(p4.V1Model())
		}
		w.dropRouter()
	},
}

func (w *world) config(i int) controlplane.Config {
	config := sluggishPorts(w.proxies[i].Address, w.ports...)
	config.Switches[0].Pipeline = w.policy
	if w.serve {
		config.Switches[0].Serve = "127.0.0.1:0"
	}
	return config
}

func (w *world) reload() {
	w.ports, w.removing = nil, true
	for port, chosen := uint32(1), 1+w.random.IntN(15); port <= 4; port++ {
		if chosen>>(port-1)&1 == 1 {
			w.ports = append(w.ports, port)
		}
	}
	for i, r := range w.replicas {
		require.NoError(w.t, r.Reload(w.config(i)))
	}
}

// stop has a client connect first, and send nothing.
func (w *world) stop(i int) {
	if w.serve {
		silent, err := net.Dial("tcp", w.replicas[i].served())
		require.NoError(w.t, err)
		defer func() { _ = silent.Close() }()
	}
	start := time.Now()
	w.replicas[i].stop()
	require.Less(w.t, time.Since(start), 3*time.Second, "stopping")
}

// addRouter finds a served switch as a load balancer would.
func (w *world) addRouter() {
	address := w.address
	eventually(w.t, "a replica is primary", func() bool {
		i := slices.IndexFunc(w.replicas[:], func(r *replica) bool { return r.answers("/primaryz") })
		if w.serve && i >= 0 {
			address = w.replicas[i].served()
		}
		return !w.serve || i >= 0
	})
	w.router = startRouter(w.t, address, usualID)
}

func (w *world) dropRouter() {
	if w.router != nil {
		w.router.leave()
		w.router = nil
	}
}

func (r *replica) answers(path string) bool {
	response := httptest.NewRecorder()
	r.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return response.Code == http.StatusOK
}

var builtInInfo = sync.OnceValues(p4.V1Model().Info)

// look reads the switch: the ports that have entries, and the pulses of the planned ones.
func (w *world) look() (configured []uint32, pulses []uint64) {
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Second)
	defer cancel()
	session, err := driver.Dial(ctx, driver.Target{Address: w.address})
	require.NoError(w.t, err)
	defer session.Close()
	info, err := builtInInfo()
	require.NoError(w.t, err)
	if device, err := session.Bind(ctx, info); err == nil {
		configured, _ = device.Configured(ctx)
		pulses, _ = device.Pulses(ctx, w.ports)
	}
	return slices.Sorted(slices.Values(configured)), pulses
}

// updating reports whether every planned port is updated within a few ticks.
func (w *world) updating() bool {
	_, before := w.look()
	time.Sleep(3 * sluggish().Tupdate)
	_, after := w.look()
	for i := range min(len(before), len(after)) {
		if before[i] == after[i] {
			return false
		}
	}
	return len(before) > 0 && len(after) > 0
}

// checkReadiness fails if, in the time given, a replica stays ready while p' is not applied.
// A standby gives a new primary 3 s, and that is the longest that the two may disagree.
func (w *world) checkReadiness(length time.Duration) {
	const grace = 4 * time.Second
	for start, agreed := time.Now(), time.Now(); ; {
		if w.updating() || !w.replicas[0].Status().Ready && !w.replicas[1].Status().Ready {
			agreed = time.Now()
			if time.Since(start) >= length {
				return
			}
		}
		require.Less(w.t, time.Since(agreed), grace, "ready, and p' is not applied")
	}
}

func (w *world) lockedOut() bool {
	return slices.ContainsFunc(w.replicas[:], func(r *replica) bool {
		return r.first().State == controlplane.StatePrimary && r.problem("locked_out").Critical
	})
}

// routerWrites dials again when its stream has ended, as routing controllers do.
func (w *world) routerWrites() bool {
	standing, _, ended := w.router.heard()
	if ended != nil {
		w.dropRouter()
		w.addRouter()
		return false
	}
	if standing != codes.OK {
		return false
	}
	w.routes++
	err := w.router.route(w.routes)
	if len(w.router.entries("l2")) == 0 && err != nil && !w.serve {
		_, _ = w.router.set(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, p4.V1Model()) // bmv2 starts empty.
	}
	return err == nil
}

// settle waits for the state that must follow any event.
func (w *world) settle() {
	w.checkReadiness(0)
	if w.router != nil {
		eventually(w.t, "the router can write, or is named", func() bool { return w.routerWrites() || !w.serve && w.lockedOut() })
	}
	if w.router != nil && !w.serve {
		eventually(w.t, "beside a rival, the primary is not ready", func() bool {
			return !w.replicas[0].Status().Ready && !w.replicas[1].Status().Ready || w.lockedOut()
		})
		return
	}
	eventually(w.t, "one primary and one standby are ready, and just the planned ports are controlled", func() bool {
		configured, _ := w.look()
		a, b := w.replicas[0], w.replicas[1]
		return a.answers("/readyz") && b.answers("/readyz") && a.answers("/primaryz") != b.answers("/primaryz") &&
			slices.Equal(configured, w.ports) && w.updating()
	})
	w.removing = false
}

func (w *world) play(seed uint64, steps int) {
	w.random, w.ports, w.policy = rand.New(rand.NewPCG(seed, 0)), []uint32{1, 2}, controlplane.Install
	for i := range w.replicas {
		w.proxies[i] = proxyTo(w.t, w.address, w.base)
		w.replicas[i] = run(w.t, w.config(i))
	}
	w.settle()
	names := slices.Sorted(maps.Keys(events))
	for range steps {
		name := names[w.random.IntN(len(names))]
		w.t.Log(time.Now().Format(time.StampMilli), name)
		events[name](w)
		w.settle()
	}
	w.stop(0)
	w.stop(1)
}

// seeds returns how many sequences to draw.
func seeds(usual uint64) uint64 {
	if testenv.IsLong() {
		return 10 * usual
	}
	return usual
}

// A seed fixes the sequence of events. Their timing against the controller's is the machine's.
func TestAnySequenceOfEventsLeavesTheSwitchControlled(t *testing.T) {
	testenv.Slow(t)
	needsPace(t)
	t.Parallel()
	for seed := range seeds(4) {
		serve, probes := seed&1 == 1, seed&2 == 2
		t.Run(fmt.Sprintf("seed=%d,serve=%t,probes=%t", seed, serve, probes), func(t *testing.T) {
			t.Parallel()
			w := &world{t: t, address: "127.0.0.1:0", serve: serve, base: p4proxy.Faults{NoRegisters: probes}}
			var device *softswitch.Switch
			w.restartSwitch = func() {
				if device != nil {
					require.NoError(t, device.Close())
				}
				listener, err := net.Listen("tcp", w.address)
				require.NoError(t, err)
				started, err := softswitch.New(softswitch.Config{})
				require.NoError(t, err)
				t.Cleanup(func() { _ = started.Close() })
				go func() { _ = started.Serve(listener) }()
				device, w.address = started, listener.Addr().String()
			}
			w.restartSwitch()
			w.play(seed, 10)
		})
	}
}
