// Package testenv lets a test ask for a tool or a privilege that not every machine has.
package testenv

import (
	"os"
	"os/exec"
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
