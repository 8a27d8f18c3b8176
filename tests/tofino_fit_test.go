package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4"
)

func requireRoomForForwarding(t *testing.T, summary []byte) {
	match := regexp.MustCompile(`\| Stages \| (\d+) of 12 \| \d+ of 20 \|`).FindSubmatch(summary)
	require.NotNil(t, match, "%s", summary)
	stages, err := strconv.Atoi(string(match[1]))
	require.NoError(t, err)
	require.LessOrEqual(t, stages, 8)
}

func TestRecordedFitTakesAtMostEightOfTofino1sStages(t *testing.T) {
	summary, err := os.ReadFile("../p4/tna/resources.md")
	require.NoError(t, err)
	requireRoomForForwarding(t, summary)
}

func TestBothTofinosFitAndAssembleAndGiveTheCommittedP4Info(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "tofino", "p4c-barefoot")
	testenv.Tool(t, "tofino", "bfas")
	folder := t.TempDir()
	output, err := exec.CommandContext(t.Context(), "make", "-C", "..", "p4-tna-fit", "TNA_OUT="+folder).CombinedOutput()
	require.NoError(t, err, "%s", output)

	assert.FileExists(t, filepath.Join(folder, "tofino1", "pipe", "tofino.bin"))
	assert.FileExists(t, filepath.Join(folder, "tofino2", "pipe", "tofino2.bin"))
	summary, err := os.ReadFile(filepath.Join(folder, "resources.md"))
	require.NoError(t, err)
	requireRoomForForwarding(t, summary)
	text, err := os.ReadFile(filepath.Join(folder, "tofino1", "pi2.p4info.txtpb"))
	require.NoError(t, err)
	info, err := p4.Program{P4Info: text}.Info()
	require.NoError(t, err)
	assert.True(t, proto.Equal(tnaInfo(t), info), "the P4Info differs: run make p4-tna")
}
