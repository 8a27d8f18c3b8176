package controlplane_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/transport/transporttest"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

func load(t *testing.T, text string) (controlplane.Config, []string, error) {
	return controlplane.LoadConfig(writeFile(t, t.TempDir(), "f.yaml", []byte(text)))
}

func TestAVersion1FileResolvesItsDefaultsAndOverrides(t *testing.T) {
	config, warnings, err := controlplane.LoadConfig("testdata/version1.yaml")
	require.NoError(t, err)
	assert.Empty(t, warnings)

	inherited := aqm.Default(aqm.DualPI2)
	inherited.Target, inherited.Limit, inherited.StepThresh.Time = 10*ms, 2000, 500*time.Microsecond
	inherited.AutoLimit = false
	own := inherited
	own.Target, own.DSCPToL, own.QueueProtection = 20*ms, []aqm.DSCP{45}, true
	assert.Equal(t, controlplane.Config{
		Listen: "127.0.0.1:9560", StatsInterval: 5 * time.Second, TakeoverAfter: 250 * ms,
		Switches: []controlplane.Switch{{
			Name: "access", Target: "127.0.0.1:9559", Thrift: "127.0.0.1:9090", Pipeline: controlplane.Install,
			Ports: []controlplane.Port{
				{Number: 1, Rate: 1e9, AQM: inherited}, {Number: 2, Rate: 1e9, AQM: inherited},
				{Number: 3, Rate: 40e6, AQM: own}, {Number: 4, Rate: 1e9, AQM: aqm.DefaultPIE(aqm.Paper)},
			},
		}, {
			Name: "core.example:9559", Target: "core.example:9559", DeviceID: 1, Role: "aqm", Thrift: controlplane.ThriftAuto, Insecure: true, Pipeline: controlplane.Attach,
			Ports: []controlplane.Port{{Number: 260, Rate: 1e9, AQM: aqm.Default(aqm.TailDrop)}},
		}},
	}, config)

	resolved, err := yamlfile.Marshal(config)
	require.NoError(t, err)
	again, _, err := load(t, string(resolved))
	require.NoError(t, err)
	assert.Equal(t, config, again, "the resolved form is itself a configuration")
}

func TestFaultsInAConfigurationNameTheirLine(t *testing.T) {
	const head = "switches:\n- target: localhost:9559\n"
	for text, want := range map[string]string{
		"version: 2\nnew: 1":                             "f.yaml:1: version: format 2 is newer",
		"listen: 127.0.0.1:1":                            "f.yaml:1: switches: this key is required",
		"switches: []":                                   "f.yaml:1: switches: must list from 1",
		head + "  prots: [1]":                            `f.yaml:3: switches.0.prots: unknown key; did you mean "ports"?`,
		head + "  ports: []":                             "f.yaml:3: switches.0.ports: must list at least one port",
		head + "  ports:\n  - 1-4\n  - 3":                "f.yaml:5: switches.0.ports.1: port 3 is listed twice",
		head + "  ports: [eth0]":                         `f.yaml:3: switches.0.ports.0: "eth0" is neither a port`,
		head + "  ports: [600]":                          "f.yaml:3: switches.0.ports: port 600: this pipeline has state for ports below 512",
		head + "  ports: [0-65535]":                      "f.yaml:3: switches.0.ports.0: more than the limit of 16384 ports",
		head + "  ports:\n  - {port: 1, rate: 40}":       `f.yaml:4: switches.0.ports.0.rate: "40" needs a unit`,
		head + "  ports:\n  - {port: 1, aqm: codel}":     "f.yaml:4: switches.0.ports.0.aqm: codel runs only in the simulator",
		head + "  ports: 1\n  aqm: {target: 0}":          "f.yaml:4: switches.0.aqm.target: must be from 1us",
		head + "  ports: 1\naqm:\n  taget: 1ms":          `f.yaml:5: aqm.taget: unknown key; did you mean "target"?`,
		head + "  ports: 1\n  program: no.json":          "f.yaml:4: switches.0.program: open ",
		head + "  ports: 1\n  tls: {ca: no.pem}":         "f.yaml:4: switches.0.tls: CA: open ",
		head + "  ports: 1\n  thrift: 192.0.2.1:9090":    "f.yaml:4: switches.0.thrift: bmv2's Thrift server has no TLS",
		head + "  ports: 1\n  name: \"a\\nb\"":           "f.yaml:4: switches.0.name: must be at most 255 bytes of printable text",
		head + "  ports: 1\nlisten: 0.0.0.0:9560":        "f.yaml:4: listen: 0.0.0.0:9560 is not a loopback address",
		"switches: {target: 192.0.2.1:9559, ports: 1}":   "192.0.2.1:9559 is not a loopback address",
		head + "  ports: 1\n" + head[10:] + "  ports: 2": "f.yaml:4: switches.1.target: is the same device as",
	} {
		_, _, err := load(t, text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestUnstableGainsDrawOneWarningForAllTheirPorts(t *testing.T) {
	_, warnings, err := load(t, "aqm: {alpha: 5, beta: 30}\nswitches: {name: s, target: localhost:9559, ports: [1-8, {port: 9, aqm: pie}]}")
	require.NoError(t, err)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "switch s, port 1: ")
	assert.Contains(t, warnings[0], "unstable")
}

func TestPathsAreRelativeToTheFile(t *testing.T) {
	_, client := transporttest.Mutual(t)
	text := "tls: {ca: ca.pem}\nswitches: {target: far.example:9559, ports: 1, tls: {cert: client.pem, key: client.key}}"
	config, _, err := controlplane.LoadConfig(writeFile(t, filepath.Dir(client.CA), "f.yaml", []byte(text)))
	require.NoError(t, err)
	assert.Equal(t, controlplane.TLS{CA: client.CA, Cert: client.Cert, Key: client.Key}, config.Switches[0].TLS)
}

func TestCountersAreReadLessOftenAsPortsGrow(t *testing.T) {
	var text strings.Builder
	text.WriteString("switches:\n")
	for i := range 20 {
		fmt.Fprintf(&text, "- {target: 'localhost:%d', ports: 1-50}\n", 9559+i)
	}
	config, _, err := load(t, text.String())
	require.NoError(t, err)
	assert.Equal(t, 10*time.Second, config.StatsInterval)
}
