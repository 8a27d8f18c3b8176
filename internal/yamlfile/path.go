package yamlfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A path names a value by its keys and list indices, as flows.0.rate or
// flows[0].rate. A key that has dots of its own is matched whole.

var brackets = strings.NewReplacer("[", ".", "]", "")

func splitPath(path string) []string {
	if path == "" {
		return nil
	}
	return strings.Split(brackets.Replace(strings.TrimSpace(path)), ".")
}

// step finds the child of node that the start of path names. It returns the
// child's index in node.Content, or -1, and the rest of the path.
func step(node *yaml.Node, path []string) (index int, rest []string) {
	switch node.Kind {
	case yaml.SequenceNode:
		if i, err := strconv.Atoi(path[0]); err == nil && i >= 0 && i < len(node.Content) {
			return i, path[1:]
		}
	case yaml.MappingNode:
		for n := min(len(path), MaxDepth); n > 0; n-- {
			i := keyIndex(node, strings.Join(path[:n], "."))
			if i >= 0 {
				return i + 1, path[n:]
			}
		}
	}
	return -1, path
}

// descend follows path as far as it leads, and returns what is left of it.
func descend(node *yaml.Node, path []string) (*yaml.Node, []string) {
	for len(path) > 0 {
		index, rest := step(node, path)
		if index < 0 {
			break
		}
		node, path = node.Content[index], rest
	}
	return node, path
}

// Find returns the value at a path below node, or nil.
func Find(node *yaml.Node, path string) *yaml.Node {
	found, rest := descend(node, splitPath(path))
	if len(rest) > 0 {
		return nil
	}
	return found
}

// Find returns the value at a path, or nil.
func (d *Document) Find(path string) *yaml.Node { return Find(d.root, path) }

// Delete removes a top-level key, if it is there.
func (d *Document) Delete(key string) {
	i := keyIndex(d.root, key)
	if i >= 0 && d.root.Kind == yaml.MappingNode {
		d.root.Content = slices.Delete(d.root.Content, i, i+2)
	}
}

// Set applies a --set argument: a path, "=" and a value in YAML. Later errors
// about that value name the argument in place of a line.
func (d *Document) Set(assignment string) error {
	d.overrides = append(d.overrides, assignment)
	line := -len(d.overrides)
	path, text, found := strings.Cut(assignment, "=")
	if !found || strings.TrimSpace(path) == "" || strings.TrimSpace(text) == "" {
		return d.Locate(&Error{Line: line, Err: errors.New("expected KEY=VALUE, such as aqm.target=5ms")})
	}
	// What is not YAML on its own, such as "> 0.95", is meant as text.
	value := &yaml.Node{Kind: yaml.ScalarNode, Tag: tagString, Value: text}
	parsed, err := Parse("", []byte(text))
	if err == nil && !strings.HasPrefix(strings.TrimSpace(text), ">") {
		value = parsed.root
	}
	setLine(value, line)
	return d.SetNode(path, value)
}

// SetNode puts a copy of value at a path, adding the keys that lead to it. In
// the path, * stands for every item of a list.
func (d *Document) SetNode(path string, value *yaml.Node) error {
	parts := splitPath(path)
	if len(parts) == 0 || len(parts) > MaxDepth || slices.Contains(parts, "") {
		return d.Locate(&Error{Line: value.Line, Err: fmt.Errorf("%q is not a path of keys, such as aqm.target", path)})
	}
	if err := set(d.root, parts, value); err != nil {
		return d.Locate(&Error{Line: value.Line, Key: path, Err: err})
	}
	return nil
}

func set(node *yaml.Node, path []string, value *yaml.Node) error {
	node, path = descend(node, path)
	switch {
	case len(path) == 0:
		*node = *clone(value)
		return nil
	case node.Kind == yaml.SequenceNode && path[0] == "*":
		for _, item := range node.Content {
			if err := set(item, path[1:], value); err != nil {
				return err
			}
		}
		return nil
	case node.Kind == yaml.SequenceNode:
		return fmt.Errorf("the list has %d items, numbered from 0, and no item %q", len(node.Content), path[0])
	case isNull(node):
		*node = yaml.Node{Kind: yaml.MappingNode, Line: value.Line}
	case node.Kind != yaml.MappingNode:
		return fmt.Errorf("%q is a single value and has no key %q", node.Value, path[0])
	}
	child := &yaml.Node{}
	key := &yaml.Node{Kind: yaml.ScalarNode, Tag: tagString, Value: path[0], Line: value.Line}
	node.Content = append(node.Content, key, child)
	return set(child, path[1:], value)
}

func setLine(node *yaml.Node, line int) {
	node.Line = line
	for _, child := range node.Content {
		setLine(child, line)
	}
}

// pathTo returns the path from node to target, which may be a key or a value.
func pathTo(node, target *yaml.Node) (path []string, found bool) {
	if node == target {
		return nil, true
	}
	for i, child := range node.Content {
		rest, found := pathTo(child, target)
		if !found {
			continue
		}
		name := strconv.Itoa(i)
		if node.Kind == yaml.MappingNode {
			name = node.Content[i&^1].Value
		}
		return append([]string{name}, rest...), true
	}
	return nil, false
}
