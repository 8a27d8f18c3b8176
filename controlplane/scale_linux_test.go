package controlplane_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/units"
)

const (
	scaleSwitches = 16
	scaleWindow   = 20 * time.Second
	// hostVariable makes BenchmarkScale the process that holds the switches.
	hostVariable = "PI2_HOST_SWITCHES"
)

// BenchmarkScale runs default DualPI2 ports over 16 embedded switches, each with
// one port flooded, and scrapes the metrics once. The switches are in a process
// of their own, so that the processor time and the memory are the controller's.
//
//	go test -run '^$' -bench Scale -benchtime 1x ./controlplane
func BenchmarkScale(b *testing.B) {
	if os.Getenv(hostVariable) != "" {
		suspendCollection()
		for range scaleSwitches {
			s := startSwitch(b)
			s.flood(b, notECT, 1.2)
			fmt.Println("switch", s.address)
		}
		_, _ = io.Copy(io.Discard, os.Stdin) // It ends when the parent does.
		return
	}
	for _, ports := range []int{scaleSwitches, 1000, 5000} {
		b.Run("ports="+strconv.Itoa(ports), func(b *testing.B) {
			var config controlplane.Config
			for _, address := range hostSwitches(b) {
				config.Switches = append(config.Switches, controlplane.Switch{Target: address})
			}
			for i := range ports {
				s := &config.Switches[i%scaleSwitches]
				s.Ports = append(s.Ports, controlplane.Port{Number: uint32(1 + i/scaleSwitches)})
			}
			measureTicks(b, config, scaleWindow)
		})
	}
}

// suspendCollection keeps the switches' garbage out of the controller's latency. It makes room for
// a run's garbage beforehand, since page faults would take the collector's place.
func suspendCollection() {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(3 << 30)
	for room, i := make([]byte, 2<<30), 0; i < len(room); i += os.Getpagesize() {
		room[i] = 1
	}
	runtime.GC()
}

func hostSwitches(b *testing.B) (addresses []string) {
	host := exec.Command(os.Args[0], "-test.run=^$", "-test.bench=^BenchmarkScale$", "-test.benchtime=1x")
	host.Env = append(os.Environ(), hostVariable+"=1")
	stdin, err := host.StdinPipe()
	require.NoError(b, err)
	stdout, err := host.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, host.Start())
	b.Cleanup(func() {
		_ = stdin.Close()
		_ = host.Wait()
	})
	for lines := bufio.NewScanner(stdout); len(addresses) < scaleSwitches && lines.Scan(); {
		address, found := strings.CutPrefix(lines.Text(), "switch ")
		if found {
			addresses = append(addresses, address)
		}
	}
	require.Len(b, addresses, scaleSwitches)
	return addresses
}

// measureTicks runs a controller, and reports on the window after its first second.
func measureTicks(b *testing.B, config controlplane.Config, window time.Duration) {
	r := run(b, config)
	require.NoError(b, r.WaitReady(b.Context()))
	time.Sleep(time.Second)
	before, usedBefore, start := r.Status(), usage(b), time.Now()
	time.Sleep(window / 2)
	scrape(b, r)
	time.Sleep(window - time.Since(start))
	after, used := r.Status(), usage(b)

	var ticks, missed uint64
	var latency stats.Histogram
	for i, s := range after.Switches {
		ticks += s.Ticks - before.Switches[i].Ticks
		missed += s.Missed - before.Switches[i].Missed
		for bin, count := range s.Latency.Sub(before.Switches[i].Latency).Counts {
			latency.Counts[bin] += count
		}
	}
	busy := time.Duration(used.Utime.Nano() + used.Stime.Nano() - usedBefore.Utime.Nano() - usedBefore.Stime.Nano())
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*float64(missed)/float64(ticks+missed), "%missed")
	b.ReportMetric(units.Milliseconds(latency.Quantile(0.5)), "p50-ms")
	b.ReportMetric(units.Milliseconds(latency.Quantile(0.99)), "p99-ms")
	b.ReportMetric(busy.Seconds()/window.Seconds(), "cores")
	b.ReportMetric(float64(used.Maxrss)*1024/1e6, "peak-MB")
}

func scrape(b *testing.B, r *replica) {
	server := httptest.NewServer(r.Handler())
	defer server.Close()
	response, err := server.Client().Get(server.URL + "/metrics")
	require.NoError(b, err)
	defer func() { _ = response.Body.Close() }()
	require.Equal(b, http.StatusOK, response.StatusCode)
	_, err = io.Copy(io.Discard, response.Body)
	require.NoError(b, err)
}

func usage(b *testing.B) (used syscall.Rusage) {
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return used
}
