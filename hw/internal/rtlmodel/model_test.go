package rtlmodel

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// isolate gives the test an empty cache, and on PATH only the tools that it names.
func isolate(t *testing.T, scripts map[string]string) {
	folder := t.TempDir()
	for _, variable := range []string{"HOME", "XDG_CACHE_HOME", "PATH"} {
		t.Setenv(variable, folder)
	}
	for name, script := range scripts {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte("#!/bin/sh\n"+script+"\n"), 0o755))
	}
}

func TestAMissingToolIsNamedWithItsRemedy(t *testing.T) {
	isolate(t, nil)
	_, err := Build(t.Context(), Standard, nil)
	assert.ErrorContains(t, err, "apt-get install verilator")
}

func TestAFailedBuildSaysWhyAndIsNotCached(t *testing.T) {
	isolate(t, map[string]string{"make": "", "verilator": "echo no room; exit 1"})
	for range 2 {
		_, err := Build(t.Context(), Standard, nil)
		assert.ErrorContains(t, err, "no room")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Build(ctx, Standard, nil)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestEachDesignIsBuiltOnceFromTheEmbeddedSources(t *testing.T) {
	isolate(t, map[string]string{"make": "", "verilator": "test -f rtl/pi2_core.sv && /bin/mkdir obj_dir && echo $$ > obj_dir/Vpi2_core"})
	built := func(design Design) string {
		path, err := Build(t.Context(), design, nil)
		require.NoError(t, err)
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return string(text)
	}
	traced := Standard
	traced.Trace = true
	first := built(Standard)
	assert.NotEqual(t, first, built(traced))
	assert.Equal(t, first, built(Standard))
}

func TestAModelThatDiesIsAnErrorWithItsLastWords(t *testing.T) {
	isolate(t, map[string]string{"model": "echo out of memory >&2; exit 3"})
	_, err := Start("model")
	assert.ErrorContains(t, err, "exit status 3: out of memory")
}
