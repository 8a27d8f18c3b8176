package bfrt

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Schema lists the tables of a program, or the chip's fixed ones. In BF Runtime registers,
// counters and the traffic manager's settings are all tables.
type Schema struct {
	Tables []*Table `json:"tables"`
}

// Table is one table of a schema.
type Table struct {
	ID      uint32   `json:"id"`
	Name    string   `json:"name"`
	Type    string   `json:"table_type"`
	Size    int64    `json:"size"`
	Key     []Field  `json:"key"`
	Data    []Field  `json:"data"` // common to all actions
	Actions []Action `json:"action_specs"`
}

// Action is one action of a table.
type Action struct {
	ID    uint32  `json:"id"`
	Name  string  `json:"name"`
	Scope string  `json:"action_scope"`
	Data  []Field `json:"data"`
}

// Field is a part of a key or of an entry's data.
type Field struct {
	ID   uint32 `json:"id"`
	Name string `json:"name"`
	Type struct {
		Name  string `json:"type"`
		Width int    `json:"width"`
	} `json:"type"`
}

// ParseSchema reads the JSON that the switch gives for a program or for its fixed tables.
func ParseSchema(text []byte) (Schema, error) {
	var schema Schema
	err := json.Unmarshal(text, &schema)
	schema.Tables = slices.DeleteFunc(schema.Tables, func(t *Table) bool { return t == nil })
	return schema, err
}

// UnmarshalJSON takes a field as it stands, or from inside a "singleton".
func (f *Field) UnmarshalJSON(text []byte) error {
	type plain Field
	return json.Unmarshal(text, &struct {
		*plain
		Singleton *plain `json:"singleton"`
	}{(*plain)(f), (*plain)(f)})
}

// Number returns a field that holds a number of some bits.
func Number(name string, bits int) Field {
	field := Field{Name: name}
	field.Type.Name, field.Type.Width = "bytes", bits
	return field
}

// Bits returns the width of a number, and 0 for any other type.
func (f Field) Bits() int {
	switch f.Type.Name {
	case "uint8":
		return 8
	case "uint16":
		return 16
	case "uint32":
		return 32
	case "uint64":
		return 64
	case "bytes":
		return f.Type.Width
	}
	return 0
}

// ShortName drops the names of enclosing pipelines and controls.
func ShortName(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// Find returns the one table whose name is the given one, or ends with it after a dot.
func (s Schema) Find(name string) (*Table, error) {
	var found *Table
	for _, table := range s.Tables {
		if !strings.HasSuffix("."+table.Name, "."+name) {
			continue
		}
		if found != nil {
			return nil, fmt.Errorf("it has both %s and %s", found.Name, table.Name)
		}
		found = table
	}
	if found == nil {
		return nil, fmt.Errorf("it has no %s", name)
	}
	return found, nil
}

// Fields returns the data of an entry with an action, which may be the zero Action.
func (t *Table) Fields(action Action) []Field { return slices.Concat(t.Data, action.Data) }
