package yamlfile

import (
	"errors"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const (
	tagString = "!!str"
	tagNull   = "!!null"
	tagMerge  = "!!merge"
)

var (
	errTooDeep = fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)
	errTooMany = fmt.Errorf("more than the limit of %d values, counting what aliases repeat", MaxValues)
)

// expander copies a parsed tree, replacing aliases and merge keys by what they
// stand for, within the limits.
type expander struct {
	legacy bool
	values int
}

func (e *expander) expand(node *yaml.Node, depth int) (*yaml.Node, error) {
	e.values++
	if e.values > MaxValues {
		return nil, &Error{Line: node.Line, Err: errTooMany}
	}
	if depth > MaxDepth {
		return nil, &Error{Line: node.Line, Err: errTooDeep}
	}
	if node.Kind == yaml.AliasNode {
		return e.expand(node.Alias, depth+1)
	}
	if e.legacy && strings.ContainsRune(node.Value, utf8.RuneError) {
		return nil, At(node, errLegacyValue)
	}
	if node.Kind == yaml.MappingNode {
		if err := checkKeys(node); err != nil {
			return nil, err
		}
	}
	copied := &yaml.Node{Kind: node.Kind, Tag: node.Tag, Value: node.Value, Line: node.Line}
	for _, child := range node.Content {
		expanded, err := e.expand(child, depth+1)
		if err != nil {
			return nil, err
		}
		copied.Content = append(copied.Content, expanded)
	}
	if node.Kind == yaml.MappingNode {
		return applyMergeKey(copied)
	}
	return copied, nil
}

// checkKeys refuses keys that are not names, or that differ at most in spelling.
func checkKeys(mapping *yaml.Node) error {
	seen := make(map[string]int, len(mapping.Content)/2)
	for key := range pairs(mapping) {
		if key.Kind != yaml.ScalarNode {
			return &Error{Line: key.Line, Err: errors.New("a key must be a plain name")}
		}
		name := fold(key.Value)
		first, repeated := seen[name]
		if repeated {
			return At(key, fmt.Errorf("duplicate key; it is already set on line %d", first))
		}
		seen[name] = key.Line
	}
	return nil
}

// applyMergeKey replaces `<<` by those keys of its mappings that are not set yet.
func applyMergeKey(mapping *yaml.Node) (*yaml.Node, error) {
	var own, sources []*yaml.Node
	for key, value := range pairs(mapping) {
		switch {
		case key.Tag != tagMerge:
			own = append(own, key, value)
		case value.Kind == yaml.SequenceNode:
			sources = value.Content
		default:
			sources = []*yaml.Node{value}
		}
	}
	mapping.Content = own
	if len(sources) == 0 {
		return mapping, nil
	}
	set := map[string]bool{}
	for key := range pairs(mapping) {
		set[fold(key.Value)] = true
	}
	for _, source := range sources {
		if source.Kind != yaml.MappingNode {
			return nil, &Error{Line: source.Line, Key: "<<", Err: errors.New("only keys and values can be merged")}
		}
		for key, value := range pairs(source) {
			name := fold(key.Value)
			if !set[name] {
				set[name] = true
				mapping.Content = append(mapping.Content, key, value)
			}
		}
	}
	return mapping, nil
}

// Merge returns a mapping with the keys of all layers, where a later layer's
// value replaces an earlier one's. Nil and empty layers are skipped. A layer
// that is no mapping replaces everything before it.
func Merge(layers ...*yaml.Node) *yaml.Node {
	merged, position := &yaml.Node{Kind: yaml.MappingNode}, map[string]int{}
	for _, layer := range layers {
		if layer == nil || isNull(layer) {
			continue
		}
		if layer.Kind != yaml.MappingNode {
			return layer
		}
		merged.Line = layer.Line
		for key, value := range pairs(layer) {
			name := fold(key.Value)
			i, set := position[name]
			if set {
				merged.Content[i], merged.Content[i+1] = key, value
				continue
			}
			position[name] = len(merged.Content)
			merged.Content = append(merged.Content, key, value)
		}
	}
	return merged
}

// pairs yields the keys and values of a mapping.
func pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; i+1 < len(mapping.Content); i += 2 {
			if !yield(mapping.Content[i], mapping.Content[i+1]) {
				return
			}
		}
	}
}

// keyIndex returns the index of a key in a mapping's content, or -1.
func keyIndex(mapping *yaml.Node, name string) int {
	name = fold(name)
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		if fold(mapping.Content[i].Value) == name {
			return i
		}
	}
	return -1
}

func isNull(node *yaml.Node) bool {
	return node.Kind == 0 || node.Kind == yaml.ScalarNode && node.ShortTag() == tagNull
}

func clone(node *yaml.Node) *yaml.Node {
	copied := *node
	copied.Content = nil
	for _, child := range node.Content {
		copied.Content = append(copied.Content, clone(child))
	}
	return &copied
}
