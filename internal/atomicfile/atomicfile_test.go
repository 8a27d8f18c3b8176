package atomicfile_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
)

func entries(t *testing.T, folder string) []os.DirEntry {
	t.Helper()
	found, err := os.ReadDir(folder)
	require.NoError(t, err)
	return found
}

func TestWriteReplacesAFileAndLeavesNothingElse(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "file")
	require.NoError(t, atomicfile.Write(path, []byte("a longer first")))
	require.NoError(t, atomicfile.Write(path, []byte("second")))
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "second", string(content))
	assert.Len(t, entries(t, filepath.Dir(path)), 1)
}

func TestAFailedWriteNamesTheFileAndLeavesNothing(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "taken")
	require.NoError(t, os.Mkdir(path, 0o700))
	err := atomicfile.Write(path, nil)
	require.ErrorContains(t, err, path)
	assert.NotContains(t, err.Error(), ".tmp")
	assert.Len(t, entries(t, folder), 1)
}
