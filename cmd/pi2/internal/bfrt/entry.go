package bfrt

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// Values holds fields by name. A value is a uint64, a string, a bool or a []uint32.
// In a read, a name with the value nil asks for that field.
type Values map[string]any

// Number returns a field's value, or 0 if it is absent or not a number.
func (v Values) Number(name string) uint64 {
	number, _ := v[name].(uint64)
	return number
}

// Entry is one entry of a table. In a read, one without a key stands for all of the table,
// and one without data for all fields.
type Entry struct {
	Table  *Table
	Key    Values
	Action string
	Data   Values
	// FromChip has a read ask the chip, and not the driver's copy.
	FromChip bool
}

// bytes gives a number the exact length of its field, as the switch takes no other.
func (f Field) bytes(value any) ([]byte, error) {
	if text, ok := value.(string); ok && f.Type.Name == "string" {
		return []byte(text), nil
	}
	number, ok := value.(uint64)
	if !ok || f.Bits() <= 0 || f.Bits() > 64 || bits.Len64(number) > f.Bits() {
		return nil, fmt.Errorf("%s cannot hold %v", f.Name, value)
	}
	return binary.BigEndian.AppendUint64(nil, number)[8-(f.Bits()+7)/8:], nil
}

func (f Field) encode(value any) (field *bfrtpb.DataField, err error) {
	field = &bfrtpb.DataField{FieldId: f.ID}
	switch value := value.(type) {
	case nil:
	case string:
		field.StrVal = &value
	case bool:
		field.BoolVal = &value
	default:
		field.Stream, err = f.bytes(value)
	}
	return field, err
}

func (e Entry) encode() (*bfrtpb.Entity, error) {
	entry := &bfrtpb.TableEntry{TableId: e.Table.ID}
	if e.FromChip {
		entry.TableFlags = &bfrtpb.TableFlags{FromHw: true}
	}
	var err error
	if e.Key != nil {
		entry.Key, err = e.encodeKey()
	}
	if err == nil && (e.Data != nil || e.Action != "") {
		entry.Data, err = e.encodeData()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.Table.Name, err)
	}
	return &bfrtpb.Entity{TableEntry: entry}, nil
}

func (e Entry) encodeKey() (*bfrtpb.TableKey, error) {
	key := &bfrtpb.TableKey{}
	for _, field := range e.Table.Key {
		value, err := field.bytes(e.Key[field.Name])
		if err != nil {
			return nil, err
		}
		key.Fields = append(key.Fields, &bfrtpb.KeyField{FieldId: field.ID, Exact: &bfrtpb.KeyField_Exact{Value: value}})
	}
	return key, nil
}

func (e Entry) encodeData() (*bfrtpb.TableData, error) {
	action, found := pick(e.Table.Actions, func(a Action) bool { return a.Name == e.Action })
	if !found && e.Action != "" {
		return nil, fmt.Errorf("there is no action %s", e.Action)
	}
	data, fields := &bfrtpb.TableData{ActionId: action.ID}, e.Table.Fields(action)
	for _, name := range slices.Sorted(maps.Keys(e.Data)) {
		field, found := pick(fields, func(f Field) bool { return f.Name == name })
		if !found {
			return nil, fmt.Errorf("there is no field %s", name)
		}
		encoded, err := field.encode(e.Data[name])
		if err != nil {
			return nil, err
		}
		data.Fields = append(data.Fields, encoded)
	}
	return data, nil
}

// decode leaves out what Values cannot hold. A register's field comes once for each pipe
// that was read, and decode keeps the last.
func (t *Table) decode(entry *bfrtpb.TableEntry) Entry {
	action, _ := pick(t.Actions, func(a Action) bool { return a.ID == entry.GetData().GetActionId() })
	decoded := Entry{Table: t, Key: Values{}, Action: action.Name, Data: Values{}}
	for _, given := range entry.GetKey().GetFields() {
		field, known := pick(t.Key, func(f Field) bool { return f.ID == given.GetFieldId() })
		if number, err := p4bytes.Uint(given.GetExact().GetValue(), field.Bits()); err == nil && known {
			decoded.Key[field.Name] = number
		}
	}
	fields := t.Fields(action)
	for _, given := range entry.GetData().GetFields() {
		field, known := pick(fields, func(f Field) bool { return f.ID == given.GetFieldId() })
		number, err := p4bytes.Uint(given.GetStream(), 64)
		switch {
		case !known:
		case err == nil:
			decoded.Data[field.Name] = number
		case given.StrVal != nil:
			decoded.Data[field.Name] = given.GetStrVal()
		case given.BoolVal != nil:
			decoded.Data[field.Name] = given.GetBoolVal()
		case given.IntArrVal != nil:
			decoded.Data[field.Name] = given.GetIntArrVal().GetVal()
		}
	}
	return decoded
}

func pick[T any](all []T, wanted func(T) bool) (one T, found bool) {
	at := slices.IndexFunc(all, wanted)
	if at < 0 {
		return one, false
	}
	return all[at], true
}
