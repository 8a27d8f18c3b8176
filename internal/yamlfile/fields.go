package yamlfile

import (
	"reflect"
	"slices"
	"strings"
	"sync"
)

// Map is a mapping that keeps the order of its keys.
type Map[V any] []Entry[V]

// Entry is one key of a Map with its value.
type Entry[V any] struct {
	Key   string
	Value V
}

func (Map[V]) orderedMap() {}

var orderedMapType = reflect.TypeFor[interface{ orderedMap() }]()

// selective is a struct of which only some keys apply, depending on its values.
// The others draw a warning when read, and are not written.
type selective interface{ Keys() []string }

// field is a struct field with its tags.
type field struct {
	name                string
	index               []int
	unit                string
	enum                []string
	omitEmpty, required bool
}

var fieldCache sync.Map // reflect.Type to []field

func fieldsOf(structType reflect.Type) []field {
	if cached, ok := fieldCache.Load(structType); ok {
		return cached.([]field)
	}
	var fields []field
	for i := range structType.NumField() {
		declared := structType.Field(i)
		tag, tagged := declared.Tag.Lookup("yaml")
		if !tagged || tag == "-" {
			continue
		}
		options := strings.Split(tag, ",")
		if slices.Contains(options[1:], "inline") {
			for _, inner := range fieldsOf(declared.Type) {
				inner.index = append([]int{i}, inner.index...)
				fields = append(fields, inner)
			}
			continue
		}
		fields = append(fields, field{
			name:      options[0],
			index:     []int{i},
			unit:      declared.Tag.Get("unit"),
			enum:      strings.FieldsFunc(declared.Tag.Get("enum"), func(r rune) bool { return r == ',' }),
			omitEmpty: slices.Contains(options[1:], "omitempty"),
			required:  slices.Contains(options[1:], "required"),
		})
	}
	fieldCache.Store(structType, fields)
	return fields
}

// KeysOf lists the keys of a tagged struct.
func KeysOf(structType reflect.Type) []string {
	var names []string
	for _, f := range fieldsOf(structType) {
		names = append(names, f.name)
	}
	return names
}
