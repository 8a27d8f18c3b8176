package controlplane

import (
	"bufio"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/require"
)

func TestOurTextSaysWhatARegistryWould(t *testing.T) {
	port := PortStatus{Port: 7, Sampled: true, Prob: 1e-7, TargetMs: 15, CountedAt: time.Now(), Margins: &Margins{GainDB: -2.5}}
	port.Queues.C.Delay.Add(3 * time.Millisecond)
	port.Queues.L.Delay.Counts[63], port.Queues.L.ForwardedBytes = 1<<40, 1<<52+1
	status := Status{Switches: []SwitchStatus{
		{Name: "a \"b\"\n\\ é", Ports: []PortStatus{port, {Port: 8}}, Problems: []Problem{noQueue.ofPort(7, "idle")}},
		{Name: "second", Ports: []PortStatus{port}, Lost: map[uint32]map[string]uint64{7: {"too_long": 2}}},
	}}
	var text strings.Builder
	writeText(bufio.NewWriter(&text), &status)
	registry := prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { emit(&status, channelSink(out)) })
	require.NoError(t, testutil.CollectAndCompare(registry, strings.NewReader(text.String())))
	require.Equal(t, len(allMetrics), strings.Count(text.String(), "# TYPE"))
}
