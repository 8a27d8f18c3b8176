package yamlfile

import (
	"bytes"
	"cmp"
	"encoding"
	"reflect"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Marshal writes a value as YAML that Decode reads back to the same value.
func Marshal(value any) ([]byte, error) {
	node, err := Encode(value)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(node); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return out.Bytes(), err
}

// MarshalJSON is Marshal for JSON, with the same keys and units.
func MarshalJSON(value any) ([]byte, error) {
	node, err := Encode(value)
	if err != nil {
		return nil, err
	}
	return appendJSON(nil, node), nil
}

// Encode returns the tree of a value.
func Encode(value any) (*yaml.Node, error) {
	return encode(reflect.ValueOf(value), "")
}

func encode(value reflect.Value, unit string) (*yaml.Node, error) {
	if !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: tagNull, Value: "null"}, nil
	}
	if value.Kind() == reflect.Pointer || value.Kind() == reflect.Interface {
		return encode(value.Elem(), unit)
	}
	// A copy that has an address shows the methods of both kinds of receiver.
	pointer := reflect.New(value.Type())
	pointer.Elem().Set(value)
	switch custom := pointer.Interface().(type) {
	case *yaml.Node:
		return clone(custom), nil
	case yaml.Marshaler:
		replacement, err := custom.MarshalYAML()
		if err != nil {
			return nil, err
		}
		return Encode(replacement)
	case encoding.TextMarshaler:
		text, err := custom.MarshalText()
		return textNode(string(text)), err
	}
	switch {
	case value.Type().Implements(orderedMapType), value.Kind() == reflect.Map:
		return encodeMap(value, unit)
	case value.Kind() == reflect.Struct:
		return encodeStruct(pointer)
	case value.Kind() == reflect.Slice:
		return encodeList(value, unit)
	}
	text, isText := formatScalar(value, unit)
	if isText {
		return textNode(text), nil
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Value: text}, nil
}

func textNode(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: tagString, Value: text}
}

func encodeStruct(pointer reflect.Value) (*yaml.Node, error) {
	active := KeysOf(pointer.Type().Elem())
	if value, ok := pointer.Interface().(selective); ok {
		active = value.Keys()
	}
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, f := range fieldsOf(pointer.Type().Elem()) {
		value := pointer.Elem().FieldByIndex(f.index)
		if f.omitEmpty && isEmpty(value) || !slices.Contains(active, f.name) {
			continue
		}
		node, err := encode(value, f.unit)
		if err != nil {
			return nil, Within(f.name, err)
		}
		mapping.Content = append(mapping.Content, textNode(f.name), node)
	}
	return mapping, nil
}

func isEmpty(value reflect.Value) bool {
	return value.IsZero() || (value.Kind() == reflect.Slice || value.Kind() == reflect.Map) && value.Len() == 0
}

func encodeList(value reflect.Value, unit string) (*yaml.Node, error) {
	list := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for i := range value.Len() {
		item, err := encode(value.Index(i), unit)
		if err != nil {
			return nil, err
		}
		if item.Kind != yaml.ScalarNode {
			list.Style = 0
		}
		list.Content = append(list.Content, item)
	}
	return list, nil
}

func encodeMap(value reflect.Value, unit string) (*yaml.Node, error) {
	var entries [][2]*yaml.Node
	for key, element := range value.Seq2() {
		if value.Kind() == reflect.Slice {
			key, element = element.FieldByName("Key"), element.FieldByName("Value")
		}
		keyNode, err := encode(key, "")
		if err != nil {
			return nil, err
		}
		valueNode, err := encode(element, unit)
		if err != nil {
			return nil, err
		}
		entries = append(entries, [2]*yaml.Node{keyNode, valueNode})
	}
	if value.Kind() == reflect.Map {
		slices.SortFunc(entries, func(a, b [2]*yaml.Node) int { return cmp.Compare(a[0].Value, b[0].Value) })
	}
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, entry := range entries {
		mapping.Content = append(mapping.Content, entry[:]...)
	}
	return mapping, nil
}
