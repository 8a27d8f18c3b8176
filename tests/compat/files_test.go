package compat

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/p4"
)

var (
	// Keys that are read into types without an exported name are known by their tags alone.
	keySource = regexp.MustCompile(`^(cmd/pi2|controlplane|internal/advice|sim/(scenario|result|lab))/.*\.go$`)
	keyTag    = regexp.MustCompile("[` ](json|yaml):\"(\\w+)")
	p4Source  = regexp.MustCompile(`^p4/(include|v1model|tna)/[^/]*\.p4$`)
)

// files adds all that can be read from the tree without running it.
func (p promises) files(t *testing.T, tree fs.FS) {
	for _, folder := range []string{"cmd", "controlplane", "internal", "p4", "sim"} {
		require.NoError(t, fs.WalkDir(tree, folder, func(path string, _ fs.DirEntry, err error) error {
			switch {
			case strings.HasSuffix(path, "_test.go"), strings.Contains(path, "/testdata/"):
			case keySource.MatchString(path):
				for _, tag := range keyTag.FindAllSubmatch(read(t, tree, path), -1) {
					p.add("%s key %s", tag[1], tag[2])
				}
			case p4Source.MatchString(path):
				p.add("include %s", path)
			case strings.HasSuffix(path, ".p4info.txtpb"):
				p.p4info(t, tree, path)
			case strings.HasPrefix(path, "sim/scenario/builtin/"):
				p.add("scenario %s", path)
			}
			return err
		}))
	}
	p.configuration(t, tree)
	p.registers(t, tree)
	p.core(t, tree)
}

// configuration reads the schema, which another test holds to what the loader takes.
func (p promises) configuration(t *testing.T, tree fs.FS) {
	type schema struct {
		Ref                     string `json:"$ref"`
		Type                    string
		Enum                    []string
		Items                   *schema
		AnyOf                   []schema
		Properties, Definitions map[string]schema
	}
	var walk func(path string, s schema)
	walk = func(path string, s schema) {
		for _, kind := range append(s.Enum, s.Type, strings.TrimPrefix(s.Ref, "#/definitions/")) {
			if kind != "" {
				p.add("configuration %s takes %s", path, kind)
			}
		}
		for _, alternative := range s.AnyOf {
			walk(path, alternative)
		}
		for key, property := range s.Properties {
			walk(path+"."+key, property)
		}
		for name, definition := range s.Definitions {
			walk(name, definition)
		}
		if s.Items != nil {
			walk(path+"[]", *s.Items)
		}
	}
	var top schema
	require.NoError(t, json.Unmarshal(read(t, tree, "deploy/pi2.schema.json"), &top))
	walk("file", top)
}

func (p promises) p4info(t *testing.T, tree fs.FS, path string) {
	info, err := p4.Program{P4Info: read(t, tree, path)}.Info()
	require.NoError(t, err)
	name := func(kind string, preamble *configv1.Preamble) string {
		return fmt.Sprintf("%s: %s %s, id %d", strings.TrimSuffix(path, ".txtpb"), kind, preamble.GetName(), preamble.GetId())
	}
	// A write names every key and parameter, so one more is a break too.
	for _, table := range info.GetTables() {
		var keys []string
		for _, key := range table.GetMatchFields() {
			keys = append(keys, fmt.Sprintf("%d %s bit<%d> %s", key.GetId(), key.GetName(), key.GetBitwidth(), key.GetMatchType()))
		}
		p.add("%s, keys (%s)", name("table", table.GetPreamble()), strings.Join(keys, ", "))
		for _, action := range table.GetActionRefs() {
			p.add("%s, action %d %s", name("table", table.GetPreamble()), action.GetId(), action.GetScope())
		}
	}
	for _, action := range info.GetActions() {
		var params []string
		for _, param := range action.GetParams() {
			params = append(params, fmt.Sprintf("%d %s bit<%d>", param.GetId(), param.GetName(), param.GetBitwidth()))
		}
		p.add("%s, (%s)", name("action", action.GetPreamble()), strings.Join(params, ", "))
	}
	for _, r := range info.GetRegisters() {
		p.add("%s, %d of bit<%d>", name("register", r.GetPreamble()), r.GetSize(), r.GetTypeSpec().GetBitstring().GetBit().GetBitwidth())
	}
	for _, c := range info.GetCounters() {
		p.add("%s, %d of %s", name("counter", c.GetPreamble()), c.GetSize(), c.GetSpec().GetUnit())
	}
	for _, header := range info.GetControllerPacketMetadata() {
		for _, m := range header.GetMetadata() {
			p.add("%s, field %d %s bit<%d>", name("header", header.GetPreamble()), m.GetId(), m.GetName(), m.GetBitwidth())
		}
	}
}

func (p promises) registers(t *testing.T, tree fs.FS) {
	type register struct {
		Name, To                          string
		Offset, Shift, Bits, Count, Reset uint64
		Scratch, Strobe                   bool
		Fields                            []register
	}
	var all []register
	require.NoError(t, yaml.Unmarshal(read(t, tree, "hw/registers.yaml"), &all))
	for _, r := range all {
		fields := r.Fields
		if fields == nil {
			fields = []register{r}
		}
		for _, f := range fields {
			if r.Name == "VERSION" && f.Name == "minor" {
				f.Reset = 0 // It grows with every addition.
			}
			p.add("register %s.%s at %#03x, %d cells, bits %d+%d, reset %#x, writable %t, strobe %t",
				r.Name, f.Name, r.Offset, max(r.Count, 1), f.Shift, f.Bits, f.Reset, f.To != "" || f.Scratch, r.Strobe)
		}
	}
}

var (
	coreHeader = regexp.MustCompile(`(?s)module pi2_core\b.*?\n\);`)
	notOfCore  = regexp.MustCompile("//.*|(?s:`ifdef PI2_MODEL.*?`endif)| ")
	coreItem   = regexp.MustCompile(`(parameter|input|output)(logic|int|bit)?(\[.*?\])?(\w+)(=[^,\n]*)?`)
)

func (p promises) core(t *testing.T, tree fs.FS) {
	header := notOfCore.ReplaceAllString(coreHeader.FindString(string(read(t, tree, "hw/rtl/pi2_core.sv"))), "")
	var needed []string
	for _, item := range coreItem.FindAllStringSubmatch(header, -1) {
		p.add("pi2_core %s %s%s %s%s", item[1], item[2], item[3], item[4], item[5])
		if item[1] == "input" && item[5] == "" {
			needed = append(needed, item[4])
		}
	}
	p.add("pi2_core needs only %s", strings.Join(needed, ", "))
}
