package board

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
)

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// matches returns the first group of each.
func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestLintIsCleanAndRefusesRatesThatTheCardCannotHold(t *testing.T) {
	testenv.Hardware(t)
	verilator := testenv.Tool(t, "verilator", "verilator")
	lint := func(options ...string) string {
		output, _ := exec.CommandContext(t.Context(), verilator, append(options, "--lint-only", "-Wall")...).CombinedOutput()
		return string(output)
	}
	assert.Empty(t, lint(sources...))
	for parameters, says := range map[string]string{
		"-GRATE_KBPS=600000 -GSTEP_US=690":  "^$",
		"-GBAUD=115200":                     "^$",
		"-GBAUD=300":                        "BAUD must be",
		"-GRATE_KBPS=600001":                "RATE_KBPS must be",
		"-GRATE_KBPS=600000 -GSTEP_US=1000": "enough for 1.25 times STEP_US",
	} {
		assert.Regexp(t, says, lint(strings.Fields("-F ../rtl/pi2.f -F rtl/board.f --top-module pi2_board "+parameters)...))
	}
}

func TestTheFuseSoCFileListsTheSourcesInOrder(t *testing.T) {
	core := read(t, "../pi2.core")
	assert.Equal(t, strings.Fields(read(t, "../rtl/pi2.f")), matches(`- rtl/(\S+)`, core))
	assert.Equal(t, strings.Fields(read(t, "rtl/board.f")), matches(`- board/rtl/(\S+)`, core))
}

func TestMakeBoardMeetsEveryClock(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "yosys", "yosys")
	testenv.Tool(t, "nextpnr", "nextpnr-ecp5")
	testenv.Tool(t, "nextpnr", "ecppack")
	output, err := exec.CommandContext(t.Context(), "make", "-C", "../..", "board").CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.ElementsMatch(t, []string{"62.50", "125.00", "125.00", "125.00"}, matches(`PASS at (\S+) MHz`, string(output)))
	assert.FileExists(t, filepath.Join("..", "..", "build", "board", "pi2.bit"))
}
