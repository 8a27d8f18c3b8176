package tests

import (
	"encoding/binary"
	"net"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/softswitch"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/p4"
)

func init() {
	targets = append(targets,
		target{name: "switch-on-veth", start: startOnVeth, runsP4: true, window: 128, samples: 10_000},
		target{name: "bmv2", start: startOnBmv2, startWithCPUPort: bmv2WithCPUPort, runsP4: true, window: 128, samples: 20_000})
}

func startOnVeth(t *testing.T) *wiring {
	if !netlabtest.Enter(t) {
		return nil
	}
	send, frames := hostEnds(t)
	in, err := softswitch.OpenInterface("p1")
	require.NoError(t, err)
	out, err := softswitch.OpenInterface("p2")
	require.NoError(t, err)
	w := serveSwitch(t, in, out, p4.CPUPort)
	w.send, w.frames = send, frames
	return w
}

func startOnBmv2(t *testing.T) *wiring { return bmv2WithCPUPort(t, p4.CPUPort) }

func bmv2WithCPUPort(t *testing.T, cpuPort uint32) *wiring {
	testenv.Tool(t, "bmv2", "simple_switch_grpc")
	if !netlabtest.Enter(t) {
		return nil
	}
	send, frames := hostEnds(t)
	process, err := netlab.StartBmv2(t.Context(), map[uint32]string{inPort: "p1", outPort: "p2"}, "--cpu-port", strconv.Itoa(int(cpuPort)))
	require.NoError(t, err)
	t.Cleanup(process.Kill)
	shape := func(rate float64) {
		port := binding.Port{Number: outPort, AQM: aqm.Default(aqm.DualPI2), Rate: rate}
		// bmv2's Thrift server listens a moment before it has the service for queues.
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			assert.NoError(c, driver.ShapeBmv2(t.Context(), netlab.ThriftAddress, []binding.Port{port}))
		}, patience, 20*time.Millisecond)
	}
	shape(0) // for the queue depth, which is 64 until it is set
	return &wiring{address: netlab.P4RuntimeAddress, send: send, frames: frames, shape: shape}
}

// hostEnds makes the interfaces p1 and p2 for a switch, and takes their other ends.
func hostEnds(t *testing.T) (send func([]byte), frames <-chan []byte) {
	for _, port := range []string{"1", "2"} {
		require.NoError(t, netlab.Veth(netlab.End{Name: "h" + port, MTU: 9500}, netlab.End{Name: "p" + port, MTU: 9500}))
	}
	in, out := rawSocket(t, "h1"), rawSocket(t, "h2")
	arrived := make(chan []byte, 4096)
	go func() {
		for {
			frame, err := readFrame(out)
			if err != nil {
				return
			}
			arrived <- frame
		}
	}()
	return func(frame []byte) { _, err := in.Write(frame); require.NoError(t, err) }, arrived
}

func rawSocket(t *testing.T, name string) *os.File {
	device, err := net.InterfaceByName(name)
	require.NoError(t, err)
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	file := os.NewFile(uintptr(fd), name)
	t.Cleanup(func() { _ = file.Close() })
	require.NoError(t, unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1))
	require.NoError(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20))
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	require.NoError(t, unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: device.Index, Protocol: everything}))
	return file
}

// readFrame puts back the outer VLAN tag, which the kernel hands over apart.
func readFrame(file *os.File) (frame []byte, err error) {
	raw, err := file.SyscallConn()
	if err != nil {
		return nil, err
	}
	var buffer [10_000]byte
	var control [64]byte
	var size int
	if closed := raw.Read(func(fd uintptr) bool {
		size, _, _, _, err = unix.Recvmsg(int(fd), buffer[:], control[:], 0)
		return err == nil || !os.IsTimeout(err)
	}); closed != nil {
		return nil, closed
	}
	var aux unix.TpacketAuxdata
	if err == nil {
		_, err = binary.Decode(control[unix.CmsgLen(0):], binary.NativeEndian, &aux)
	}
	if err != nil || aux.Status&unix.TP_STATUS_VLAN_VALID == 0 {
		return slices.Clone(buffer[:max(size, 0)]), err
	}
	tag := binary.BigEndian.AppendUint32(nil, uint32(aux.Vlan_tpid)<<16|uint32(aux.Vlan_tci))
	return slices.Concat(buffer[:12], tag, buffer[12:size]), nil
}
