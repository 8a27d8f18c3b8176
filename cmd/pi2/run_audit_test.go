package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// markTheDSCP makes the example's marking line do what it does where diffserv has only six bits.
func markTheDSCP(program map[string]any) {
	for _, action := range program["actions"].([]any) {
		for _, statement := range action.(map[string]any)["primitives"].([]any) {
			parameters := statement.(map[string]any)["parameters"].([]any)
			text, _ := json.Marshal(parameters)
			if strings.HasPrefix(string(text), `[{"type":"field","value":["ipv4","diffserv"]}`) {
				parameters[1] = json.RawMessage(`{"type": "expression", "value": {"type": "expression", "value": {"op": "|",
					"left": {"type": "field", "value": ["ipv4", "diffserv"]}, "right": {"type": "hexstr", "value": "0x0c"}}}}`)
			}
		}
	}
}

func TestARunNamesWhatAProgramDoesWrongToItsPackets(t *testing.T) {
	const host = "../../p4/examples/host/host"
	faults := []string{"marks never became CE", "changed the DSCP", "from 8 to 11", "wrong IPv4 checksum"}
	for _, test := range []struct {
		name, on string
		change   func(program map[string]any)
		want     []string
	}{
		{"right", "sim", func(map[string]any) {}, nil},
		{"right", "switch", func(map[string]any) {}, nil},
		{"dscp", "sim", markTheDSCP, faults[:3]},
		{"dscp", "switch", markTheDSCP, faults[:3]},
		{"dscp", "bmv2", markTheDSCP, faults[:3]},
		{"checksum", "sim", func(program map[string]any) { program["checksums"] = nil }, faults[3:]},
	} {
		t.Run(test.name+" on "+test.on, func(t *testing.T) {
			if test.on == "bmv2" {
				testenv.Tool(t, "bmv2", "simple_switch_grpc")
			}
			if test.on != "sim" {
				testenv.Need(t, "netns", netlab.Available())
			}
			text, err := os.ReadFile(host + ".json")
			require.NoError(t, err)
			var program map[string]any
			require.NoError(t, json.Unmarshal(text, &program))
			test.change(program)
			text, err = json.Marshal(program)
			require.NoError(t, err)
			path, scenario := filepath.Join(t.TempDir(), "host.json"), filepath.Join(t.TempDir(), "s.yaml")
			require.NoError(t, os.WriteFile(path, text, 0o600))
			require.NoError(t, os.WriteFile(scenario, []byte("{link: {rate: 5mbit, rtt: 10ms}, flows: [{cc: prague, dscp: 8}], duration: 1s}"), 0o600))

			var out strings.Builder
			require.Equal(t, exitOK, execute(t.Context(), []string{"run", scenario, "--on", test.on, "--program", path, "--p4info", host + ".p4info.txtpb"}, &out, &out), &out)
			var named []string
			for _, fault := range faults {
				if strings.Contains(out.String(), fault) {
					named = append(named, fault)
				}
			}
			assert.Equal(t, test.want, named, &out)
		})
	}
}
