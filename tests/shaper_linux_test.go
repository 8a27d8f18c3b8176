package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

func TestShaper(t *testing.T) {
	testenv.Slow(t)
	netlabtest.Binary(t)
	for name, test := range map[string]func(*testing.T, *box){
		"ThePageKeepsTheQueueOutOfTheModem":      testShaperPage,
		"ReloadsLoseNothingAndKeepTheLoop":       testShaperReloads,
		"AControllersRateShapesAPortThatHasNone": testShaperTakesRates,
		"ItWaitsForACardAndRefusesABridge":       testShaperCards,
		"ItWarnsOfAListenerThatTheLineCanReach":  testShaperExposure,
	} {
		t.Run(name, func(t *testing.T) {
			box := enterBox(t)
			if box != nil {
				test(t, box)
			}
		})
	}
}

func TestLinuxsTCPIsShapedAndGetsEveryMark(t *testing.T) {
	testenv.Slow(t)
	if testing.Short() {
		t.Skip("the switch is another process, which the race detector does not see")
	}
	testenv.Tool(t, "iperf3", "iperf3")
	needIproute2(t)
	netlabtest.Binary(t)
	for name, offloads := range map[string]bool{"offloads off": false, "offloads on": true} {
		t.Run(name, func(t *testing.T) {
			if !netlabtest.Enter(t) {
				return
			}
			client, server := newHostPair(t, offloads)
			require.NoError(t, client.Sysctl("net.ipv4.tcp_ecn", "1"))
			// At this rate up to four segments leave merged. The low target has marking start at once.
			const gigabits = 0.2
			b := &box{t: t}
			b.await(b.start("switch", "--port", "1=lan0", "--port", "2=wan0", "--rate", "2=200mbit", "--set", "aqm.target=2ms"), "primary")
			rate := iperf(t, client, server, 2)
			assert.Positive(t, rate)
			assert.Less(t, rate, gigabits)

			var marked, received uint64
			assert.EventuallyWithT(t, func(c *assert.CollectT) {
				queue := b.status().Ports[0].Queues.C
				_, err := fmt.Sscan(b.sh(server, "nstat -asz IpExtInCEPkts | sed -n s/IpExtInCEPkts//p"), &received)
				require.NoError(c, err)
				marked = queue.Marked
				assert.Zero(c, queue.ThroughputMbps, "the counters have yet to settle")
				assert.Equal(c, marked, received)
			}, patience, 200*time.Millisecond)
			if rate < 0.8*gigabits {
				t.Skipf("the machine is too busy to fill the line: %.3g Mb/s", 1000*rate)
			}
			assert.Positive(t, marked)
		})
	}
}

// status asks the controller in the box's switch.
func (b *box) status() controlplane.SwitchStatus {
	var status controlplane.Status
	require.NoError(b.t, json.Unmarshal([]byte(b.sh(nil, `"$PI2_BINARY" status --json`)), &status))
	return status.Switches[0]
}

// standIns take the place of what a namespace lacks. The one for systemctl runs the unit's own commands.
const standIns = `set -e
sudo() { "$@"; }
make() { grep -q "^$1:" ../packaging/dist.mk; }
apt() { mkdir -p $ROOT/etc/pi2 $ROOT/etc/sysctl.d $ROOT/etc/network/interfaces.d; }
pi2() { "$PI2_BINARY" "$@"; }
sysctl() {
	grep -v '^net.core' "$2" | while read -r key _ value; do
		[ ! -d /proc/sys/net/ipv6 ] || echo "$value" >"/proc/sys/$(echo "$key" | tr . /)"
	done
}
unit() { sed -n "s,/usr/bin/pi2,$PI2_BINARY,; s,/bin/kill,kill,; s,/etc/,$ROOT/etc/,; s/^$1=//p" "../deploy/systemd/$2.service"; }
systemctl() {
	if [ "$1" = reload ]; then
		eval "$(unit ExecReload "$2")"
		return
	fi
	$(unit ExecStart "$3") >$ROOT/log 2>&1 &
	MAINPID=$!
	until grep -qs primary $ROOT/log; do kill -0 $MAINPID; sleep 0.05; done
}
`

func testShaperPage(t *testing.T, b *box) {
	b.sh(b.modem, "tc qdisc add dev line root stab overhead 4 mpu 64 tbf rate 20mbit burst 4k latency 300ms")
	b.sh(nil, "ip link add br0 type bridge; ip link set lan0 master br0")
	page, err := os.ReadFile("../docs/shaper.md")
	require.NoError(t, err)
	root := t.TempDir()
	script := "ROOT=" + root + "\n" + standIns
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		script += strings.ReplaceAll(block[1], " /etc/", " "+root+"/etc/")
	}
	// The switch outlives the script, and ends with the namespaces.
	assert.Contains(t, b.sh(nil, script), "dualpi2")
	require.Eventually(t, func() bool {
		log, _ := os.ReadFile(filepath.Join(root, "log"))
		return strings.Contains(string(log), "reloaded")
	}, patience, 10*time.Millisecond)

	// At 18 Mb/s of IP bytes, these packets would take 21.2 of the modem's 20. With overhead they are a multiple of 4, to which stab rounds.
	began := time.Now()
	b.flood(102, 30e6, 1500*time.Millisecond)
	var modem []struct{ Bytes, Backlog, Drops float64 }
	require.NoError(t, json.Unmarshal([]byte(b.sh(b.modem, "tc -s -j qdisc show dev line")), &modem))
	rate := 8 * (modem[0].Bytes + modem[0].Backlog) / time.Since(began).Seconds()
	assert.Less(t, rate, 1.01*18e6)
	assert.Zero(t, modem[0].Drops)
	if rate < 0.9*18e6 {
		t.Skipf("the machine is too busy to fill the line: %.3g Mb/s", rate/1e6)
	}
}

func testShaperReloads(t *testing.T, b *box) {
	path := filepath.Join(t.TempDir(), "switch.yaml")
	write := func(rate, more string) {
		text := "ports:\n- {port: 1, interface: lan0}\n- {port: 2, interface: wan0, rate: " + rate + ", aqm: {target: 15ms, guard: false, drop_on_overload: false}}\n"
		require.NoError(t, os.WriteFile(path, []byte(text+more), 0o600))
	}
	write("40kbit", "")
	process := b.start("switch", "--config", path)
	reload := func(rate, more, outcome string) {
		before := strings.Count(process.Output.String(), outcome)
		write(rate, more)
		require.NoError(t, process.Signal(syscall.SIGHUP))
		require.Eventually(t, func() bool { return strings.Count(process.Output.String(), outcome) > before }, patience, time.Millisecond)
	}
	prob := func() float64 { return b.status().Ports[0].Prob }
	b.await(process, "primary")

	// 15 s of packets, which the AQM marks and does not drop.
	const count = 50
	arrived := b.sendMarkable(count, 1500)
	require.Eventually(t, func() bool { return prob() > 0.2 }, patience, 10*time.Millisecond)
	for i := range 10 {
		reload(fmt.Sprint(41+i, "kbit"), "", "reloaded")
	}
	reload("1gbit", "- {port: 3, interface: wan0}", "switch.yaml:4: ports.2.interface: another port")
	reload("1gbit", "- {port: 3, interface: lo}", "lo is not an Ethernet interface")
	assert.Greater(t, prob(), 0.2)
	assert.Less(t, arrived(), count, "a refused file changed the rate")

	reload("1gbit", "- {port: 3, interface: later0, rate: 1mbit}", "reloaded")
	assert.Eventually(t, func() bool { return arrived() == count }, patience, time.Millisecond)
	reload("1gbit", "", "reloaded")
}

func testShaperTakesRates(t *testing.T, b *box) {
	path := filepath.Join(t.TempDir(), "pi2.yaml")
	write := func(port string) {
		require.NoError(t, os.WriteFile(path, []byte("{aqm: taildrop, switches: [{target: '127.0.0.1:9559', ports: ["+port+"]}]}"), 0o600))
	}
	b.await(b.start("switch", "--port", "1=lan0", "--port", "2=wan0"), "forwarding")
	write("{port: 2, rate: 10kbit, mpu: 1000}")
	controller := b.start("control", "--config", path)
	b.await(controller, "msg=primary")

	// Each takes 0.8 s at that rate, and would take 24 ms without the mpu.
	const count = 100
	began, arrived := time.Now(), b.sendMarkable(count, 30)
	time.Sleep(300 * time.Millisecond)
	assert.LessOrEqual(t, arrived(), 1+int(time.Since(began)/(800*time.Millisecond)))
	write("1")
	require.NoError(t, controller.Signal(syscall.SIGHUP))
	assert.Eventually(t, func() bool { return arrived() == count }, patience, time.Millisecond, "a port that is no longer managed has no limit")
}

func testShaperCards(t *testing.T, b *box) {
	b.sh(nil, "ip link add br7 type bridge; ip link set wan0 master br7")
	process := b.start("switch", "--port", "1=lan0", "--port", "2=wan0")
	assert.Equal(t, "exit status 1", process.Ending())
	assert.Contains(t, process.Output.String(), "wan0 is in the bridge br7")

	process = b.start("switch", "--port", "1=lan0", "--port", "2=wan1", "--rate", "2=10mbit", "--aqm", "dualpi2")
	b.await(process, "the interface is absent")
	require.NoError(t, process.Signal(syscall.SIGHUP))
	b.await(process, "nothing to reload")
	b.sh(nil, "ip link set wan0 down; ip link set wan0 name wan1; ip link set wan1 up")
	b.await(process, "wan1 is in br7")
	b.sh(nil, "ip link set wan1 nomaster")
	b.await(process, "can send again")
	arrived := b.sendMarkable(1, 100)
	assert.Eventually(t, func() bool { return arrived() == 1 }, patience, time.Millisecond)
}

func testShaperExposure(t *testing.T, b *box) {
	warnings := func(listen string) string {
		process := b.start("switch", "--port", "1=lan0", "--port", "2=wan0", "--insecure", "--listen", listen)
		defer process.Kill()
		b.await(process, "forwarding")
		return process.Output.String()
	}
	assert.NotContains(t, warnings(":9559"), "reachable")
	b.sh(nil, "ip address add 169.254.0.1/16 dev wan0; ip address add 192.0.2.9/32 dev lo")
	assert.NotContains(t, warnings("127.0.0.1:9559"), "reachable")
	for _, listen := range []string{":9559", "192.0.2.9:9559"} {
		assert.Contains(t, warnings(listen), "reachable from the data plane, through wan0 (169.254.0.1)")
	}
}
