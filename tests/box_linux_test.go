package tests

import (
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// box is this namespace, with its cards lan0 and wan0 between a client and a modem. The server is behind the modem.
type box struct {
	t                     testing.TB
	client, modem, server *netlab.Namespace
}

const serverAddress = "198.18.0.2"

func enterBox(t *testing.T) *box {
	needIproute2(t)
	if !netlabtest.Enter(t) {
		return nil
	}
	b := &box{t: t, client: newNamespace(t), modem: newNamespace(t), server: newNamespace(t)}
	mac := net.HardwareAddr{2, 0, 0, 0, 0, 2}
	require.NoError(t, netlab.Veth(netlab.End{Name: "lan0"}, netlab.End{Name: "eth0", In: b.client}))
	require.NoError(t, netlab.Veth(netlab.End{Name: "wan0"}, netlab.End{Name: "eth0", In: b.modem}))
	require.NoError(t, netlab.Veth(netlab.End{Name: "line", In: b.modem}, netlab.End{Name: "eth0", In: b.server, MAC: mac}))
	b.sh(b.modem, "ip link add modem up type bridge; ip link set eth0 master modem; ip link set line master modem")
	b.sh(b.client, fmt.Sprintf("ip address add 198.18.0.1/24 dev eth0; ip neighbour add %s lladdr %s dev eth0", serverAddress, mac))
	b.sh(b.server, "ip address add "+serverAddress+"/24 dev eth0")
	return b
}

func (b *box) sh(in *netlab.Namespace, script string) string { return shell(b.t, in, script) }

func (b *box) start(args ...string) *netlabtest.Process {
	return netlabtest.Start(b.t, nil, netlabtest.Binary(b.t), args...)
}

func (b *box) await(process *netlabtest.Process, text string) {
	require.Eventually(b.t, func() bool { return strings.Contains(process.Output.String(), text) }, patience, time.Millisecond, text)
}

// connect opens a UDP flow of ECT(0) packets from the client to the server.
func (b *box) connect() (sender, receiver *net.UDPConn) {
	require.NoError(b.t, b.server.Do(func() (err error) {
		receiver, err = net.ListenUDP("udp4", &net.UDPAddr{IP: net.ParseIP(serverAddress)})
		return err
	}))
	require.NoError(b.t, b.client.Do(func() (err error) {
		sender, err = net.DialUDP("udp4", nil, receiver.LocalAddr().(*net.UDPAddr))
		return err
	}))
	b.t.Cleanup(func() { _, _ = sender.Close(), receiver.Close() })
	raw, err := sender.SyscallConn()
	require.NoError(b.t, err)
	require.NoError(b.t, raw.Control(func(fd uintptr) {
		assert.NoError(b.t, syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_TOS, 2))
	}))
	return sender, receiver
}

const udpHeaders = 28

// sendMarkable sends IP packets of a size, and returns what counts those that have arrived.
func (b *box) sendMarkable(count, size int) (arrived func() int) {
	sender, receiver := b.connect()
	var received atomic.Int64
	go func() {
		for buffer := make([]byte, size); ; received.Add(1) {
			if _, err := receiver.Read(buffer); err != nil {
				return
			}
		}
	}()
	for range count {
		_, err := sender.Write(make([]byte, size-udpHeaders))
		require.NoError(b.t, err)
	}
	return func() int { return int(received.Load()) }
}

// flood sends IP packets of a size at a rate in bits per second.
func (b *box) flood(size int, rate float64, length time.Duration) {
	sender, _ := b.connect()
	payload, began := make([]byte, size-udpHeaders), time.Now()
	for sent := 0.0; time.Since(began) < length; sent += float64(8 * size) {
		if sent > rate*time.Since(began).Seconds() {
			time.Sleep(time.Millisecond)
		}
		_, err := sender.Write(payload)
		require.NoError(b.t, err)
	}
}

func needIproute2(t testing.TB) {
	testenv.Tool(t, "iproute2", "ip")
	testenv.Tool(t, "iproute2", "tc")
}

func newNamespace(t testing.TB) *netlab.Namespace {
	ns, err := netlab.NewNamespace()
	require.NoError(t, err)
	return ns
}

// shell runs a script in a namespace, and returns its standard output.
func shell(t testing.TB, in *netlab.Namespace, script string) string {
	var stdout, stderr strings.Builder
	cmd := exec.Command("sh", "-ec", script)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	process, err := in.Start(cmd)
	require.NoError(t, err)
	require.NoError(t, process.Wait(), "%s%s", &stdout, &stderr)
	return stdout.String()
}
