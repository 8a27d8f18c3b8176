package shaper

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

func load(t *testing.T, text string) (Config, []string, error) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Load(path)
}

func TestPortsInheritFromTheTopLevel(t *testing.T) {
	config, warnings, err := load(t, `
overhead: 40
framing: ATM
aqm: {target: 20ms}
ports:
  - {port: 1, interface: a, rate: 16 Mb/s, aqm: {limit: 500}}
  - {port: 2, interface: b, rate: 1mbit, overhead: -4, framing: none, aqm: pie}
  - {port: 4, interface: c, delay: 5ms, mpu: 64}
`)
	require.NoError(t, err)
	first, second := config.Ports[0], config.Ports[1]
	assert.Equal(t, line.Encapsulation{Overhead: 40, Framing: line.ATM}, first.Line)
	assert.Equal(t, []any{20 * time.Millisecond, 500}, []any{first.AQM.Target, first.AQM.Limit})
	assert.Equal(t, 96, second.Line.Bytes(100))
	assert.Equal(t, aqm.Default(aqm.PIE), *second.AQM)
	assert.Equal(t, Port{Number: 4, Interface: "c", Delay: 5 * time.Millisecond}, config.Ports[2])
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "f.yaml:8: ports.2.mpu: has no effect without a rate")
	require.Len(t, config.LonePorts(), 1)
	assert.Regexp(t, "port 4 has no partner.*give port 3", config.LonePorts()[0])
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"- {port: 1, interface: b}":                          "ports.1.port: 1 is listed twice",
		"- {port: 510, interface: b}":                        "ports.1.port: must be from 1 to 509",
		"- {port: 2}":                                        "ports.1.interface: this key is required",
		"- {port: 2, interface: ../b}":                       "ports.1.interface: \"../b\" is not the name",
		"- {port: 2, interface: b, rate: }":                  "ports.1.rate: must be from 10kbit",
		"- {port: 2, interface: b, rate: 0mbit}":             "ports.1.rate: must be from 10kbit",
		"- {port: 2, interface: b, rate: 1kbit}":             "ports.1.rate: must be from 10kbit",
		"- {port: 2, interface: b, rate: 1mbit, mpu: -1}":    "ports.1.mpu: must be from 0",
		"- {port: 2, interface: b, framing: adsl}":           "ports.1.framing: \"adsl\" is not known",
		"- {port: 2, interface: b, overhaed: 4}":             "ports.1.overhaed: unknown key",
		"- {port: 2, interface: b, rate: 1mbit, aqm: codel}": "ports.1.aqm: codel runs only in the simulator",
		"overhead: 5000":                                     "overhead: must be from -64 to 1024",
		"status: 0.0.0.0:9560":                               "status: 0.0.0.0:9560 is not a loopback address",
		"version: 2":                                         "version: format 2 is newer",
	} {
		_, _, err := load(t, "ports:\n- {port: 1, interface: a}\n"+text)
		assert.ErrorContains(t, err, "f.yaml:3: "+want)
	}
}

const root = "../../../../"

func readFile(t *testing.T, name string) []byte {
	data, err := os.ReadFile(root + name)
	require.NoError(t, err)
	return data
}

func TestTheSchemaAndTheManualHaveEveryKey(t *testing.T) {
	type schema struct {
		Properties  map[string]any
		Definitions map[string]schema
	}
	var top schema
	require.NoError(t, json.Unmarshal(readFile(t, "deploy/switch.schema.json"), &top))
	fileKeys, portKeys := yamlfile.KeysOf(reflect.TypeFor[file]()), yamlfile.KeysOf(reflect.TypeFor[Port]())
	assert.ElementsMatch(t, fileKeys, slices.Collect(maps.Keys(top.Properties)))
	assert.ElementsMatch(t, portKeys, slices.Collect(maps.Keys(top.Definitions["port"].Properties)))
	for _, key := range append(fileKeys, portKeys...) {
		assert.Contains(t, string(readFile(t, "docs/switch.md")), "`"+key+"`")
	}
}

func TestTheExampleFitsTheSchemaAndReadsBackTheSame(t *testing.T) {
	config, warnings, err := Load(root + "deploy/switch.yaml")
	require.NoError(t, err)
	assert.Empty(t, append(warnings, config.Warnings()...))
	resolved, err := yamlfile.Marshal(config)
	require.NoError(t, err)
	again, _, err := load(t, string(resolved))
	require.NoError(t, err)
	assert.Equal(t, config, again)

	schema, err := jsonschema.NewCompiler().Compile(root + "deploy/switch.schema.json")
	require.NoError(t, err)
	for text, valid := range map[string]bool{
		string(readFile(t, "deploy/switch.yaml")): true, string(resolved): true, "ports: [{port: 1, interface: a, aqm: {taget: 5ms}}]": false,
	} {
		var value any
		require.NoError(t, yaml.Unmarshal([]byte(text), &value))
		assert.Equal(t, valid, schema.Validate(value) == nil, text)
	}
}
