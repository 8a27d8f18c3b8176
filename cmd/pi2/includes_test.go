package main

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheIncludesAreWholeAndReplaceNoEditUnasked(t *testing.T) {
	folder := t.TempDir()
	var log strings.Builder
	write := func(flags ...string) int {
		return execute(t.Context(), append([]string{"includes", folder}, flags...), io.Discard, &log)
	}
	require.Equal(t, exitOK, write(), &log)
	require.FileExists(t, filepath.Join(folder, "examples/host/host.p4"))
	require.NoError(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		source, err := os.ReadFile(path)
		for _, include := range regexp.MustCompile(`(?m)^#include "(.*?)"`).FindAllStringSubmatch(string(source), -1) {
			assert.FileExists(t, filepath.Join(filepath.Dir(path), include[1]))
		}
		return err
	}))
	require.Equal(t, exitOK, write(), &log)

	guest := filepath.Join(folder, "v1model/guest.p4")
	content := func() string {
		text, err := os.ReadFile(guest)
		require.NoError(t, err)
		return string(text)
	}
	require.NoError(t, os.WriteFile(guest, []byte("edited"), 0o600))
	assert.Equal(t, exitUsage, write())
	assert.Contains(t, log.String(), guest+" differs")
	assert.Equal(t, "edited", content())
	assert.Equal(t, exitOK, write("--replace"))
	assert.Contains(t, content(), "control Pi2Enqueue")
}
