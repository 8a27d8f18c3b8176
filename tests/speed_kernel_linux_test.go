package tests

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// BenchmarkSwitchAgainstKernel sends four Cubic flows through a Linux bridge with HTB, and then
// through `pi2 switch` with DualPI2. Both are given a rate that neither reaches.
func BenchmarkSwitchAgainstKernel(b *testing.B) {
	testenv.Tool(b, "iperf3", "iperf3")
	needIproute2(b)
	binary := netlabtest.Binary(b)
	if !netlabtest.Enter(b) {
		return
	}
	for _, offloads := range []string{"off", "on"} {
		client, server := newHostPair(b, offloads == "on")
		shell(b, nil, `ip link add br0 up type bridge; ip link set lan0 master br0; ip link set wan0 master br0
			tc qdisc add dev wan0 root handle 1: htb default 1
			tc class add dev wan0 parent 1: classid 1:1 htb rate 100gbit burst 1m cburst 1m quantum 60000`)
		kernel := iperf(b, client, server, 4)
		shell(b, nil, "ip link del br0; tc qdisc del dev wan0 root")

		process := netlabtest.Start(b, nil, binary, "switch", "--port", "1=lan0", "--port", "2=wan0", "--rate", "2=100gbit", "--aqm", "dualpi2")
		require.NoError(b, process.AwaitListening(b.Context(), netlab.P4RuntimeAddress))
		ours := iperf(b, client, server, 4)
		process.Kill()
		shell(b, nil, "ip link del lan0; ip link del wan0")

		b.ReportMetric(kernel, "kernel-Gb/s-"+offloads)
		b.ReportMetric(ours, "switch-Gb/s-"+offloads)
		b.ReportMetric(ours/kernel, "ratio-"+offloads)
	}
}

// newHostPair puts a client behind lan0, and a server behind wan0.
func newHostPair(t testing.TB, offloads bool) (client, server *netlab.Namespace) {
	client, server = newNamespace(t), newNamespace(t)
	for i, host := range []*netlab.Namespace{client, server} {
		card := []string{"lan0", "wan0"}[i]
		require.NoError(t, netlab.Veth(netlab.End{Name: card, Offloads: offloads}, netlab.End{Name: "eth0", In: host, Offloads: offloads}))
		shell(t, host, fmt.Sprintf("ip address add 198.18.0.%d/24 dev eth0", i+1))
	}
	return client, server
}

// iperf returns the gigabits a second that four Cubic flows deliver.
func iperf(t testing.TB, client, server *netlab.Namespace, seconds int) float64 {
	listener := netlabtest.Start(t, server, "iperf3", "--server", "--forceflush")
	defer listener.Kill()
	require.Eventually(t, func() bool { return strings.Contains(listener.Output.String(), "listening") }, patience, time.Millisecond)
	var report struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	output := shell(t, client, fmt.Sprintf("iperf3 --client %s --parallel 4 --congestion cubic --time %d --json", serverAddress, seconds))
	require.NoError(t, json.Unmarshal([]byte(output), &report))
	return report.End.Received.Rate / 1e9
}
