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
	if Required(name) {
		t.Fatalf("PI2_REQUIRE names %s: %v", name, missing)
	}
	t.Skipf("needs %s: %v", name, missing)
}

// Required reports whether PI2_REQUIRE holds name.
func Required(name string) bool {
	return slices.Contains(strings.FieldsFunc(os.Getenv("PI2_REQUIRE"), func(r rune) bool { return r == ',' || r == ' ' }), name)
}

// Tool returns the path of a binary on PATH, which PI2_REQUIRE knows as name.
func Tool(t testing.TB, name, binary string) string {
	t.Helper()
	path, err := exec.LookPath(binary)
	Need(t, name, err)
	return path
}

// All reports whether to run the tests that take seconds. `make test-all` sets PI2_ALL for that.
func All() bool { return os.Getenv("PI2_ALL") != "" || IsLong() }

// Slow skips a test unless All is true.
func Slow(t testing.TB) {
	t.Helper()
	if !All() {
		t.Skip("a slow test: run make test-all, or set PI2_ALL=1")
	}
}

// Quick reports whether a test should take fewer samples: unless All is true, and under -short.
func Quick() bool { return !All() || testing.Short() }

// IsLong reports whether PI2_LONG is set.
func IsLong() bool { return os.Getenv("PI2_LONG") != "" }

// Long skips a test that is too slow even for CI, unless PI2_LONG is set.
func Long(t testing.TB) {
	t.Helper()
	if !IsLong() {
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
	_, isTest := t.(*testing.T)
	if !isTest || !ours {
		return
	}
	if !strings.HasPrefix(folder, "hw") && !selectedByTestHW.MatchString(t.Name()) {
		t.Fatal("make test-hw would not run this test: put RTL in its name")
	}
	if os.Getenv("PI2_HW") == "" && !IsLong() {
		t.Skip("a hardware test: run make test-hw, or set PI2_HW=1")
	}
}

var selectedByTestHW = regexp.MustCompile(`^[^/]*RTL|^TestPackets/rtl`)
