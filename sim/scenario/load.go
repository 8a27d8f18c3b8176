package scenario

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

//go:embed builtin
var builtin embed.FS

// File is a scenario file with its cases and its sweep expanded.
type File struct {
	// Runs has one scenario for each point, and is never empty.
	Runs []*Scenario
	// Warnings name the keys that were accepted but have no effect in any run, and the
	// settings that disable the AQM in some run.
	Warnings []string
}

// Builtins lists the names of the built-in scenarios.
func Builtins() []string { return builtinNames("yaml") }

func builtinNames(extension string) []string {
	paths, _ := fs.Glob(builtin, "builtin/*."+extension) // Only a bad pattern fails.
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = stem(path)
	}
	slices.Sort(names)
	return names
}

// Source returns the YAML of a built-in scenario.
func Source(name string) ([]byte, error) {
	known, err := yamlfile.Choose(name, Builtins()...)
	if err != nil {
		return nil, fmt.Errorf("the built-in scenario %w", err)
	}
	return builtin.ReadFile("builtin/" + known + ".yaml")
}

// Load reads a scenario file or, if there is no such file, the built-in
// scenario of that name. Each of sets overrides a key, as in "aqm.target=5ms".
func Load(name string, sets ...string) (*File, error) {
	info, err := os.Stat(name)
	looksLikePath := strings.ContainsAny(name, `./\`)
	if looksLikePath || err == nil && !info.IsDir() {
		doc, err := yamlfile.Load(name)
		if err != nil {
			return nil, err
		}
		return expand(doc, sets)
	}
	source, err := Source(name)
	if err != nil {
		return nil, fmt.Errorf("there is no file %q, and %w", name, err)
	}
	return Parse(strings.ToLower(name), source, sets...)
}

// Parse is Load for data in memory, which error messages will call name.
func Parse(name string, data []byte, sets ...string) (*File, error) {
	doc, err := yamlfile.Parse(name, data)
	if err != nil {
		return nil, err
	}
	return expand(doc, sets)
}

// idleLinkKeys gives the reason why a key of the link has no effect.
var idleLinkKeys = strings.NewReplacer(
	"link.rate: has no effect with this type", "link.rate: has no effect beside trace",
	"_column: has no effect with this type", "_column: has no effect without trace",
	"_unit: has no effect with this type", "_unit: has no effect without trace",
)

// maxWarnings keeps a sweep from filling the screen with one mistake.
const maxWarnings = 20

func expand(doc *yamlfile.Document, sets []string) (*File, error) {
	if err := doc.CheckVersion(Version); err != nil {
		return nil, err
	}
	plan, err := newPlan(doc, sets)
	if err != nil {
		return nil, err
	}
	file, read := &File{}, traces{}
	for index := range plan.runs {
		runDoc, point, err := plan.run(index)
		if err != nil {
			return nil, err
		}
		s, err := decode(runDoc, read)
		if err != nil {
			return nil, atPoint(point, err)
		}
		if len(point) > 0 {
			s.Point = point
		}
		s.keepKnownMisses(runDoc)
		file.Runs = append(file.Runs, s)
		if index == 0 {
			file.Warnings = runDoc.Warnings()
		}
		file.Warnings = slices.DeleteFunc(file.Warnings, func(warning string) bool {
			return !slices.Contains(runDoc.Warnings(), warning)
		})
	}
	for i, warning := range file.Warnings {
		file.Warnings[i] = idleLinkKeys.Replace(warning)
	}
	for _, s := range file.Runs {
		for _, warning := range s.PortAQM().Warnings(s.Link.Rate) {
			warning = "aqm: " + warning
			if len(file.Warnings) < maxWarnings && !slices.Contains(file.Warnings, warning) {
				file.Warnings = append(file.Warnings, warning)
			}
		}
	}
	return file, nil
}

func decode(doc *yamlfile.Document, read traces) (*Scenario, error) {
	// newPlan has removed sweep and cases from the document. They are listed here so that the
	// error for a misspelt key can suggest them.
	file := struct {
		Scenario Scenario  `yaml:",inline"`
		Sweep    *struct{} `yaml:"sweep"`
		Cases    *struct{} `yaml:"cases"`
	}{Scenario: *New()}
	if err := doc.Decode(&file); err != nil {
		return nil, err
	}
	s := &file.Scenario
	s.Name = cmp.Or(s.Name, stem(doc.Name()))
	s.Entries = beside(doc.Name(), s.Entries)
	s.Description = strings.TrimSpace(s.Description)
	var err error
	if s.Link.Trace != "" {
		if err = cmp.Or(s.validateTimes(), s.Link.validateTraceUnits()); err == nil {
			err = yamlfile.Within("link.trace", read.follow(s, doc))
		}
	} else if isAbsent(doc.Find("link.rate")) {
		err = yamlfile.Invalid("link.rate", "this key is required, or else trace")
	}
	if err == nil {
		err = s.Validate()
	}
	return s, doc.Locate(err)
}

func atPoint(point Point, err error) error {
	if len(point) == 0 {
		return err
	}
	return errors.Join(err, fmt.Errorf("in the run with %.200q", point.String()))
}

func stem(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}
