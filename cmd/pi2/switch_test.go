package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/line"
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
		"--port cannot be used with --config":      {"--port", "1=a", "--config", "f"},
		"the mpu of port 1: must be":               {"--port", "1=a", "--mpu", "-1"},
		`--framing "1=x"`:                          {"--port", "1=a", "--framing", "1=x"},
		"the rate of port 1: must be from 10kbit":  {"--port", "1=a", "--rate", "1=1kbit", "--aqm", "pie"},
		"--tc: stab: linklayer":                    {"--port", "1=a", "--tc", "stab linklayer x"},
		"give --aqm or --config too":               {"--port", "1=a", "--status", "off"},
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

func TestALinesFlagsOverrideStabAndEachPortsOverrideThose(t *testing.T) {
	var f switchFlags
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.define(flags)
	require.NoError(t, flags.Parse([]string{
		"--port", "1=a", "--port", "2=b", "--rate", "2=1mbit", "--mpu", "2=84", "--mpu", "64", "--set", "aqm.limit=500",
		"--tc", "tc qdisc add dev b root stab overhead 26 mpu 1 linklayer atm dualpi2 target 20ms",
	}))
	config, _, err := f.config(flags)
	require.NoError(t, err)
	assert.Equal(t, line.Encapsulation{Overhead: 40, MPU: 64, Framing: line.ATM}, config.Ports[0].Line)
	assert.Equal(t, 84, config.Ports[1].Line.MPU)
	assert.Nil(t, config.Ports[0].AQM)
	assert.Equal(t, []any{20 * time.Millisecond, 500}, []any{config.Ports[1].AQM.Target, config.Ports[1].AQM.Limit})
}
