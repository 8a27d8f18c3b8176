package tests

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// TestTheEngineGivesThePacketsOfP4CsOwnTests replays the .stf file of each v1model sample in the
// p4c source tree that PI2_P4C_SOURCE names. A sample that the engine refuses by name is skipped.
// Compiled samples are kept in the user's cache folder, since compiling takes nearly all the time.
func TestTheEngineGivesThePacketsOfP4CsOwnTests(t *testing.T) {
	tree := os.Getenv("PI2_P4C_SOURCE")
	if tree == "" {
		testenv.Need(t, "p4c-source", errors.New("PI2_P4C_SOURCE does not name p4c's source tree"))
	}
	compiler := testenv.Tool(t, "p4c", "p4c-bm2-ss")
	scripts, err := filepath.Glob(filepath.Join(tree, "testdata/p4_16_samples/*.stf"))
	require.NoError(t, err)
	require.NotEmpty(t, scripts, "%s has no samples", tree)
	for _, script := range scripts {
		source := strings.TrimSuffix(script, ".stf") + ".p4"
		text := withIncludes(source)
		if !strings.Contains(text, "v1model.p4") {
			continue
		}
		t.Run(strings.TrimSuffix(filepath.Base(script), ".stf"), func(t *testing.T) {
			program := compileCached(t, compiler, source, text)
			info, err := program.Info()
			require.NoError(t, err)
			for _, interpret := range []bool{false, true} {
				device, err := datapath.Load(program.Config, info, 1, interpret)
				if err != nil && strings.Contains(err.Error(), "is not supported by the embedded switch") {
					t.Skip(err)
				}
				require.NoError(t, err)
				(&stf{t: t, info: info, device: device}).replay(script)
			}
		})
	}
}

// withIncludes returns a source followed by the files beside it that it includes.
func withIncludes(path string) string {
	source, _ := os.ReadFile(path) // Some includes are the compiler's own.
	text := string(source)
	for _, include := range regexp.MustCompile(`(?m)^#include "(.*)"`).FindAllStringSubmatch(text, -1) {
		text += withIncludes(filepath.Join(filepath.Dir(path), include[1]))
	}
	return text
}

func compileCached(t *testing.T, compiler, source, text string) p4.Program {
	binary, err := os.Stat(compiler)
	require.NoError(t, err)
	cache, err := os.UserCacheDir()
	require.NoError(t, err)
	folder := filepath.Join(cache, "pi2", "p4c-samples")
	require.NoError(t, os.MkdirAll(folder, 0o777))
	stem := filepath.Join(folder, fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, binary.Size(), binary.ModTime().Unix(), text))))
	if _, err := os.Stat(stem + ".json"); err != nil {
		output, err := exec.CommandContext(t.Context(), compiler, source, "-o", stem+".tmp", "--p4runtime-files", stem+".p4info.txtpb").CombinedOutput()
		if err != nil && strings.Contains(string(output), "error:") {
			t.Skipf("p4c refuses it: %s", output)
		}
		require.NoError(t, err, "%s", output)
		require.NoError(t, os.Rename(stem+".tmp", stem+".json"))
	}
	program, err := p4.Load(stem + ".json")
	require.NoError(t, err)
	return program
}

// stf plays one script of p4c's Simple Test Framework.
type stf struct {
	t      *testing.T
	info   *configv1.P4Info
	device *datapath.Switch
	// nodes holds the replicas of each multicast node, and groups those of each group that is not yet written.
	nodes  [][]any
	groups map[string][]any
}

func (s *stf) replay(path string) {
	text, err := os.ReadFile(path)
	require.NoError(s.t, err)
	s.groups = map[string][]any{}
	want, got := map[int][]string{}, map[int][]string{}
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		switch words[0] {
		case "packet":
			s.send(s.number(words[1]), strings.Join(words[2:], ""), got)
		case "expect":
			want[s.number(words[1])] = append(want[s.number(words[1])], strings.ToLower(strings.Join(words[2:], "")))
		case "add":
			s.write("table_entries", s.tableEntry(line))
		default:
			s.replicate(words)
		}
	}
	require.ElementsMatch(s.t, slices.Collect(maps.Keys(want)), slices.Collect(maps.Keys(got)), "the ports that sent: %v", got)
	for port, patterns := range want {
		if slices.Equal(patterns, []string{""}) {
			continue // Any packets will do.
		}
		require.Len(s.t, got[port], len(patterns), "port %d", port)
		for i, pattern := range patterns {
			// A pattern is the start of a packet, unless it ends in $.
			assert.Regexp(s.t, "^"+strings.ReplaceAll(pattern, "*", "."), got[port][i], "packet %d of port %d", i, port)
		}
	}
}

func (s *stf) number(text string) int {
	n, err := strconv.Atoi(text)
	require.NoError(s.t, err)
	return n
}

func (s *stf) send(port int, digits string, got map[int][]string) {
	frame, err := hex.DecodeString(digits)
	require.NoError(s.t, err)
	for id, replicas := range s.groups {
		s.write("multicast_group_entries", map[string]any{"multicast_group_id": s.number(id), "replicas": replicas})
	}
	clear(s.groups)
	s.device.Receive(0, uint32(port), &datapath.Packet{Data: frame, Length: len(frame)})
	// An egress clone may join a port that has been emptied already.
	for busy := true; busy; {
		busy = false
		for port := range uint32(datapath.Ports) {
			for s.device.Backlog(port) > 0 {
				busy = true
				left := s.device.Dequeue(0, port)
				if left != nil {
					got[int(port)] = append(got[int(port)], hex.EncodeToString(left.Data))
				}
			}
		}
	}
}

// write goes by way of a file of entries, as a user's would.
func (s *stf) write(list string, entry map[string]any) {
	text, err := json.Marshal(map[string]any{list: []any{entry}})
	require.NoError(s.t, err)
	path := filepath.Join(s.t.TempDir(), "entries.json")
	require.NoError(s.t, os.WriteFile(path, text, 0o600))
	file, err := p4entries.Load(path, s.info)
	require.NoError(s.t, err, "%s", text)
	require.NoError(s.t, file.Apply(s.device.Write), "%s", text)
}

func (s *stf) replicate(words []string) {
	switch words[0] {
	case "wait", "mc_mgrp_create":
	case "mirroring_add":
		s.write("clone_session_entries", map[string]any{
			"clone_session_id": s.number(words[1]), "replicas": []any{map[string]int{"egress_port": s.number(words[2])}},
		})
	case "mc_node_create":
		var replicas []any
		for _, port := range words[2:] {
			replicas = append(replicas, map[string]int{"egress_port": s.number(port), "instance": s.number(words[1])})
		}
		s.nodes = append(s.nodes, replicas)
	case "mc_node_associate":
		s.groups[words[1]] = append(s.groups[words[1]], s.nodes[s.number(words[2])]...)
	default:
		s.t.Fatalf("unknown command %q", words)
	}
}

var (
	stfEntry = regexp.MustCompile(`^\s*add\s+(\S+)\s+(\d+\s)?(.*?)(\S+)\((.*)\)`)
	stfPair  = regexp.MustCompile(`([^\s,:]+):\s*([^\s,]+)`)
	stfIndex = regexp.MustCompile(`\$(\d+)`)
)

func (s *stf) tableEntry(line string) map[string]any {
	parts := stfEntry.FindStringSubmatch(line)
	require.NotNil(s.t, parts, line)
	table := called(s.t, s.info.GetTables(), parts[1], fullName)
	match, params := map[string]any{}, map[string]any{}
	entry := map[string]any{"table": fullName(table), "match": match, "action_params": params}
	for _, pair := range stfPair.FindAllStringSubmatch(parts[3], -1) {
		field := called(s.t, table.GetMatchFields(), stfIndex.ReplaceAllString(pair[1], "[$1]"), (*configv1.MatchField).GetName)
		value, width := strings.ReplaceAll(pair[2], "*", "0"), int(field.GetBitwidth())
		switch field.GetMatchType() {
		case configv1.MatchField_TERNARY:
			mask, _ := new(big.Int).SetString(strings.ReplaceAll(regexp.MustCompile(`[^*]`).ReplaceAllString(pair[2][2:], "f"), "*", "0"), 16)
			match[field.GetName()] = []any{value, mask}
			entry["priority"] = 1 + s.number("0"+strings.TrimSpace(parts[2]))
		case configv1.MatchField_LPM:
			match[field.GetName()] = []any{value, width - 4*strings.Count(pair[2], "*")}
		default:
			match[field.GetName()] = value
		}
	}
	offered := slices.DeleteFunc(slices.Clone(s.info.GetActions()), func(action *configv1.Action) bool {
		return !slices.ContainsFunc(table.GetActionRefs(), func(ref *configv1.ActionRef) bool { return ref.GetId() == action.GetPreamble().GetId() })
	})
	entry["action_name"] = fullName(called(s.t, offered, parts[4], fullName))
	for _, pair := range stfPair.FindAllStringSubmatch(parts[5], -1) {
		params[pair[1]] = pair[2]
	}
	return entry
}

func fullName[T p4entity.Described](object T) string { return object.GetPreamble().GetName() }

// called finds an object by the end of its name, as scripts give it.
func called[T any](t *testing.T, objects []T, name string, nameOf func(T) string) T {
	i := slices.IndexFunc(objects, func(object T) bool { return strings.HasSuffix("."+nameOf(object), "."+name) })
	require.GreaterOrEqual(t, i, 0, "nothing is called %s", name)
	return objects[i]
}
