package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheStandInReadsTheCommandLinesOfMininetScripts(t *testing.T) {
	for line, want := range map[string]string{
		// As p4lang/tutorials and p4-utils write them.
		"-i 1@a -i 2@b --pcap pcaps --nanolog ipc:///tmp/x --device-id 2 x.json --log-console --thrift-port 9092 " +
			"-- --grpc-server-addr 0.0.0.0:50053 --cpu-port 255 --priority-queues 2": "--device-id 2 --cpu-port 255 --listen 127.0.0.1:50053 --port 1=a --port 2=b --program x.json",
		"-i 1@a --pcap --device-id 1 --no-p4 -L off -- --grpc-server-addr [::1]:1": "--device-id 1 --cpu-port 510 --listen [::1]:1 --port 1=a",
	} {
		s, err := parseStandIn(strings.Fields(line))
		require.NoError(t, err)
		assert.Equal(t, want, strings.Join(s.args, " "))
		assert.Len(t, s.warnings, 1, "of --pcap")
	}
	assert.Equal(t, []string{standInName, "--no-p4"}, argumentsOf([]string{"/bin/pi2_switch_grpc", "--no-p4"}))
	assert.Equal(t, []string{"run"}, argumentsOf([]string{"/switch_grpc/pi2", "run"}))
}

func TestTheStandInRefusesWhatItCannotDo(t *testing.T) {
	for line, want := range map[string]string{
		"-i 1@a":                              "or --no-p4",
		"-i a --no-p4":                        "expected N@IFACE",
		"-i 0@a --no-p4":                      "from 1 to 509",
		"-i 1@a --no-p4 --use-files 1":        "unknown flag: --use-files",
		"-i 1@a --no-p4 -- --drop-port 9":     "only 511",
		"-i 1@a --no-p4 --priority-queues 32": "8 queues",
	} {
		var log strings.Builder
		assert.Equal(t, exitUsage, execute(t.Context(), strings.Fields(standInName+" "+line), &log, &log), line)
		assert.Contains(t, log.String(), want)
	}
}
