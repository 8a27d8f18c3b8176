package tests

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
)

const rtlWindow = 2000

func init() {
	for _, design := range rtltest.Designs {
		targets = append(targets, target{
			name:  "rtl" + strings.Replace(rtltest.Name(design), "bits", "", 1),
			start: func(t *testing.T) *wiring { return startCore(t, design) },
			runts: true, window: rtlWindow, samples: 20_000,
		})
	}
}

// startCore puts the Verilated core behind the agent, with all three of its ports
// stalling at random.
func startCore(t *testing.T, design rtlmodel.Design) *wiring {
	if testing.Short() && design != rtlmodel.Standard {
		t.Skip("the Go code is the same at every width")
	}
	model := rtltest.Start(t, design)
	model.SetStalls(rtlmodel.Stalls{Input: 30, Output: 25, Bus: 30})
	live := rtlmodel.NewLive(model)
	core, err := hw.Open(live)
	require.NoError(t, err)
	require.NoError(t, core.SetRate(0, 0))
	agent, err := hw.NewAgent(map[uint32]*hw.Core{outPort: core})
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)

	in, out := make(chan []byte, rtlWindow), make(chan []byte, rtlWindow)
	group, ctx := errgroup.WithContext(t.Context())
	group.Go(func() error { return agent.Serve(ctx, listener, 0) })
	group.Go(func() error { return carryFrames(ctx, live, in, out) })
	t.Cleanup(func() { require.NoError(t, group.Wait()) })
	return &wiring{
		address: listener.Addr().String(),
		send:    func(frame []byte) { in <- frame },
		frames:  out,
		shape:   func(rate float64) { require.NoError(t, core.SetRate(rate, 0)) },
	}
}

// carryFrames feeds the core as soon as there is a frame, and looks at its output
// at least every millisecond.
func carryFrames(ctx context.Context, live *rtlmodel.Live, in <-chan []byte, out chan<- []byte) error {
	for {
		var frames [][]byte
		select {
		case <-ctx.Done():
			return nil
		case frame := <-in:
			for frames = append(frames, frame); len(in) > 0; {
				frames = append(frames, <-in)
			}
		case <-time.After(time.Millisecond):
		}
		var departures []rtlmodel.Departure
		err := live.Do(func(m *rtlmodel.Model) error {
			for _, frame := range frames {
				m.Send(frame)
			}
			err := m.Run(0)
			departures, m.Departures, m.Arrivals = m.Departures, nil, nil
			return err
		})
		if err != nil {
			return err
		}
		for _, departure := range departures {
			if departure.Discarded {
				continue
			}
			select {
			case out <- departure.Data:
			case <-ctx.Done():
			}
		}
	}
}
