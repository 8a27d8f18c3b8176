package main

import (
	"fmt"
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
come from different scenarios and targets; the page labels them by what differs.`,
		Example: `  pi2 report results/coexistence-*.json --out coexistence.html
  pi2 report with.json without.json --out delay.svg`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if out == "" || strings.HasSuffix(strings.ToLower(out), ".json") {
				return usagef("--out must name FILE.html, FILE.svg or a folder, not %q", out)
			}
			var results []*result.Result
			for _, path := range paths {
				loaded, err := result.Load(path)
				if err != nil {
					return usage(err)
				}
				results = append(results, loaded...)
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
