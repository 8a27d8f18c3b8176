package report

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/result"
)

// run is a result, with what tells it from the others on the page.
type run struct {
	*result.Result
	// settings holds every key of the scenario by its dotted path, and the keys below.
	settings map[string]string
	keys     []string
	// source is the scenario as YAML.
	source string
	label  string
}

// Keys that are not paths in a scenario.
const (
	caseKey   = "case"
	nameKey   = "name"
	targetKey = "on"
	numberKey = "run"
)

// heading names a dimension for a reader.
func heading(key string) string {
	if key == targetKey {
		return "where they ran"
	}
	return key
}

func headings(keys []string) []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = heading(key)
	}
	return names
}

// runSet is the runs of a page, and the keys whose values tell them apart.
type runSet struct {
	runs       []run
	dimensions []string
}

func newRunSet(results []*result.Result) (runSet, error) {
	var set runSet
	for i, r := range results {
		next, err := newRun(r, i+1)
		if err != nil {
			return runSet{}, err
		}
		set.runs = append(set.runs, next)
	}
	set.findDimensions()
	for i, r := range set.runs {
		set.runs[i].label = r.describe(set.dimensions)
	}
	return set, nil
}

func newRun(r *result.Result, number int) (run, error) {
	plain := *r.Scenario
	plain.Point = nil
	tree, err := yamlfile.Encode(plain)
	if err != nil {
		return run{}, err
	}
	source, err := yamlfile.Marshal(plain)
	if err != nil {
		return run{}, err
	}
	built := run{Result: r, source: string(source), settings: map[string]string{targetKey: r.On, numberKey: strconv.Itoa(number)}}
	built.addSettings(tree, "")
	for _, setting := range r.Scenario.Point {
		built.settings[setting.Key] = setting.Value
	}
	return built, nil
}

func (r *run) addSettings(node *yaml.Node, path string) {
	switch node.Kind {
	case yaml.MappingNode:
		for i := 0; i+1 < len(node.Content); i += 2 {
			r.addSettings(node.Content[i+1], path+"."+node.Content[i].Value)
		}
	case yaml.SequenceNode:
		for i, item := range node.Content {
			r.addSettings(item, path+"."+strconv.Itoa(i))
		}
	default:
		key := strings.TrimPrefix(path, ".")
		r.keys, r.settings[key] = append(r.keys, key), node.Value
	}
}

// findDimensions chooses the keys that label the runs. It takes the name, the platform and each
// swept key, if they vary. It then adds other keys only until every run has a label of its own:
// a change of AQM alters a dozen keys, and aqm.type alone is the better label.
func (s *runSet) findDimensions() {
	declared := []string{nameKey, targetKey}
	others := []string{"aqm.type"}
	for _, r := range s.runs {
		for _, setting := range r.Scenario.Point {
			declared = append(declared, setting.Key)
		}
		others = append(others, r.keys...)
	}
	for _, key := range unique(declared) {
		if len(s.values(key)) > 1 {
			s.dimensions = append(s.dimensions, key)
		}
	}
	distinct := len(s.groupBy(s.dimensions))
	for _, key := range unique(append(others, numberKey)) {
		if distinct == len(s.runs) {
			return
		}
		if key == "description" || isClaim(key) {
			continue
		}
		more := append(slices.Clone(s.dimensions), key)
		count := len(s.groupBy(more))
		if count > distinct {
			s.dimensions, distinct = more, count
		}
	}
}

// differingKeys lists the keys of the scenarios on which the runs do not all agree, descriptions and expectations aside.
func (s runSet) differingKeys() []string {
	var keys []string
	for _, r := range s.runs {
		keys = append(keys, r.keys...)
	}
	return slices.DeleteFunc(unique(keys), func(key string) bool { return key == "description" || isClaim(key) || len(s.values(key)) == 1 })
}

func isClaim(key string) bool {
	return strings.HasPrefix(key, "expect.") || strings.HasPrefix(key, "known_misses.")
}

// values lists what a key is set to, in the order of the runs.
func (s runSet) values(key string) []string {
	values := make([]string, len(s.runs))
	for i, r := range s.runs {
		values[i] = r.settings[key]
	}
	return unique(values)
}

// common returns a text if it is the same for every run, and otherwise "".
func (s runSet) common(text func(run) string) string {
	first := text(s.runs[0])
	if slices.ContainsFunc(s.runs, func(r run) bool { return text(r) != first }) {
		return ""
	}
	return first
}

// groupBy gathers the runs that agree on the keys, in order of first appearance.
func (s runSet) groupBy(keys []string) []runSet {
	var groups []runSet
	index := map[string]int{}
	for _, r := range s.runs {
		identity := strings.Join(r.valuesOf(keys), "\x00")
		_, seen := index[identity]
		if !seen {
			index[identity] = len(groups)
			groups = append(groups, runSet{dimensions: s.dimensions})
		}
		group := &groups[index[identity]]
		group.runs = append(group.runs, r)
	}
	return groups
}

func (r run) valuesOf(keys []string) []string {
	values := make([]string, len(keys))
	for i, key := range keys {
		values[i] = r.settings[key]
	}
	return values
}

// describe writes the run's values for some keys, like "pie, rate 40mbit".
func (r run) describe(keys []string) string {
	var parts []string
	for _, key := range keys {
		value := r.settings[key]
		switch {
		case value == "":
		case key == caseKey || key == nameKey || key == "aqm.type":
			parts = append(parts, value)
		default:
			parts = append(parts, strings.TrimPrefix(strings.TrimPrefix(key, "link."), "aqm.")+" "+value)
		}
	}
	if len(parts) == 0 && len(keys) > 0 {
		return "no " + keys[0]
	}
	return strings.Join(parts, ", ")
}

// unique drops repeats and keeps the order.
func unique(all []string) []string {
	seen := map[string]bool{}
	var kept []string
	for _, item := range all {
		if !seen[item] {
			seen[item] = true
			kept = append(kept, item)
		}
	}
	return kept
}
