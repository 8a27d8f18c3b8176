package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/sim/report"
	"github.com/pi2-aqm/pi2/sim/result"
)

func init() { register(newReportCommand) }

func newReportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "report RESULT... --out FILE.html",
		Short: "Plot a saved result, or compare several",
		Long: `Makes one self-contained HTML page from the JSON that 'pi2 run --out' saves or
'pi2 run --json' prints, and puts each plot as SVG in FILE-plots/. Results may
come from different scenarios and platforms; the page labels them by what differs.
A folder stands for the results in it.`,
		Example: `  pi2 report results --out all.html
  pi2 report results/coexistence-*.json --out delay.svg`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := chart.CheckOutput(out); err != nil {
				return usage(err)
			}
			results, err := loadResults(paths)
			if err != nil {
				return usage(err)
			}
			out = chart.OutputPath(out, "report.html")
			if err := report.Save(out, results...); err != nil {
				return err
			}
			fmt.Fprintln(cmd.ErrOrStderr(), "Wrote", out)
			return nil
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
	}
	cmd.Flags().StringVar(&out, "out", "report.html", "the `path` to write: FILE.html, FILE.svg for the first plot alone, or a folder")
	return cmd
}

// loadResults reads files, and the .json files in folders.
func loadResults(paths []string) (results []*result.Result, err error) {
	for _, path := range paths {
		files := []string{path}
		if entries, err := os.ReadDir(path); err == nil {
			files = nil
			for _, entry := range entries {
				name := entry.Name()
				if !entry.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), ".json") {
					files = append(files, filepath.Join(path, name))
				}
			}
		}
		if len(files) == 0 {
			return nil, fmt.Errorf("the folder %s has no .json file", path)
		}
		for _, file := range files {
			loaded, err := result.Load(file)
			if err != nil {
				return nil, err
			}
			results = append(results, loaded...)
		}
	}
	return results, nil
}
