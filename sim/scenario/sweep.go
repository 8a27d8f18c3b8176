package scenario

import (
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const (
	maxRuns = 2000
	// maxSweepValues bounds the keys and values of all runs together, and so
	// the time that reading a sweep takes.
	maxSweepValues = 500_000
	// caseKey is what a Point calls the name of its case.
	caseKey = "case"
)

// Setting is a swept key with its value in one run, or "case" with a case's name.
type Setting struct{ Key, Value string }

// Point is the place of one run in a sweep.
type Point []Setting

// String writes the point like "case=pie, link.rate=40mbit".
func (p Point) String() string {
	parts := make([]string, len(p))
	for i, setting := range p {
		parts[i] = setting.Key + "=" + setting.Value
	}
	return strings.Join(parts, ", ")
}

// Case returns the name of the run's case, or "" if the scenario has none.
func (p Point) Case() string {
	if len(p) == 0 || p[0].Key != caseKey {
		return ""
	}
	return p[0].Value
}

// UnmarshalYAML reads a mapping from keys to values.
func (p *Point) UnmarshalYAML(node *yaml.Node) error {
	var mapping yamlfile.Map[string]
	err := yamlfile.DecodeNode(node, &mapping)
	*p = nil
	for _, entry := range mapping {
		*p = append(*p, Setting(entry))
	}
	return err
}

// MarshalYAML writes the mapping.
func (p Point) MarshalYAML() (any, error) {
	var mapping yamlfile.Map[string]
	for _, setting := range p {
		mapping = append(mapping, yamlfile.Entry[string](setting))
	}
	return mapping, nil
}

// axis is one dimension of a sweep: the cases, or the values of one key.
type axis struct {
	key    string
	labels []string
	values []*yaml.Node
}

// plan makes the document of each run. A case overrides the file, a swept value
// overrides the case, and a --set overrides them all.
type plan struct {
	base *yamlfile.Document
	axes []axis
	sets []string
	runs int
}

func newPlan(doc *yamlfile.Document, sets []string) (*plan, error) {
	p := &plan{base: doc}
	var pinned []string
	for _, set := range sets {
		key, _, _ := strings.Cut(set, "=")
		key = canonical(key)
		top, _, _ := strings.Cut(key, ".")
		if top != "sweep" && top != "cases" {
			p.sets, pinned = append(p.sets, set), append(pinned, key)
		} else if err := doc.Set(set); err != nil {
			return nil, err
		}
	}
	if err := p.readCases(doc.Find("cases")); err != nil {
		return nil, doc.Locate(err)
	}
	if err := p.readSweep(doc.Find("sweep"), pinned); err != nil {
		return nil, doc.Locate(err)
	}
	p.base = doc.Clone()
	p.base.Delete("cases")
	p.base.Delete("sweep")
	return p, doc.Locate(p.count())
}

var keySpellings = strings.NewReplacer("[", ".", "]", "", "-", "_")

func canonical(key string) string {
	return keySpellings.Replace(strings.ToLower(strings.TrimSpace(key)))
}

func isAbsent(node *yaml.Node) bool { return node == nil || node.ShortTag() == "!!null" }

func (p *plan) readCases(node *yaml.Node) error {
	if isAbsent(node) {
		return nil
	}
	if node.Kind != yaml.MappingNode || len(node.Content) == 0 {
		return yamlfile.At(node, errors.New("expected names, each with the keys that its case changes"))
	}
	cases := axis{key: caseKey}
	for i := 0; i < len(node.Content); i += 2 {
		name, changes := node.Content[i], node.Content[i+1]
		if changes.Kind != yaml.MappingNode && !isAbsent(changes) {
			return yamlfile.At(changes, errors.New("expected the keys that this case changes"))
		}
		cases.labels, cases.values = append(cases.labels, name.Value), append(cases.values, changes)
	}
	p.axes = append(p.axes, cases)
	return nil
}

// readSweep leaves out the keys that a --set has pinned to one value.
func (p *plan) readSweep(node *yaml.Node, pinned []string) error {
	if isAbsent(node) {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return yamlfile.At(node, errors.New("expected keys with lists of values, such as link.rate: [10mbit, 100mbit]"))
	}
	seen := map[string]bool{}
	return leaves(node, "", func(path string, list *yaml.Node) error {
		key := canonical(path)
		switch {
		case list.Kind != yaml.SequenceNode || len(list.Content) == 0:
			return yamlfile.At(list, errors.New("expected a list of values, such as [10mbit, 100mbit]"))
		case seen[key]:
			return yamlfile.At(list, errors.New("this key is swept twice"))
		case key == caseKey:
			return yamlfile.At(list, errors.New("list cases under the key cases, beside sweep"))
		case slices.ContainsFunc(pinned, func(set string) bool { return strings.HasPrefix(key+".", set+".") }):
			return nil
		}
		seen[key] = true
		swept := axis{key: key, values: list.Content}
		for _, value := range list.Content {
			swept.labels = append(swept.labels, label(value))
		}
		p.axes = append(p.axes, swept)
		return nil
	})
}

// label writes a value on one line.
func label(node *yaml.Node) string {
	var parts []string
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			parts[len(parts)-1] += ": " + label(child)
		} else {
			parts = append(parts, label(child))
		}
	}
	switch node.Kind {
	case yaml.MappingNode:
		return "{" + strings.Join(parts, ", ") + "}"
	case yaml.SequenceNode:
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return node.Value
}

func (p *plan) count() error {
	p.runs = 1
	values := size(p.base.Find(""))
	for _, a := range p.axes {
		largest := 0
		for _, value := range a.values {
			largest = max(largest, size(value))
		}
		values += largest
		key := "sweep"
		if a.key == caseKey {
			key = "cases"
		}
		p.runs *= len(a.values)
		if p.runs > maxRuns {
			return yamlfile.Invalid(key, "more than the limit of %d runs", maxRuns)
		}
		if p.runs*values > maxSweepValues {
			return yamlfile.Invalid(key, "the runs together hold more than the limit of %d keys and values", maxSweepValues)
		}
	}
	return nil
}

func size(node *yaml.Node) int {
	count := 1
	for _, child := range node.Content {
		count += size(child)
	}
	return count
}

// run returns the document of a run. The last axis varies fastest.
func (p *plan) run(index int) (*yamlfile.Document, Point, error) {
	doc := p.base.Clone()
	override := func(path string, value *yaml.Node) error {
		spellOut(doc)
		return doc.SetNode(path, value)
	}
	var point Point
	stride := p.runs
	for _, a := range p.axes {
		stride /= len(a.values)
		choice := index / stride % len(a.values)
		point = append(point, Setting{a.key, a.labels[choice]})
		var err error
		if a.key == caseKey {
			err = leaves(a.values[choice], "", override)
		} else {
			err = override(a.key, a.values[choice])
		}
		if err != nil {
			return nil, nil, atPoint(point, err)
		}
	}
	for _, set := range p.sets {
		spellOut(doc)
		if err := doc.Set(set); err != nil {
			return nil, nil, err
		}
	}
	spellOut(doc)
	return doc, point, nil
}

// spellOut undoes the short forms, so that a path means the same with them:
// `aqm: pie` becomes `aqm: {type: pie}`, and a lone flow becomes a list of one.
func spellOut(doc *yamlfile.Document) {
	node := doc.Find("aqm")
	if !isAbsent(node) && node.Kind == yaml.ScalarNode {
		key := &yaml.Node{Kind: yaml.ScalarNode, Value: "type", Line: node.Line}
		*node = yaml.Node{Kind: yaml.MappingNode, Line: node.Line, Content: []*yaml.Node{key, new(*node)}}
	}
	for _, list := range []string{"flows", "windows", "link.steps"} {
		node = doc.Find(list)
		if node != nil && node.Kind == yaml.MappingNode {
			*node = yaml.Node{Kind: yaml.SequenceNode, Line: node.Line, Content: []*yaml.Node{new(*node)}}
		}
	}
}
