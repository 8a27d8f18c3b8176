package packaging

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
)

func TestScriptsAndWorkflowsPassTheirLinters(t *testing.T) {
	for linter, patterns := range map[string][]string{
		"shellcheck": {"../.ci/run", "*.sh", "deb/*"},
		"actionlint": {"../.github/workflows/*", "../examples/ci/*.yml"},
	} {
		t.Run(linter, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), testenv.Tool(t, linter, linter))
			for _, pattern := range patterns {
				files, err := filepath.Glob(pattern)
				require.NoError(t, err)
				require.NotEmpty(t, files, pattern)
				cmd.Args = append(cmd.Args, files...)
			}
			output, err := cmd.CombinedOutput()
			require.NoError(t, err, "%s", output)
		})
	}
}
