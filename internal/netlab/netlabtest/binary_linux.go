package netlabtest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// binaryVariable hands the binary to a test's isolated copy, which could not build it.
const binaryVariable = "PI2_BINARY"

// Binary returns the path of the pi2 command. Call it before Enter: the first call in a
// test builds the command for the test and its subtests, unless PI2_BINARY names one.
func Binary(t testing.TB) string {
	t.Helper()
	path := os.Getenv(binaryVariable)
	if path != "" {
		return path
	}
	testenv.Need(t, "netns", netlab.Available())
	path = filepath.Join(t.TempDir(), "pi2")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", path, "github.com/pi2-aqm/pi2/cmd/pi2").CombinedOutput()
	require.NoError(t, err, "%s", output)
	t.Setenv(binaryVariable, path)
	return path
}

// Process is a command that runs until its test ends.
type Process struct {
	*netlab.Process
	Output *netlab.Tail
}

// Start runs a command in a namespace, and shows the end of its output if the test fails.
func Start(t testing.TB, in *netlab.Namespace, path string, args ...string) *Process {
	t.Helper()
	p := &Process{Output: &netlab.Tail{}}
	cmd := exec.Command(path, args...)
	cmd.Stdout, cmd.Stderr = p.Output, p.Output
	var err error
	p.Process, err = in.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("%s %q:\n%s", filepath.Base(path), args, p.Output)
		}
	})
	return p
}
