package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The pages pass through Markdown, which could take a part of the text for markup.
func TestEachCommandsManPageHasAllOfItsHelp(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "man1")
	require.Equal(t, exitOK, execute(t.Context(), []string{"man", folder}, io.Discard, io.Discard))
	escapes := regexp.MustCompile(`\\f[BIRP]|\\&|\\|(?m)^\.[A-Z]+\b`)
	words := func(text string) string { return strings.Join(strings.Fields(escapes.ReplaceAllString(text, "")), " ") }
	var check func(cmd *cobra.Command)
	check = func(cmd *cobra.Command) {
		if cmd.Hidden {
			return
		}
		roff, err := os.ReadFile(filepath.Join(folder, strings.ReplaceAll(cmd.CommandPath(), " ", "-")+".1"))
		require.NoError(t, err)
		page := words(string(roff))
		for _, text := range []string{cmd.Short, cmd.Long, cmd.Example} {
			assert.Contains(t, page, words(text))
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			value, text := pflag.UnquoteUsage(flag)
			if !flag.Hidden {
				assert.Regexp(t, "--"+flag.Name+`\[?="?`+regexp.QuoteMeta(value), page)
				assert.Contains(t, page, words(text))
			}
		})
		for _, child := range cmd.Commands() {
			check(child)
		}
	}
	check(newRoot())
}
