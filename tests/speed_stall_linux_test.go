package tests

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/internal/units"
)

// BenchmarkSwitchStalls reports the longest that a frame takes through `pi2 switch`: alone, while a client
// reads every counter, and while a script changes the rate. It also times those reloads.
func BenchmarkSwitchStalls(b *testing.B) {
	pi2 := netlabtest.Binary(b)
	if !netlabtest.Enter(b) {
		return
	}
	newBlaster(b, false)
	path := filepath.Join(b.TempDir(), "switch.yaml")
	setRate := func(megabits int) {
		text := fmt.Sprintf("ports: [{port: 1, interface: p1}, {port: 2, interface: p2, rate: %dmbit}]", megabits)
		assert.NoError(b, os.WriteFile(path, []byte(text), 0o600))
	}
	setRate(100)
	process := netlabtest.Start(b, nil, pi2, "switch", "--config", path)
	(&box{t: b}).await(process, "primary")
	session, err := driver.Dial(b.Context(), driver.Target{Address: netlab.P4RuntimeAddress})
	require.NoError(b, err)
	defer session.Close()

	b.ReportMetric(longestTransit(b, func() {}), "alone-ms")
	b.ReportMetric(longestTransit(b, func() {
		_, err := session.Read(b.Context(), &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{}}})
		assert.NoError(b, err)
	}), "read-ms")
	var reloads []time.Duration
	b.ReportMetric(longestTransit(b, func() {
		setRate(101 + len(reloads))
		start := time.Now()
		assert.NoError(b, process.Signal(syscall.SIGHUP))
		for strings.Count(process.Output.String(), "reloaded") == len(reloads) && time.Since(start) < patience {
			time.Sleep(time.Millisecond)
		}
		reloads = append(reloads, time.Since(start))
	}), "reload-ms")
	b.ReportMetric(units.Milliseconds(slices.Max(reloads)), "to-reload-ms")
}

// longestTransit sends a frame from h1 to h2 about every millisecond for 2 s, and calls disturb up to
// ten times a second meanwhile. It returns the longest transit in milliseconds, and fails if a frame is lost.
func longestTransit(b *testing.B, disturb func()) float64 {
	in, err := netlab.OpenPacketSocket("h1")
	require.NoError(b, err)
	defer in.Close()
	out, err := netlab.OpenPacketSocket("h2")
	require.NoError(b, err)
	defer out.Close()
	frame := testframe.UDP{}.Bytes()
	batch, err := netlab.NewBatch(out, 64, len(frame))
	require.NoError(b, err)

	ctx, cancel := context.WithTimeout(b.Context(), 2*time.Second)
	defer cancel()
	var disturbing sync.WaitGroup
	defer disturbing.Wait()
	disturbing.Go(func() {
		for ticks := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-ticks {
			disturb()
		}
	})
	require.NoError(b, out.SetReadDeadline(time.Now().Add(patience)))
	var longest time.Duration
	for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
		sent := time.Now()
		_, err := in.Write(frame)
		require.NoError(b, err)
		arrived, err := batch.Read() // with the kernel's time of arrival
		require.NoError(b, err)
		longest = max(longest, arrived[0].Arrived.Sub(sent))
	}
	return units.Milliseconds(longest)
}
