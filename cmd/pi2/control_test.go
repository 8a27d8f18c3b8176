package main

import (
	"bytes"
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
	"github.com/pi2-aqm/pi2/softswitch"
)

func commandLine(t *testing.T, args ...string) (status int, stdout, stderr string) {
	var out, log bytes.Buffer
	status = execute(t.Context(), args, &out, &log)
	return status, out.String(), log.String()
}

func serveIdleSwitch(t *testing.T) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	device, err := softswitch.New(softswitch.Config{})
	require.NoError(t, err)
	go func() { _ = device.Serve(listener) }()
	t.Cleanup(func() { _ = device.Close() })
	return listener.Addr().String()
}

// background is a command that runs until the test ends, and must then exit 0.
type background struct {
	mu     sync.Mutex
	output bytes.Buffer
}

func inBackground(t *testing.T, args ...string) *background {
	b := &background{}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { assert.Equal(t, exitOK, execute(ctx, args, b, b), b) })
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return b
}

func (b *background) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.output.Write(data)
}

func (b *background) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.output.String()
}

// await returns the last group of the first match of pattern in the output.
func (b *background) await(t *testing.T, pattern string) string {
	t.Helper()
	wanted := regexp.MustCompile(pattern)
	require.Eventually(t, func() bool { return wanted.MatchString(b.String()) }, 20*time.Second, 5*time.Millisecond, "%s in %s", pattern, b)
	groups := wanted.FindStringSubmatch(b.String())
	return groups[len(groups)-1]
}

func portsOf(t *testing.T, flags ...string) []controlplane.PortStatus {
	code, stdout, stderr := commandLine(t, append([]string{"status", "--json"}, flags...)...)
	require.Equal(t, exitOK, code, stderr)
	var status controlplane.Status
	require.NoError(t, json.Unmarshal([]byte(stdout), &status))
	return status.Switches[0].Ports
}

const listeningAt = `address=(\S+)`

func TestControlRunsFromFlagsAndStatusShowsIt(t *testing.T) {
	controller := inBackground(t, "control", "--target", serveIdleSwitch(t), "--port", "2", "--port", "4-5", "--rate", "40mbit",
		"--tc", "target 5ms memlimit 1Mb drop_dequeue", "--set", "aqm.limit=10", "--listen", "127.0.0.1:0", "--thrift", "off")
	controller.await(t, "ignored: memlimit, drop_dequeue")
	controller.await(t, "limit of 10 packets .* only tail-drops")
	address := controller.await(t, listeningAt)

	watch := inBackground(t, "status", "--from", "http://"+address, "--watch", "--interval", "10ms")
	watch.await(t, `primary, \d+ ticks(?s:.*)\n +5 +dualpi2 +L +0\.0 (?s:.*)primary, \d+ ticks`)
	ports := portsOf(t, "--from", address)
	require.Len(t, ports, 3)
	assert.Equal(t, 5.0, ports[2].TargetMs)
}

func TestSIGHUPAppliesAGoodFileAndRefusesABadOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pi2.yaml")
	head := "listen: 127.0.0.1:0\nswitches: {target: '" + serveIdleSwitch(t) + "', ports: 2}\n"
	require.NoError(t, os.WriteFile(path, []byte(head), 0o600))
	controller := inBackground(t, "control", "--config", path, "--log-format", "json")
	address := controller.await(t, `"address":"([^"]+)"`)

	for _, step := range []struct{ text, logged string }{
		{"aqm: {target: 7ms}", `"msg":"reloaded"`},
		{"aqm: {target: 9}", `reload refused.*pi2.yaml:3: aqm.target`},
	} {
		require.NoError(t, os.WriteFile(path, []byte(head+step.text), 0o600))
		require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
		controller.await(t, step.logged)
		assert.Equal(t, 7.0, portsOf(t, "--from", address)[0].TargetMs)
	}
}

func TestStatusIsServedOverMutualTLS(t *testing.T) {
	server, client := transporttest.Mutual(t)
	address := inBackground(t, "control", "--target", serveIdleSwitch(t), "--port", "2", "--listen", "127.0.0.1:0",
		"--listen-cert", server.Cert, "--listen-key", server.Key, "--listen-ca", server.CA).await(t, listeningAt)
	assert.Len(t, portsOf(t, "--from", address, "--tls-ca", client.CA, "--tls-cert", client.Cert, "--tls-key", client.Key), 1)
	code, _, _ := commandLine(t, "status", "--from", address, "--tls-ca", client.CA)
	assert.Equal(t, exitFailed, code)
}

func TestControlRefusesBadFlagsBeforeItListens(t *testing.T) {
	base := "control --listen 127.0.0.1:0 --thrift off --target " + serveIdleSwitch(t)
	for flags, want := range map[string]string{
		"":                                "give --target and --port, or --config",
		"--port eth0":                     `--port: "eth0" is neither a port`,
		"--port 2 --port 2":               "pi2: port 2 is listed twice",
		"--port 999":                      "pi2: port 999: this pipeline has state for ports below 512 only",
		"--port 2 --aqm codel":            "pi2: codel runs only in the simulator",
		"--port 2 --aqm dualpi":           `did you mean "dualpi2"?`,
		"--port 2 --rate 40":              `--rate 40: "40" needs a unit`,
		"--port 2 --rate 3=1mbit":         "no --port names that port",
		"--port 2 --rate 1bit":            "--rate: must be from 10kbit",
		"--port 2 --tc taget":             `did you mean "target"?`,
		"--port 2 --tc any_ect --aqm pie": "--tc describes dualpi2",
		"--port 2 --set aqm.target=5":     "--set aqm.target=5: aqm.target:",
		"--port 2 --program nowhere.json": "program: open nowhere.json",
		"--port 2 --pipeline force":       "expected one of install, attach, replace",
		"--port 2 --serve 50051":          "serve: \"50051\" is not an address",
		"--port 2 --serve 127.0.0.1:0 --pipeline replace":    "would overwrite the routing controller's program",
		"--port 2 --serve 127.0.0.1:0 --serve-cert none.pem": "needs both a certificate and its key",
		"--config pi2.yaml": "cannot be used with --config",
	} {
		code, _, stderr := commandLine(t, strings.Fields(base+" "+flags)...)
		assert.Equal(t, exitUsage, code, flags)
		assert.Contains(t, stderr, want)
	}
}

func TestStatusKeepsWithinEightyColumns(t *testing.T) {
	const huge = 1<<63 - 1
	queue := controlplane.QueueStatus{ThroughputMbps: 400000, DelayMs: controlplane.Summary{Mean: 998.9, P99: 60000}, Dropped: huge}
	queue.Forwarded, queue.Marked = huge, 9999999
	port := controlplane.PortStatus{
		Port: 65535, AQM: "curvy-red", ScalableProb: 1, Fallback: true, Margins: &controlplane.Margins{},
		Overload: controlplane.Overload{Active: true}, Queues: controlplane.Queues{L: queue, C: queue},
	}
	text := statusTable(controlplane.Status{Switches: []controlplane.SwitchStatus{{
		Name: strings.Repeat("n", 255), State: controlplane.StatePrimary, Ticks: huge, Ports: []controlplane.PortStatus{port},
		Problems: []controlplane.Problem{{Cause: "no_rate", Port: &port.Port, Detail: strings.Repeat("give --rate ", 30)}},
	}}})
	for line := range strings.SplitSeq(text, "\n") {
		assert.LessOrEqual(t, len(line), 80, line)
	}
	assert.Contains(t, text, "warning: port 65535: no_rate: give --rate")
	assert.Contains(t, text, "9223P 9999999   9223P")
}

func TestStatusTrustsNothingThatItIsSent(t *testing.T) {
	for body, want := range map[string]string{
		"<html>":         "is not the status of a pi2 controller",
		`{"version": 2}`: "newer than this release",
		`{"version": 1, "switches": [{"name": "s", "state": "refused", "error": "\u001b[2Jboom"}]}`: "refused:  [2Jboom",
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(body)) }))
		_, stdout, stderr := commandLine(t, "status", "--from", server.URL)
		server.Close()
		assert.Contains(t, stdout+stderr, want)
	}
}
