package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"

	"github.com/pi2-aqm/pi2/internal/version"
)

func init() { register(newManCommand) }

func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "man FOLDER",
		Short:  "Write a man page for each command to a folder",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return err
			}
			root := newRoot()
			root.DisableAutoGenTag = true
			nameFlagValues(root)
			return doc.GenManTree(root, &doc.GenManHeader{Source: "pi2 " + version.Current().Release, Manual: "pi2 manual"}, args[0])
		},
	}
}

// notMarkdown keeps a flag's text from being read as a link or as emphasis.
var notMarkdown = strings.NewReplacer("[", `\[`, "*", `\*`)

// nameFlagValues makes a man page show --rate=N=RATE, as the help does. cobra would show the
// default there, as in --rate=[].
func nameFlagValues(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Value.Type() == "bool" {
			return
		}
		name, text := pflag.UnquoteUsage(flag)
		if !slices.Contains([]string{"", "0", "0s", "0bit", "[]"}, flag.DefValue) {
			text += " (default " + flag.DefValue + ")"
		}
		flag.DefValue, flag.Usage = name, notMarkdown.Replace(text)
	})
	for _, child := range cmd.Commands() {
		nameFlagValues(child)
	}
}
