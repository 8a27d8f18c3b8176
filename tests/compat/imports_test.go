package compat

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// layout is the order of docs/architecture.md. A folder may import only those after it.
var layout = []string{"tests", "examples", "cmd", "sim", "softswitch", "hw", "controlplane", "p4", "internal"}

func TestImportsRunDownTheLayout(t *testing.T) {
	t.Parallel()
	level := func(path string) int {
		folder, _, _ := strings.Cut(strings.TrimPrefix(path, module+"/"), "/")
		return slices.Index(layout, folder)
	}
	checked := 0
	for line := range strings.Lines(string(output(t, "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./..."))) {
		paths := strings.Fields(line)
		for _, imported := range paths[1:] {
			if strings.HasPrefix(imported, module+"/") {
				checked++
				assert.True(t, level(paths[0]) >= 0 && level(paths[0]) <= level(imported), "%s imports %s", paths[0], imported)
			}
		}
	}
	require.NotZero(t, checked)
}
