package controlplane

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheConformanceTablesNameOnlyRealTests(t *testing.T) {
	var sources strings.Builder
	for _, pattern := range []string{"../*/*_test.go", "../*/*/*_test.go", "../*/*/*/*_test.go"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		for _, path := range paths {
			sources.WriteString(readText(t, path))
		}
	}
	// A name that starts with a slash is a claim of the packet suite.
	cited := regexp.MustCompile("`(Test\\w+)`|`/(\\w+)`").FindAllStringSubmatch(readText(t, "../docs/conformance.md"), -1)
	require.NotEmpty(t, cited)
	for _, name := range cited {
		declaration := "func " + name[1] + "("
		if name[1] == "" {
			declaration = `{"` + name[2] + `",`
		}
		assert.True(t, strings.Contains(sources.String(), declaration), name[0])
	}
}
