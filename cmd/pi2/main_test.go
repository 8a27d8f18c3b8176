package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/p4"
)

var (
	codeBlock    = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	shownCommand = regexp.MustCompile(`(?m)^\s*(?:\$ )?(?:sudo )?(?:go run )?(?:\./(?:cmd/)?)?pi2 (.*)$`)
	shellWord    = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|[^\s'"])+`)
)

// TestEveryCommandThatIsShownWorks runs those of the README and the help texts in one
// folder, as a reader would.
func TestEveryCommandThatIsShownWorks(t *testing.T) {
	if testing.Short() {
		t.Skip("runs whole scenarios")
	}
	repository, err := filepath.Abs("../..")
	require.NoError(t, err)
	readme, err := os.ReadFile(filepath.Join(repository, "README.md"))
	require.NoError(t, err)
	shown, example := "", quickScenario
	for _, block := range codeBlock.FindAllStringSubmatch(string(readme), -1) {
		if block[1] == "yaml" && strings.Contains(block[2], "flows:") {
			example = block[2]
		} else if block[1] != "yaml" {
			shown += block[2]
		}
	}
	shown += examples(newRoot()) + "pi2 run example.yaml"
	lines := shownCommand.FindAllStringSubmatch(strings.ReplaceAll(shown, "\\\n", " "), -1)
	require.Greater(t, len(lines), 20)

	t.Chdir(t.TempDir())
	for _, folder := range []string{"p4", "deploy"} {
		require.NoError(t, os.Symlink(filepath.Join(repository, folder), folder))
	}
	// A report needs the results of the runs.
	for _, reports := range []bool{false, true} {
		for _, line := range lines {
			if strings.HasPrefix(line[1], "report") == reports {
				tryShown(t, shellWords(line[1]), example)
			}
		}
	}
}

func examples(cmd *cobra.Command) string {
	text := cmd.Example + "\n"
	for _, child := range cmd.Commands() {
		text += examples(child)
	}
	return text
}

func shellWords(line string) (words []string) {
	for _, word := range shellWord.FindAllString(line, -1) {
		if strings.ContainsAny(word[:1], "#|>&;") {
			break
		}
		matches, _ := filepath.Glob(word)
		if len(matches) == 0 {
			matches = []string{strings.NewReplacer("'", "", `"`, "").Replace(word)}
		}
		words = append(words, matches...)
	}
	return words
}

func tryShown(t *testing.T, args []string, example string) {
	t.Helper()
	cmd, rest, err := newRoot().Find(args)
	require.NoError(t, err, args)
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	require.NoError(t, cmd.ParseFlags(rest), args)
	require.NoError(t, cmd.ValidateArgs(cmd.Flags().Args()), args)
	// The others need the reader's own switch, interfaces or card, so they are only parsed.
	if !slices.Contains([]string{"run", "report", "tune", "check", "version"}, args[0]) {
		return
	}
	for i, arg := range args[1:] {
		if _, err := os.Stat(arg); err == nil || strings.ContainsAny(arg, "/=") {
			continue
		}
		stem, isJSON := strings.CutSuffix(arg, ".json")
		if isJSON && args[i] == "--program" {
			require.NoError(t, os.WriteFile(arg, p4.V1Model().Config, 0o644))
			require.NoError(t, os.WriteFile(stem+".p4info.txtpb", p4.V1Model().P4Info, 0o644))
		} else if strings.HasSuffix(arg, ".yaml") {
			require.NoError(t, os.WriteFile(arg, []byte(example), 0o644))
		}
	}
	var log strings.Builder
	if slices.Contains(args, "--on") {
		// The target must accept it, and the simulator then stands in for it.
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		assert.NotEqual(t, exitUsage, execute(ended, args, io.Discard, &log), "%v: %s", args, &log)
		args = append(args, "--on", "sim")
	}
	assert.Equal(t, exitOK, execute(t.Context(), args, io.Discard, &log), "%v: %s", args, &log)
}
