package softswitch

import (
	"math"
	"sync"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

// pair starts a switch whose port 2 has the given settings.
func pair(t *testing.T, out Port) (*Switch, *Pipe) {
	in := NewPipe()
	out.Number, out.Link = 2, NewPipe()
	s, err := New(Config{Ports: []Port{{Number: 1, Link: in}, out}})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s, in
}

// lineTime returns how long port 2's shaper takes for a packet.
func lineTime(s *Switch, ipBytes int) (took time.Duration) {
	s.batch(func() {
		s.transmit(s.ports[2])
		s.ports[1].intake.Receive(append(s.ports[1].intake.Buffer(), testframe.UDP{}.Sized(ipBytes).Bytes()...))
		s.now = max(s.now, s.ports[2].shaper.Free())
		s.transmit(s.ports[2])
		took = s.ports[2].shaper.Free() - s.now
	})
	return took
}

func TestAPortTakesItsControllersRateUnlessItHasItsOwn(t *testing.T) {
	s, _ := pair(t, Port{})
	tell := func(shaping portrate.Shaping) error {
		return (*device)(s).Write(&p4v1.Update{Type: p4v1.Update_MODIFY, Entity: portrate.Encode(portrate.Ports{2: shaping})})
	}
	require.NoError(t, tell(portrate.Shaping{Rate: 8e6, Encapsulation: line.Encapsulation{Overhead: 40, Framing: line.ATM}}))
	assert.Equal(t, 3*53*time.Microsecond, lineTime(s, 100))
	require.NoError(t, s.SetRate(2, 80e6))
	assert.Equal(t, 10*time.Microsecond, lineTime(s, 100))
	require.NoError(t, s.SetRate(2, 0))
	require.NoError(t, tell(portrate.Shaping{}))
	assert.Zero(t, lineTime(s, 100))
	assert.ErrorContains(t, tell(portrate.Shaping{Rate: -1}), "rate of -1")
}

func TestABurstIsAQuarterOfTheStepAtThePortsRate(t *testing.T) {
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	pipeline, err := binding.New(info)
	require.NoError(t, err)
	for _, c := range []struct {
		rate float64
		step aqm.Threshold
		want int
	}{
		{8e9, aqm.Threshold{Time: time.Millisecond}, 250_000},
		{800e6, aqm.Threshold{Time: 400 * time.Microsecond}, 10_000},
		{8e9, aqm.Threshold{Packets: 8}, 3000},
		{0, aqm.Threshold{Time: time.Millisecond}, math.MaxInt32},
	} {
		s, _ := pair(t, Port{Rate: c.rate})
		config := aqm.Default(aqm.DualPI2)
		config.StepThresh = c.step
		entries, err := pipeline.Entries(binding.Port{Number: 2, AQM: config, Rate: c.rate})
		require.NoError(t, err)
		for _, entry := range entries {
			update := &p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
			require.NoError(t, (*device)(s).Write(update))
		}
		s.batch(func() { assert.InDelta(t, c.want, s.burst(s.ports[2]), 1, "%+v", c) })
	}
}

func TestFramesFlowWhileAWildcardReadIsUnderWay(t *testing.T) {
	s, in := pair(t, Port{})
	out := s.ports[2].link.(*Pipe)
	for _, query := range []*p4v1.Entity{
		{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{}}},
		{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{}}},
		{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{IsDefaultAction: true}}},
	} {
		forwarded := false
		forward := sync.OnceFunc(func() {
			in.Inject(testframe.UDP{}.Bytes())
			select {
			case <-out.Frames():
				forwarded = true
			case <-time.After(30 * time.Second):
			}
		})
		require.NoError(t, (*device)(s).Read(query, func(*p4v1.Entity) { forward() }))
		assert.True(t, forwarded, "%v", query)
	}
}
