package compat

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// printers are the command lines whose JSON comes from types that are not exported.
var printers = []string{
	"tune --json",
	"run coexistence --json --set duration=2s --set warmup=1s --set expect={}",
}

// commands adds the flags, and the keys of the JSON that commands print.
func (p promises) commands(t *testing.T) {
	tree, err := filepath.Abs(root)
	require.NoError(t, err)
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{
		filepath.Join(tree, "cmd/pi2/list_flags.go"): filepath.Join(tree, "tests/compat/testdata/flags.go"),
	}})
	require.NoError(t, err)
	overlayPath, binary := filepath.Join(t.TempDir(), "overlay.json"), filepath.Join(t.TempDir(), "pi2")
	require.NoError(t, os.WriteFile(overlayPath, overlay, 0o600))
	output(t, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-overlay", overlayPath, "-o", binary, "./cmd/pi2")

	maps.Copy(p, linesOf(output(t, binary, "list-flags")))
	for _, line := range printers {
		p.jsonKeys(t, "json from pi2 "+line+": ", output(t, binary, strings.Fields(line)...))
	}
}

// jsonKeys adds the path and the type of every value in a document.
func (p promises) jsonKeys(t *testing.T, prefix string, document []byte) {
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				walk(path+"."+key, inner)
			}
		case []any:
			for _, inner := range value {
				walk(path+"[]", inner)
			}
		case nil:
		default:
			p.add("%s %T", path, value)
		}
	}
	var value any
	require.NoError(t, json.Unmarshal(document, &value))
	walk(prefix, value)
}
