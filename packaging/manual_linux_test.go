package packaging

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryLinkAndIncludeOfThePackagedManualLeadsSomewhere(t *testing.T) {
	folder := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "sh", "packaging/manual.sh", folder)
	cmd.Dir = ".."
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)

	references := map[string]*regexp.Regexp{
		".md": regexp.MustCompile(`\]\(([^):#]+)[)#]`),
		".p4": regexp.MustCompile(`(?m)^#include "(.*?)"`),
	}
	links := 0
	require.NoError(t, filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || references[filepath.Ext(path)] == nil {
			return err
		}
		text, err := os.ReadFile(path)
		for _, link := range references[filepath.Ext(path)].FindAllSubmatch(text, -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(path), string(link[1])))
			assert.NoError(t, err, path)
			links++
		}
		return err
	}))
	assert.Positive(t, links)
}
