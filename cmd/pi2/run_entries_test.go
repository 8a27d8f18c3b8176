package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// routed writes a scenario whose receiver the example's table sends to port 3, unless the
// scenario gives it the address of a multicast group that includes port 2.
func routed(t *testing.T) (args []string) {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"s.yaml": `{link: {rate: 5mbit, rtt: 10ms}, flows: [{cc: prague}, {cc: cubic, ecn: ect0}], duration: 1s, entries: r.json,
 hosts: {sender: {ip: 10.0.1.1}, receiver: {ip: 10.0.2.2, mac: "08:00:00:00:02:22"}}}`,
		"r.json": `{"table_entries": [
			{"table": "stations", "default_action": true, "action_name": "forward", "action_params": {"port": 3}},
			{"table": "stations", "match": {"dst": "08:00:00:00:02:22"}, "action_name": "flood", "action_params": {"group": 1}}],
			"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [{"egress_port": 2, "instance": 1}, {"egress_port": 4, "instance": 1}]}]}`,
	} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	const host = "../../p4/examples/host/host"
	return []string{"run", filepath.Join(folder, "s.yaml"), "--json", "--program", host + ".json", "--p4info", host + ".p4info.txtpb"}
}

func TestEntriesAndHostsCarryAScenarioOnEveryTarget(t *testing.T) {
	for _, on := range []string{"sim", "switch", "bmv2"} {
		t.Run(on, func(t *testing.T) {
			if on == "bmv2" {
				testenv.Tool(t, "bmv2", "simple_switch_grpc")
			}
			if on != "sim" {
				testenv.Need(t, "netns", netlab.Available())
			}
			var stdout, stderr strings.Builder
			execute(t.Context(), append(routed(t), "--on", on), &stdout, &stderr)
			var r struct {
				Flows []struct {
					Throughput float64 `json:"throughput_mbps"`
				}
			}
			require.NoError(t, json.Unmarshal([]byte(stdout.String()), &r), stderr.String())
			require.Len(t, r.Flows, 2)
			for _, flow := range r.Flows {
				assert.Positive(t, flow.Throughput)
			}
		})
	}
}

func TestAProgramThatForwardsNothingIsExplainedBeforeItRuns(t *testing.T) {
	for _, on := range []string{"sim", "switch", "bmv2"} {
		for set, want := range map[string]string{
			"hosts.receiver.mac=08:00:00:00:03:33": "sends to port 3 a packet from 10.0.1.1 to 10.0.2.2; table HostIngress.stations has no entry for dst=08:00:00:00:03:33",
			"hosts.receiver.ip=10.0.1.1":           "hosts.receiver.ip: is the sender's address too",
			"hosts.sender.ip=::1":                  "hosts.sender.ip: must be a unicast IPv4 address",
			"entries=none.json":                    "none.json: no such file",
		} {
			var stderr strings.Builder
			assert.Equal(t, exitUsage, execute(t.Context(), append(routed(t), "--on", on, "--set", set), io.Discard, &stderr))
			assert.Contains(t, stderr.String(), want)
		}
	}
}
