package tests

import (
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

// blaster sends minimum frames to the interface p1, and counts those that come out of p2.
type blaster struct {
	t      testing.TB
	sender *netlab.Sender
	frames [][]byte
}

func newBlaster(t testing.TB, switchOffloads bool) *blaster {
	for _, port := range []string{"1", "2"} {
		require.NoError(t, netlab.Veth(netlab.End{Name: "h" + port}, netlab.End{Name: "p" + port, Offloads: switchOffloads}))
	}
	// A blocking socket stays out of Go's poller, which would wake a thread for every frame sent.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	h1, err := net.InterfaceByName("h1")
	require.NoError(t, err)
	require.NoError(t, unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: h1.Index}))
	socket := os.NewFile(uintptr(fd), "h1")
	t.Cleanup(func() { _ = socket.Close() })
	frame := testframe.UDP{}.Bytes()
	require.Len(t, frame, 60)
	b := &blaster{t: t, frames: slices.Repeat([][]byte{frame}, 64)}
	b.sender, err = netlab.NewSender(socket, len(b.frames))
	require.NoError(t, err)
	return b
}

// send returns how many of count frames went out, which is a batch at most.
func (b *blaster) send(count int) int { return b.sender.Send(b.frames[:min(count, len(b.frames))]...) }

func (b *blaster) arrived() uint64 {
	frames, err := (*netlab.Namespace)(nil).Frames("h2")
	require.NoError(b.t, err)
	return frames.Received
}

// settled returns arrived once it has stood still for a while.
func (b *blaster) settled() uint64 {
	for last := b.arrived(); ; {
		time.Sleep(300 * time.Millisecond)
		now := b.arrived()
		if now == last {
			return now
		}
		last = now
	}
}

// startPi2Switch and startBareBmv2 put a switch between p1 and p2, with DualPI2 at p' = 0.
func startPi2Switch(t testing.TB) *netlabtest.Process {
	process := netlabtest.Start(t, nil, netlabtest.Binary(t), "switch", "--port", "1=p1", "--port", "2=p2")
	require.NoError(t, process.AwaitListening(t.Context(), netlab.P4RuntimeAddress))
	configureIdleAQM(t)
	return process
}

func startBareBmv2(t testing.TB) *netlabtest.Process {
	process, err := netlab.StartBmv2(t.Context(), map[uint32]string{inPort: "p1", outPort: "p2"})
	require.NoError(t, err)
	t.Cleanup(process.Kill)
	require.NoError(t, driver.ShapeBmv2(t.Context(), netlab.ThriftAddress, configureIdleAQM(t)))
	return &netlabtest.Process{Process: process.Process, Output: process.Output}
}

func configureIdleAQM(t testing.TB) []binding.Port {
	ports := []binding.Port{{Number: outPort, AQM: aqm.Default(aqm.DualPI2)}}
	ports[0].AQM.WatchdogUpdates = 0
	device, err := driver.Open(t.Context(), driver.Target{Address: netlab.P4RuntimeAddress}, p4.V1Model())
	require.NoError(t, err)
	defer device.Close()
	require.NoError(t, device.Configure(t.Context(), ports, nil))
	return ports
}
