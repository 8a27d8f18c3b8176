package yamlfile

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	nodeType        = reflect.TypeFor[yaml.Node]()
	nodePointerType = reflect.TypeFor[*yaml.Node]()
)

// DecodeNode stores node in the value that target points to. It is for
// UnmarshalYAML methods; the Document that calls them locates their errors.
func DecodeNode(node *yaml.Node, target any) error {
	return decoder{noteIdle: func(*yaml.Node) {}}.decodeInto(node, target)
}

type decoder struct {
	// noteIdle is told of each key that has no effect.
	noteIdle func(key *yaml.Node)
}

func (d decoder) decodeInto(node *yaml.Node, target any) error {
	return d.decode(node, reflect.ValueOf(target).Elem(), field{})
}

func (d decoder) decode(node *yaml.Node, target reflect.Value, tags field) error {
	if node.Kind == yaml.AliasNode { // Only when the YAML package itself calls an UnmarshalYAML.
		node = node.Alias
	}
	switch {
	case isNull(node):
		return nil
	case target.Type() == nodePointerType:
		target.Set(reflect.ValueOf(node))
		return nil
	case target.Type() == nodeType:
		target.Set(reflect.ValueOf(*node))
		return nil
	case target.Kind() == reflect.Pointer:
		if target.IsNil() {
			target.Set(reflect.New(target.Type().Elem()))
		}
		return d.decode(node, target.Elem(), tags)
	}
	if err := d.decodeValue(node, target, tags); err != nil {
		return At(node, err)
	}
	if value, ok := target.Addr().Interface().(selective); ok && node.Kind == yaml.MappingNode {
		d.warnOfIdleKeys(node, target.Type(), value.Keys())
	}
	return nil
}

func (d decoder) decodeValue(node *yaml.Node, target reflect.Value, tags field) error {
	switch custom := target.Addr().Interface().(type) {
	case yaml.Unmarshaler:
		return custom.UnmarshalYAML(node)
	case encoding.TextUnmarshaler:
		if err := expect(node, yaml.ScalarNode); err != nil {
			return err
		}
		return custom.UnmarshalText([]byte(node.Value))
	}
	switch {
	case target.Type().Implements(orderedMapType), target.Kind() == reflect.Map:
		return d.decodeMap(node, target, tags)
	case target.Kind() == reflect.Struct:
		return d.decodeStruct(node, target)
	case target.Kind() == reflect.Slice:
		return d.decodeList(node, target, tags)
	}
	if err := expect(node, yaml.ScalarNode); err != nil {
		return err
	}
	return decodeScalar(node.Value, target, tags)
}

func (d decoder) decodeStruct(node *yaml.Node, target reflect.Value) error {
	if err := expect(node, yaml.MappingNode); err != nil {
		return err
	}
	fields := fieldsOf(target.Type())
	for key, value := range pairs(node) {
		name := fold(key.Value)
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == name })
		if i < 0 {
			return At(key, unknownKey(key.Value, target.Type()))
		}
		if err := d.decode(value, target.FieldByIndex(fields[i].index), fields[i]); err != nil {
			return err
		}
	}
	for _, f := range fields {
		if !f.required {
			continue
		}
		value := Find(node, f.name)
		if value == nil || isNull(value) {
			return Invalid(f.name, "this key is required")
		}
	}
	return nil
}

func unknownKey(name string, structType reflect.Type) error {
	if strings.ContainsAny(name, ":=") {
		return errors.New("unknown key; write a colon and a space between a key and its value")
	}
	return errors.New("unknown key" + Hint(name, KeysOf(structType)))
}

func (d decoder) warnOfIdleKeys(node *yaml.Node, structType reflect.Type, active []string) {
	known := KeysOf(structType)
	for key := range pairs(node) {
		name := fold(key.Value)
		if slices.Contains(known, name) && !slices.Contains(active, name) {
			d.noteIdle(key)
		}
	}
}

// decodeList also takes a single value for a list of one.
func (d decoder) decodeList(node *yaml.Node, target reflect.Value, tags field) error {
	items := node.Content
	if node.Kind != yaml.SequenceNode {
		items = []*yaml.Node{node}
	}
	target.SetZero()
	for i, item := range items {
		if isNull(item) {
			return At(item, errors.New("this item of the list is empty"))
		}
		target.Set(reflect.Append(target, reflect.Zero(target.Type().Elem())))
		if err := d.decode(item, target.Index(i), tags); err != nil {
			return err
		}
	}
	return nil
}

func (d decoder) decodeMap(node *yaml.Node, target reflect.Value, tags field) error {
	if err := expect(node, yaml.MappingNode); err != nil {
		return err
	}
	target.SetZero()
	if target.Kind() == reflect.Map {
		target.Set(reflect.MakeMap(target.Type()))
	}
	for keyNode, valueNode := range pairs(node) {
		element := reflect.New(target.Type().Elem()).Elem()
		var key, value reflect.Value
		if target.Kind() == reflect.Map {
			key, value = reflect.New(target.Type().Key()).Elem(), element
		} else {
			key, value = element.FieldByName("Key"), element.FieldByName("Value")
		}
		if isNull(valueNode) {
			return At(keyNode, errors.New("this key has no value"))
		}
		if err := d.decode(keyNode, key, field{}); err != nil {
			return err
		}
		if err := d.decode(valueNode, value, tags); err != nil {
			return err
		}
		if target.Kind() == reflect.Map {
			target.SetMapIndex(key, value)
		} else {
			target.Set(reflect.Append(target, element))
		}
	}
	return nil
}

var kindNames = map[yaml.Kind]string{
	yaml.ScalarNode:   "a single value",
	yaml.SequenceNode: "a list",
	yaml.MappingNode:  "keys and values",
}

func expect(node *yaml.Node, kind yaml.Kind) error {
	switch node.Kind {
	case kind:
		return nil
	case yaml.ScalarNode:
		return fmt.Errorf("expected %s, found %q", kindNames[kind], printable(node.Value))
	}
	return fmt.Errorf("expected %s, found %s", kindNames[kind], kindNames[node.Kind])
}
