package lab_test

import (
	"cmp"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	soakStep  = 500 * time.Millisecond
	soakFlows = 8
	// soakLinger is how long a stopped flow's receiver waits for what is still queued.
	soakLinger = 10
)

// soak changes a flow at every step, and disturbs the controllers now and then. The
// resident controller lives through it all, as the switch does.
type soak struct {
	*rig
	random            *rand.Rand
	resident, visitor *controller
	running, stopped  []testbed.Flow
}

// PI2_SOAK sets the length. Beyond ten minutes, go test needs -timeout too.
func TestASoakLeavesMemoryFlatAndEveryPacketAccountedFor(t *testing.T) {
	testenv.Long(t)
	length, err := units.ParseDuration(cmp.Or(os.Getenv("PI2_SOAK"), "2m"))
	require.NoError(t, err)
	require.GreaterOrEqual(t, length, 10*time.Second, "PI2_SOAK")
	netlabtest.Binary(t)
	if !netlabtest.Enter(t) {
		return
	}
	s := &soak{rig: newRig(t, "switch", 20*units.Mbit, testbed.Layout{}), random: rand.New(rand.NewPCG(1, 1))}
	s.resident = s.startPrimary()

	var ofSwitch, ofController []netlabtest.Usage
	for step, start := 0, time.Now(); time.Since(start) < length; step++ {
		s.changeFlows()
		if step%6 == 5 {
			s.changeControllers()
		}
		time.Sleep(soakStep)
		ofSwitch, ofController = append(ofSwitch, s.process.Usage(t)), append(ofController, s.resident.Usage(t))
	}
	for _, flow := range s.running {
		flow.Stop()
	}
	balance, err := s.network.Settle(t.Context(), s.openMeter(), time.Second)
	require.NoError(t, err)

	t.Logf("%v: %d flows, %d controllers, %d terms of the resident; %d packets offered = %d accepted + %d dropped + %d unexplained",
		length, s.flows, s.controllers, s.resident.status().Terms, balance.Offered, balance.Accepted, balance.Dropped, balance.Unexplained())
	assert.Zero(t, balance.Unexplained(), "%+v", balance)
	assert.Equal(t, balance.Offered, balance.Accepted+balance.Dropped)
	assertFlat(t, "switch", ofSwitch)
	assertFlat(t, "controller", ofController)
}

func (s *soak) changeFlows() {
	if len(s.running) == soakFlows {
		i := s.random.IntN(soakFlows)
		s.running[i].Stop()
		s.stopped = append(s.stopped, s.running[i])
		s.running = slices.Delete(s.running, i, i+1)
	}
	if len(s.stopped) > soakLinger {
		require.NoError(s.t, s.stopped[0].Close())
		s.stopped = s.stopped[1:]
	}
	kinds := []scenario.CC{scenario.Reno, scenario.Cubic, scenario.Prague, scenario.DCTCP, scenario.Scalable, scenario.CBR}
	spec := scenario.NewFlow(kinds[s.random.IntN(len(kinds))])
	switch {
	case spec.CC == scenario.CBR:
		spec.ECN, spec.Rate = scenario.ECN(s.random.IntN(4)), float64(s.rate)*(0.05+0.5*s.random.Float64())
	case spec.CC.IsClassic() && s.random.IntN(2) == 0:
		spec.ECN = scenario.ECT0
	}
	spec.RTT = time.Duration(5+s.random.IntN(50)) * time.Millisecond
	flow, err := s.network.Start(s.flows%testbed.MaxFlows, spec)
	require.NoError(s.t, err)
	s.flows++
	s.running = append(s.running, flow)
}

// changeControllers brings a visitor, or lets the one that is there take over and die.
func (s *soak) changeControllers() {
	if s.visitor == nil {
		s.visitor = s.startController(netlab.P4RuntimeAddress)
		return
	}
	require.NoError(s.t, s.resident.Signal(syscall.SIGSTOP))
	s.visitor.awaitTicks(5)
	require.NoError(s.t, s.resident.Signal(syscall.SIGCONT))
	require.NoError(s.t, s.visitor.Signal([]syscall.Signal{syscall.SIGKILL, syscall.SIGTERM}[s.random.IntN(2)]))
	<-s.visitor.Done()
	s.visitor = nil
	s.resident.awaitTicks(5)
}

// assertFlat compares the last quarter with the second, by when the heap has found its size.
func assertFlat(t *testing.T, name string, samples []netlabtest.Usage) {
	t.Helper()
	quarter := len(samples) / 4
	median := func(part []netlabtest.Usage, value func(netlabtest.Usage) float64) float64 {
		var values []float64
		for _, usage := range part {
			values = append(values, value(usage))
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	early, late := samples[quarter:2*quarter], samples[3*quarter:]
	megabytes := func(u netlabtest.Usage) float64 { return float64(u.Resident) / 1e6 }
	files := func(u netlabtest.Usage) float64 { return float64(u.Files) }
	t.Logf("%s: %.1f MB and %.0f files in the second quarter, %.1f MB and %.0f files in the last",
		name, median(early, megabytes), median(early, files), median(late, megabytes), median(late, files))
	assert.Less(t, median(late, megabytes), 1.1*median(early, megabytes), name)
	assert.LessOrEqual(t, median(late, files), median(early, files)+2, name)
}
