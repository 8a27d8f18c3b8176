package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/shaper"
	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func init() { register(newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var (
		sets          []string
		asJSON, quiet bool
	)
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Validate a scenario or the configuration of a controller or a switch, and print the resolved values",
		Long: `Validate a scenario or the configuration of a controller or a switch, and print
the resolved values.

Nothing is run and no switch is contacted. Warnings, such as gains that are
unstable at max_rtt, go to stderr and leave the exit status 0.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			resolved, warnings, err := checkFile(args[0], sets)
			if err != nil {
				return usage(err)
			}
			for _, warning := range warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
			}
			if quiet {
				return nil
			}
			return printResolved(cmd.OutOrStdout(), resolved, asJSON)
		},
	}
	cmd.Flags().StringArrayVar(&sets, "set", nil, "override a key of a scenario, as in `aqm.target=5ms`; repeatable")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON in place of YAML")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "print only warnings and errors")
	return cmd
}

// checkFile returns the resolved configuration, or each run of a scenario.
func checkFile(name string, sets []string) (resolved []any, warnings []string, err error) {
	doc, err := yamlfile.Load(name)
	// A name that is not a file may be a built-in scenario.
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !slices.Contains(scenario.Builtins(), name) {
		return nil, nil, err
	}
	if err != nil || !isConfiguration(doc) {
		return checkScenario(name, sets)
	}
	if len(sets) > 0 {
		return nil, nil, fmt.Errorf("--set applies to scenarios, and %s is a configuration", name)
	}
	if doc.Find("switches") == nil && (doc.Find("ports") != nil || doc.Find("port") != nil) {
		config, warnings, err := shaper.Load(name)
		if err != nil {
			return nil, nil, err
		}
		return []any{config}, slices.Concat(warnings, config.Warnings(), config.LonePorts()), nil
	}
	config, warnings, err := controlplane.LoadConfig(name)
	versioned := struct {
		Version int                 `yaml:"version"`
		Config  controlplane.Config `yaml:",inline"`
	}{1, config}
	return []any{versioned}, warnings, err
}

// isConfiguration tells a configuration from a scenario even when a key is
// misspelt, so that the hint comes from the right one.
func isConfiguration(doc *yamlfile.Document) bool {
	has := func(key string) bool { return doc.Find(key) != nil }
	return has("switches") || !has("link") && !has("flows") && !has("sweep") && !has("cases")
}

func checkScenario(name string, sets []string) (resolved []any, warnings []string, err error) {
	file, err := scenario.Load(name, sets...)
	if err != nil {
		return nil, nil, err
	}
	warnings = file.Warnings
	judged := map[string]bool{}
	for _, run := range file.Runs {
		resolved = append(resolved, run)
		loop := fmt.Sprint(run.AQM, run.Controller.Delay)
		if judged[loop] {
			continue
		}
		judged[loop] = true
		warning := shaper.StabilityWarning(run.AQM, run.Controller.Delay)
		if warning != "" && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	return resolved, warnings, nil
}

// printResolved prints several values as YAML documents, or as a JSON list.
func printResolved(out io.Writer, values []any, asJSON bool) error {
	if asJSON {
		var value any = values
		if len(values) == 1 {
			value = values[0]
		}
		text, err := yamlfile.MarshalJSON(value)
		if err != nil {
			return err
		}
		return printJSON(out, json.RawMessage(text))
	}
	documents := make([][]byte, len(values))
	for i, value := range values {
		var err error
		if documents[i], err = yamlfile.Marshal(value); err != nil {
			return err
		}
	}
	_, err := out.Write(bytes.Join(documents, []byte("---\n")))
	return err
}
