package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/internal/atomicfile"
	"github.com/pi2-aqm/pi2/p4"
)

func init() { register(newIncludesCommand) }

func newIncludesCommand() *cobra.Command {
	var replace bool
	cmd := &cobra.Command{
		Use:   "includes FOLDER",
		Short: "Write the P4 includes and examples to a folder",
		Long: `Write the P4 includes and examples of this release to a folder.

Your v1model program then includes FOLDER/v1model/guest.p4, as
FOLDER/examples/host/host.p4 does.`,
		Example: "  pi2 includes aqm",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := writeIncludes(args[0], replace); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "#include %q\n", filepath.Join(args[0], "v1model", "guest.p4"))
			return err
		},
	}
	cmd.Flags().BoolVar(&replace, "replace", false, "replace files that differ, as those of another release do")
	return cmd
}

// writeIncludes writes nothing if it would have to replace a file and may not.
func writeIncludes(folder string, replace bool) error {
	files := map[string][]byte{}
	err := fs.WalkDir(p4.Sources(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		path := filepath.Join(folder, name)
		if files[path], err = fs.ReadFile(p4.Sources(), name); err != nil {
			return err
		}
		if present, err := os.ReadFile(path); err == nil && !replace && !bytes.Equal(present, files[path]) {
			return usagef("%s differs from this release's: give --replace, or another folder", path)
		}
		return nil
	})
	for path, content := range files {
		if err == nil {
			err = os.MkdirAll(filepath.Dir(path), 0o777)
		}
		if err == nil {
			err = atomicfile.Write(path, content)
		}
	}
	return err
}
