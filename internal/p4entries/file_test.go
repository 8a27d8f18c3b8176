package p4entries_test

import (
	"os"
	"strings"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4entries"
)

const info = `
tables { preamble { id: 1 name: "c.routes" alias: "routes" } action_refs { id: 2 }
  match_fields { id: 1 name: "dst" bitwidth: 32 match_type: LPM } match_fields { id: 2 name: "v6" bitwidth: 128 match_type: TERNARY }
  match_fields { id: 3 name: "port" bitwidth: 16 match_type: RANGE } match_fields { id: 4 name: "tag" bitwidth: 12 match_type: OPTIONAL } }
actions { preamble { id: 2 name: "c.hop" } params { id: 1 name: "mac" bitwidth: 48 } params { id: 2 name: "step" bitwidth: 9 } }`

func load(t *testing.T, text string) (*p4entries.File, error) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("r.json", []byte(text), 0o600))
	described := &configv1.P4Info{}
	require.NoError(t, prototext.Unmarshal([]byte(info), described))
	return p4entries.Load("r.json", described)
}

const hop = `"action_name": "c.hop", "action_params": {"mac": "08:00:00:00:01:11", "step": -1}`

func TestEveryFormOfTheTutorialsIsRead(t *testing.T) {
	file, err := load(t, "\ufeff"+strings.ReplaceAll(`{"target": "bmv2", "_note": "", "table_entries": [
		{"comment": "", "table": "routes", "default_action": true, `+hop+`},
		{"table": "c.routes", "priority": 3, "match": {"dst": ["10.0.1.0", 24], "v6": ["::1", 18446744073709551617], "port": [1, "0x10"], "tag": [5]}, `+hop+`},
		{"table": "c.routes", "match": {"dst": ["0.0.0.0", 0], "port": [0, 65535]}, `+hop+`}],
		"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [{"egress_port": 2, "instance": 3}]}],
		"clone_session_entries": [{"clone_session_id": 4, "replicas": []}]}`, "\n", "\r\n"))
	require.NoError(t, err)
	const action = `table_id: 1 action { action { action_id: 2 params { param_id: 1 value: "\x08\0\0\0\x01\x11" } params { param_id: 2 value: "\x01\xff" } } }`
	require.Len(t, file.Updates, 5)
	for i, text := range []string{
		`type: MODIFY entity { table_entry { is_default_action: true ` + action + `} }`,
		`type: INSERT entity { table_entry { priority: 3 match { field_id: 1 lpm { value: "\x0a\0\x01\0" prefix_len: 24 } }
			match { field_id: 2 ternary { value: "\x01" mask: "\x01\0\0\0\0\0\0\0\x01" } } match { field_id: 3 range { low: "\x01" high: "\x10" } }
			match { field_id: 4 optional { value: "\x05" } } ` + action + `} }`,
		`type: INSERT entity { table_entry { ` + action + `} }`,
		`type: INSERT entity { packet_replication_engine_entry { multicast_group_entry { multicast_group_id: 1 replicas { egress_port: 2 instance: 3 } } } }`,
		`type: INSERT entity { packet_replication_engine_entry { clone_session_entry { session_id: 4 } } }`,
	} {
		want := &p4v1.Update{}
		require.NoError(t, prototext.Unmarshal([]byte(text), want))
		assert.True(t, proto.Equal(want, file.Updates[i]), "%v", file.Updates[i])
	}
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	for entry, want := range map[string]string{
		`{"table": "c.route"}`:                                                 `the program has no table "c.route"; did you mean "c.routes"?`,
		`{"table": "routes", "action_name": "c.hop"}`:                          "parameter mac: the value is missing",
		`{"table": "routes", "match": {"dts": 1}, ` + hop + `}`:                `there is no match field "dts"`,
		`{"table": "routes", "match": {"dst": "10.0.0.1"}, ` + hop + `}`:       "dst: a match of type LPM takes [value, prefix length]",
		`{"table": "routes", "match": {"dst": ["10.0.0.1", 33]}, ` + hop + `}`: "dst: a prefix has at most 32 bits",
		`{"table": "routes", "match": {"tag": 4096}, ` + hop + `}`:             `tag: "4096" does not fit 12 bits`,
		`{"table": "routes", "match": {"tag": 1.5}, ` + hop + `}`:              `tag: "1.5" is not an integer`,
		`{"table": "routes", "matches": {"tag": 1}, ` + hop + `}`:              `unknown key "matches"; did you mean "match"?`,
		`], "clone_sessions_entries": [`:                                       `unknown key "clone_sessions_entries"; did you mean "clone_session_entries"?`,
		`], "clone_session_entries": [{"session_id": 1}`:                       `unknown key "session_id"`,
		`], "multicast_group_entries": [{"replicas": [{"port": 1}]}`:           `unknown key "port"; expected one of egress_port, instance`,
		`{"priority": "high"}`:                                                 "Priority cannot be this string",
		`{"table": routes}`:                                                    "not runtime JSON",
	} {
		_, err := load(t, "{\n\"table_entries\": [\n"+entry+"]}")
		assert.ErrorContains(t, err, "r.json:3: "+want)
	}
	_, err := load(t, `{"tables": []}`)
	assert.ErrorContains(t, err, "r.json has no table_entries")
}
