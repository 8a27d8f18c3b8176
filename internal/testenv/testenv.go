// Package testenv lets a test ask for a tool or a privilege that not every machine has.
package testenv

import (
	"os"
	"os/exec"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// Need skips the test when missing is not nil. If the comma-separated list in
// PI2_REQUIRE holds name, it fails the test instead.
func Need(t testing.TB, name string, missing error) {
	t.Helper()
	if missing == nil {
		return
	}
	required := strings.FieldsFunc(os.Getenv("PI2_REQUIRE"), func(r rune) bool { return r == ',' || r == ' ' })
	if slices.Contains(required, name) {
		t.Fatalf("PI2_REQUIRE names %s: %v", name, missing)
	}
	t.Skipf("needs %s: %v", name, missing)
}

// Tool returns the path of a binary on PATH, which PI2_REQUIRE knows as name.
func Tool(t testing.TB, name, binary string) string {
	t.Helper()
	path, err := exec.LookPath(binary)
	Need(t, name, err)
	return path
}

// Long skips a test that is too slow for every run, unless PI2_LONG is set.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("PI2_LONG") == "" {
		t.Skip("a long test: set PI2_LONG=1 to run it")
	}
}

// Hardware skips a test that needs Verilator, Yosys or z3, unless PI2_HW or PI2_LONG is set.
// `make test-hw` sets the first. Benchmarks, and the tests of other modules, always run.
//
// Outside hw, that target selects tests by name. A test that it would miss fails here.
func Hardware(t testing.TB) {
	t.Helper()
	build, _ := debug.ReadBuildInfo()
	folder, ours := strings.CutPrefix(build.Path, "github.com/pi2-aqm/pi2/")
	if _, isTest := t.(*testing.T); !isTest || !ours {
		return
	}
	if !strings.HasPrefix(folder, "hw") && !selectedByTestHW.MatchString(t.Name()) {
		t.Fatal("make test-hw would not run this test: put RTL in its name")
	}
	if os.Getenv("PI2_HW") == "" && os.Getenv("PI2_LONG") == "" {
		t.Skip("a hardware test: run make test-hw, or set PI2_HW=1")
	}
}

var selectedByTestHW = regexp.MustCompile(`^[^/]*RTL|^TestPackets/rtl`)
