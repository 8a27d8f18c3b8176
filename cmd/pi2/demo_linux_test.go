package main

import (
	"bytes"
	"cmp"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// The limit that this test lowers belongs to its own user namespace.
func TestTheDemoSimulatesWhereNamespacesAreRefused(t *testing.T) {
	const variable = "PI2_TEST_OUTER_USERS"
	users, err := os.Readlink("/proc/self/ns/user")
	testenv.Need(t, "netns", err)
	t.Setenv(variable, cmp.Or(os.Getenv(variable), users))
	if !netlabtest.Enter(t) {
		return
	}
	if users == os.Getenv(variable) {
		t.Skip("needs a user namespace of its own")
	}
	testenv.Need(t, "netns", os.WriteFile("/proc/sys/user/max_net_namespaces", []byte("0"), 0))

	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), []string{"demo", "--duration", "4s"}, &stdout, &stderr), stderr.String())
	assert.Contains(t, stderr.String(), "cannot create network namespaces")
	assert.Contains(t, stderr.String(), "user.max_net_namespaces")
	assert.Contains(t, stdout.String(), "Simulated traffic")
}
