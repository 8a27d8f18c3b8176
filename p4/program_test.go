package p4_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
)

func glob(t *testing.T, patterns ...string) []string {
	var all []string
	for _, pattern := range patterns {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		all = append(all, paths...)
	}
	return all
}

// Every folder of compiled artefacts records the hashes of its sources. Those that only the
// Tofino compiler can renew may be stale, except where PI2_REQUIRE names fresh-tofino, as CI's does.
func TestArtefactsAreNotOlderThanTheirSources(t *testing.T) {
	records := glob(t, "*/sources.sha256", "*/*/sources.sha256", "../tests/testdata/sources.sha256", "../tests/testdata/*/sources.sha256")
	require.Contains(t, records, filepath.Join("v1model", "sources.sha256"))
	for _, record := range records {
		folder := filepath.Dir(record)
		t.Run(folder, func(t *testing.T) {
			stale := staleSources(t, record)
			if folder == "tna" && len(stale) > 0 {
				err := fmt.Errorf("the Tofino artefacts are stale, as %s changed: run make p4-tna", strings.Join(stale, ", "))
				testenv.Need(t, "fresh-tofino", err)
			}
			assert.Empty(t, stale, "these have changed since %s was compiled: run make p4", folder)
		})
	}
}

// staleSources lists the sources that a record lacks, or has with another hash.
func staleSources(t *testing.T, record string) (stale []string) {
	folder := filepath.Dir(record)
	text, err := os.ReadFile(record)
	require.NoError(t, err)
	unlisted := glob(t, filepath.Join(folder, "*.p4"))
	for line := range strings.Lines(string(text)) {
		hash, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		path := filepath.Join(folder, name)
		if source, err := os.ReadFile(path); err != nil || hash != fmt.Sprintf("%x", sha256.Sum256(source)) {
			stale = append(stale, path)
		}
		unlisted = slices.DeleteFunc(unlisted, func(other string) bool { return other == path })
	}
	return append(stale, unlisted...)
}

func TestP4CCompilesTheSourcesWithoutAWarningToTheCommittedInterface(t *testing.T) {
	compiler := testenv.Tool(t, "p4c", "p4c-bm2-ss")
	stem := filepath.Join(t.TempDir(), "pi2")
	cmd := exec.CommandContext(t.Context(), compiler, "pi2.p4", "--Werror", "-o", stem+".json", "--p4runtime-files", stem+".p4info.txtpb")
	cmd.Dir = "v1model"
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)

	fresh, err := p4.Load(stem + ".json")
	require.NoError(t, err)
	got, err := fresh.Info()
	require.NoError(t, err)
	want, err := p4.V1Model().Info()
	require.NoError(t, err)
	assert.True(t, proto.Equal(want, got), "the P4Info differs: run make p4")
}

func TestLoadNamesTheFileAndTheRemedy(t *testing.T) {
	folder := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(folder, name)
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	_, err := p4.Load(write("a.p4", ""))
	require.ErrorContains(t, err, "p4c-bm2-ss")
	_, err = p4.Load(write("b.json", "{}"))
	require.ErrorContains(t, err, "--p4runtime-files "+filepath.Join(folder, "b.p4info.txtpb"))
	info := write("b.p4info.txtpb", "pkg_info {}\ntables {{")
	_, err = p4.Load(filepath.Join(folder, "b.json"))
	require.ErrorContains(t, err, info)
	require.ErrorContains(t, err, "line 2")

	write("c.p4info.txt", "a_field_of_the_future: 1")
	program, err := p4.Load(write("c.json", "{}"))
	require.NoError(t, err)
	assert.NotEqual(t, p4.V1Model().Cookie(), program.Cookie())
}
