package netlabtest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Usage is what a process holds and has used.
type Usage struct {
	Resident int64 // bytes
	Files    int
	CPU      time.Duration // of the threads that still run
}

// Usage reads it from /proc.
func (p *Process) Usage(t testing.TB) Usage {
	t.Helper()
	dir := fmt.Sprintf("/proc/%d/", p.Pid())
	var size, pages int64
	scan(t, dir+"statm", &size, &pages)
	files, err := os.ReadDir(dir + "fd")
	require.NoError(t, err)
	usage := Usage{Resident: pages * int64(os.Getpagesize()), Files: len(files)}

	// The scheduler counts nanoseconds, where /proc/PID/stat samples at the tick.
	threads, err := filepath.Glob(dir + "task/*/schedstat")
	require.NoError(t, err)
	for _, thread := range threads {
		var used time.Duration
		scan(t, thread, &used)
		usage.CPU += used
	}
	return usage
}

func scan(t testing.TB, path string, values ...any) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	_, err = fmt.Sscan(string(text), values...)
	require.NoError(t, err, path)
}
