package main

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/p4"
)

func TestSwitchRefusesBadUsageBeforeItOpensAnything(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "metered")
	metered := strings.Replace(string(p4.V1Model().Config), `"extern_instances" : []`, `"extern_instances" : [{"name": "policer"}]`, 1)
	require.NoError(t, os.WriteFile(stem+".json", []byte(metered), 0o600))
	require.NoError(t, os.WriteFile(stem+".p4info.txtpb", p4.V1Model().P4Info, 0o600))
	rules, rule := filepath.Join(t.TempDir(), "rules.json"), `{"table": "l2", "match": {"dst": 1}, "action_name": "forward", "action_params": {"port": 2}}`
	require.NoError(t, os.WriteFile(rules, []byte(`{"table_entries": [`+"\n"+rule+",\n"+rule+"]}"), 0o600))

	for want, args := range map[string][]string{
		"no port is attached":                      {},
		"expected N=VALUE":                         {"--port", "eth0"},
		"from 1 to 509":                            {"--port", "510=a"},
		"given twice for port 1":                   {"--port", "1=a", "--port", "1=b"},
		"another port has this interface":          {"--port", "1=a", "--port", "2=a"},
		`--rate "1=40"`:                            {"--port", "1=a", "--rate", "1=40"},
		`--delay "1=-1ms"`:                         {"--port", "1=a", "--delay", "1=-1ms"},
		"no --port 2=IFACE":                        {"--port", "1=a", "--delay", "2=1ms"},
		"--p4info needs a --program":               {"--port", "1=a", "--p4info", stem + ".p4info.txtpb"},
		"--cpu-port must be":                       {"--port", "1=a", "--cpu-port", "1"},
		"rules.json:3: table l2: the entry exists": {"--port", "1=a", "--entries", rules},
		"--insecure":                               {"--port", "1=a", "--listen", ":9559"},
		"metered.json: extern policer":             {"--port", "1=a", "--program", stem + ".json"},
	} {
		var stderr strings.Builder
		assert.Equal(t, exitUsage, execute(t.Context(), append([]string{"switch"}, args...), io.Discard, &stderr), "%v", args)
		assert.Contains(t, stderr.String(), want)
	}
}

func TestAPortWithNoPartnerIsNamed(t *testing.T) {
	var log strings.Builder
	warnOfLonePorts(slog.New(slog.NewTextHandler(&log, nil)), map[uint32]string{1: "a", 2: "b", 4: "c"})
	assert.Equal(t, 1, strings.Count(log.String(), "\n"))
	assert.Regexp(t, "port 4 has no partner.*--port 3=IFACE", log.String())
}
