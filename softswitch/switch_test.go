package softswitch_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, ports ...softswitch.Port) *softswitch.Switch {
	s, err := softswitch.New(softswitch.Config{Ports: ports})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

func next(t *testing.T, pipe *softswitch.Pipe) []byte {
	select {
	case frame := <-pipe.Frames():
		return frame
	case <-time.After(30 * time.Second):
		require.FailNow(t, "no frame came")
		return nil
	}
}

// A busy machine can only make frames later, so the early bound is the tight one.
func TestFramesLeaveInOrderAtTheRateAndAfterTheDelay(t *testing.T) {
	in, out := softswitch.NewPipe(), softswitch.NewPipe()
	const perFrame, delay, count = 2 * time.Millisecond, 50 * time.Millisecond, 100
	start(t, softswitch.Port{Number: 1, Link: in}, softswitch.Port{Number: 2, Link: out, Rate: 1000 * 8 / perFrame.Seconds(), Delay: delay})
	frame := func(i int) []byte { return testframe.UDP{ID: uint16(i)}.Sized(1000).Bytes() }
	began := time.Now()
	for i := range count {
		in.Inject(frame(i))
	}
	for i := range count {
		require.Equal(t, frame(i), next(t, out))
		require.GreaterOrEqual(t, time.Since(began), delay+time.Duration(i)*perFrame)
	}
	assert.Less(t, time.Since(began), 10*(delay+count*perFrame))
}

func TestEveryFrameIsAccountedFor(t *testing.T) {
	in, unread, lonely := softswitch.NewPipe(), softswitch.NewPipe(), softswitch.NewPipe()
	s := start(t, softswitch.Port{Number: 1, Link: in}, softswitch.Port{Number: 2, Link: unread}, softswitch.Port{Number: 3, Link: lonely})
	frame := testframe.UDP{}.Bytes()
	for range 5000 {
		in.Inject(frame)
	}
	lonely.Inject(frame)
	want := map[uint32]softswitch.PortStats{1: {Received: 5000}, 2: {Sent: 4096, OutputLost: 904}, 3: {Received: 1}, 4: {OutputLost: 1}}
	assert.EventuallyWithT(t, func(c *assert.CollectT) { assert.Equal(c, want, s.Stats()) }, 30*time.Second, time.Millisecond)
}

func TestABadConfigurationIsNamed(t *testing.T) {
	pipe := softswitch.NewPipe()
	for want, config := range map[string]softswitch.Config{
		"port 510 is not between 1 and 509": {Ports: []softswitch.Port{{Number: 510, Link: pipe}}},
		"port 1 is given twice":             {Ports: []softswitch.Port{{Number: 1, Link: pipe}, {Number: 1, Link: pipe}}},
		"port 1 has no link":                {Ports: []softswitch.Port{{Number: 1}}},
		"rate of -1":                        {Ports: []softswitch.Port{{Number: 1, Link: pipe, Rate: -1}}},
		"not the JSON that p4c writes":      {Program: &p4.Program{Config: []byte("control c() {}")}},
	} {
		_, err := softswitch.New(config)
		assert.ErrorContains(t, err, want)
	}
}

func TestPortsChangeWithoutLosingWhatIsQueued(t *testing.T) {
	in, out, other := softswitch.NewPipe(), softswitch.NewPipe(), softswitch.NewPipe()
	first, second := softswitch.Port{Number: 1, Link: in}, softswitch.Port{Number: 2, Link: out, Rate: 8}
	s := start(t, first, second)
	frame := testframe.UDP{}.Bytes()
	for range 3 {
		in.Inject(frame)
	}
	next(t, out)
	require.Eventually(t, func() bool { return s.Stats()[2].Held == 2 }, 30*time.Second, time.Millisecond)

	assert.ErrorContains(t, s.SetPorts([]softswitch.Port{{Number: 2, Link: in}}), "port 2 has the link of port 1")
	assert.ErrorContains(t, s.SetPorts([]softswitch.Port{{Number: 2, Link: out, Framing: "x"}}), "port 2: framing")
	assert.EqualValues(t, 2, s.Stats()[2].Held)

	require.NoError(t, s.SetPorts([]softswitch.Port{first, {Number: 2, Link: other}}))
	assert.Equal(t, [][]byte{frame, frame}, [][]byte{next(t, other), next(t, other)})
	other.Inject(frame)
	assert.Equal(t, frame, next(t, in))
}
