// Package p4entries reads table entries, multicast groups and clone sessions in the runtime
// JSON of p4lang/tutorials. Unlike their controller, it refuses a key that it does not know.
package p4entries

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const maxFileSize = 256 << 20

// File is the updates that a file asks for, in its order.
type File struct {
	Updates []*p4v1.Update

	path  string
	lines []int // of each update
}

var lists = map[string]func(*configv1.P4Info, json.RawMessage) (*p4v1.Update, error){
	"table_entries": tableUpdate, "multicast_group_entries": groupUpdate, "clone_session_entries": sessionUpdate,
}

// fileKeys are the lists, and the keys with which the tutorials' controller finds its program.
var fileKeys = []string{"table_entries", "multicast_group_entries", "clone_session_entries", "target", "p4info", "bmv2_json"}

// Load reads a file for the program that a P4Info describes. The empty path gives no updates.
func Load(path string, info *configv1.P4Info) (*File, error) {
	f := &File{path: path}
	if path == "" {
		return f, nil
	}
	if file, err := os.Stat(path); err == nil && (!file.Mode().IsRegular() || file.Size() > maxFileSize) {
		return nil, fmt.Errorf("%s is not a regular file of at most %d MiB", path, maxFileSize>>20)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if text, err = yamlfile.Text(text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var whole map[string]json.RawMessage
	if err := json.Unmarshal(text, &whole); err != nil {
		line := 1
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line += bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n"))
		}
		return nil, &yamlfile.Error{File: path, Line: line, Err: fmt.Errorf("not runtime JSON: %w", plain(err))}
	}
	if whole["table_entries"] == nil && whole["multicast_group_entries"] == nil && whole["clone_session_entries"] == nil {
		return nil, fmt.Errorf("%s has no table_entries, multicast_group_entries or clone_session_entries", path)
	}
	return f, f.parse(text, info)
}

// parse walks text, which is a valid JSON object, by tokens so as to know each entry's line.
func (f *File) parse(text []byte, info *configv1.P4Info) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	line, counted := 1, 0
	next := func() (raw json.RawMessage) {
		_ = decoder.Decode(&raw)
		start := int(decoder.InputOffset()) - len(raw)
		line, counted = line+bytes.Count(text[counted:start], []byte("\n")), start
		return raw
	}
	for _, _ = decoder.Token(); decoder.More(); {
		key, _ := decoder.Token()
		convert := lists[fmt.Sprint(key)]
		if convert == nil {
			before := line + bytes.Count(text[counted:decoder.InputOffset()], []byte("\n"))
			if err := checkKey(fmt.Sprint(key), fileKeys); err != nil {
				return &yamlfile.Error{File: f.path, Line: before, Err: err}
			}
			next()
			continue
		}
		opening, _ := decoder.Token()
		if opening != json.Delim('[') {
			return fmt.Errorf("%s: %s must be a list", f.path, key)
		}
		for decoder.More() {
			update, err := convert(info, next())
			if err != nil {
				return &yamlfile.Error{File: f.path, Line: line, Err: plain(err)}
			}
			f.Updates, f.lines = append(f.Updates, update), append(f.lines, line)
		}
		_, _ = decoder.Token()
	}
	return nil
}

// checkKey refuses an unknown key. JSON has no comments, so it lets pass the keys that stand in for them.
func checkKey(key string, known []string) error {
	if slices.Contains(known, key) || strings.HasPrefix(key, "_") || key == "comment" {
		return nil
	}
	return fmt.Errorf("unknown key %.80q%s", key, yamlfile.Hint(key, known))
}

// decode reads an object that may have only the known keys, in any letter case.
func decode(raw []byte, target any, known ...string) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(raw, &object); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if err := checkKey(strings.ToLower(key), known); err != nil {
			return err
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	return decoder.Decode(target)
}

// plain keeps Go's types out of a message.
func plain(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s cannot be this %s", cmp.Or(wrong.Field, "it"), wrong.Value)
	}
	return err
}

// Apply writes each update, and names the line of the first that is refused.
func (f *File) Apply(write func(*p4v1.Update) error) error {
	for i, update := range f.Updates {
		if err := write(update); err != nil {
			return &yamlfile.Error{File: f.path, Line: f.lines[i], Err: errors.New(status.Convert(err).Message())}
		}
	}
	return nil
}

type replica struct {
	Port     uint32 `json:"egress_port"`
	Instance uint32
}

func (r *replica) UnmarshalJSON(raw []byte) error {
	type fields replica
	return decode(raw, (*fields)(r), "egress_port", "instance")
}

type replicas []replica

func (given replicas) proto() (all []*p4v1.Replica) {
	for _, r := range given {
		all = append(all, &p4v1.Replica{EgressPort: r.Port, Instance: r.Instance})
	}
	return all
}

func insert(entry *p4v1.PacketReplicationEngineEntry) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: entry}}}
}

func groupUpdate(_ *configv1.P4Info, raw json.RawMessage) (*p4v1.Update, error) {
	var given struct {
		ID       uint32 `json:"multicast_group_id"`
		Replicas replicas
	}
	err := decode(raw, &given, "multicast_group_id", "replicas")
	group := &p4v1.MulticastGroupEntry{MulticastGroupId: given.ID, Replicas: given.Replicas.proto()}
	return insert(&p4v1.PacketReplicationEngineEntry{Type: &p4v1.PacketReplicationEngineEntry_MulticastGroupEntry{MulticastGroupEntry: group}}), err
}

func sessionUpdate(_ *configv1.P4Info, raw json.RawMessage) (*p4v1.Update, error) {
	var given struct {
		ID       uint32 `json:"clone_session_id"`
		Length   int32  `json:"packet_length_bytes"`
		Replicas replicas
	}
	err := decode(raw, &given, "clone_session_id", "packet_length_bytes", "replicas")
	session := &p4v1.CloneSessionEntry{SessionId: given.ID, PacketLengthBytes: given.Length, Replicas: given.Replicas.proto()}
	return insert(&p4v1.PacketReplicationEngineEntry{Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: session}}), err
}
