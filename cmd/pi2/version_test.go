package main

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/version"
	"github.com/pi2-aqm/pi2/p4"
)

func TestVersionNamesTheCommitAndTheP4Program(t *testing.T) {
	var out bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), []string{"--version"}, &out, io.Discard))
	assert.Regexp(t, `(?m)^commit +`+version.Current().Commit+`$`, out.String())
	assert.Contains(t, out.String(), p4.SourceHash())
}

func TestEveryPackagedShellHasCompletions(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish"} {
		var out bytes.Buffer
		require.Equal(t, exitOK, execute(t.Context(), []string{"completion", shell}, &out, io.Discard))
		assert.Contains(t, out.String(), "__complete", shell)
	}
}
