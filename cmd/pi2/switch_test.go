package main

import (
	"io"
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

	for want, args := range map[string][]string{
		"no port is attached":             {},
		"expected N=VALUE":                {"--port", "eth0"},
		"from 1 to 509":                   {"--port", "510=a"},
		"given twice for port 1":          {"--port", "1=a", "--port", "1=b"},
		"another port has this interface": {"--port", "1=a", "--port", "2=a"},
		`--rate "1=40"`:                   {"--port", "1=a", "--rate", "1=40"},
		`--delay "1=-1ms"`:                {"--port", "1=a", "--delay", "1=-1ms"},
		"no --port 2=IFACE":               {"--port", "1=a", "--delay", "2=1ms"},
		"--insecure":                      {"--port", "1=a", "--listen", ":9559"},
		"metered.json: extern policer":    {"--port", "1=a", "--program", stem + ".json"},
	} {
		var stderr strings.Builder
		assert.Equal(t, exitUsage, execute(t.Context(), append([]string{"switch"}, args...), io.Discard, &stderr), "%v", args)
		assert.Contains(t, stderr.String(), want)
	}
}
