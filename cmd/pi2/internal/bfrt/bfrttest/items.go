package bfrttest

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// This file turns the items of a request into names and values, and back. It shares no code with
// the client's encoding.

func isFixed(table *bfrt.Table) bool {
	return table.Name == "$PORT" || strings.Contains(table.Name, ".tm.")
}

// number takes only a value of exactly its field's length.
func number(field bfrt.Field, data []byte) (any, bool) {
	value := new(big.Int).SetBytes(data)
	return value.Uint64(), len(data) == (field.Bits()+7)/8 && value.BitLen() <= field.Bits() && field.Bits() > 0
}

func fieldByID(fields []bfrt.Field, id uint32) bfrt.Field {
	return find(fields, func(f bfrt.Field) bool { return f.ID == id })
}

func parse(tables []*bfrt.Table, pipe uint32, given *bfrtpb.TableEntry) (bfrt.Entry, error) {
	table := find(tables, func(t *bfrt.Table) bool { return t.ID == given.GetTableId() })
	if table == nil {
		return bfrt.Entry{}, notFound(fmt.Sprintf("Table not found for id %d", given.GetTableId()))
	}
	if pipe != bfrt.AllPipes && pipe >= datapath.ChipPipes {
		return bfrt.Entry{}, invalid("Entry not found in table:" + table.Name)
	}
	action := find(table.Actions, func(a bfrt.Action) bool { return a.ID == given.GetData().GetActionId() })
	entry := bfrt.Entry{Table: table, Action: action.Name, Data: bfrt.Values{}, FromChip: given.GetTableFlags().GetFromHw()}
	if given.GetKey() != nil {
		entry.Key = bfrt.Values{}
	}
	for _, part := range given.GetKey().GetFields() {
		field := fieldByID(table.Key, part.GetFieldId())
		value, valid := number(field, part.GetExact().GetValue())
		if field.Type.Name == "string" {
			value, valid = string(part.GetExact().GetValue()), true
		}
		if !valid {
			return entry, invalid(fmt.Sprintf("Table key setValue failed for field %d table:%s", part.GetFieldId(), table.Name))
		}
		entry.Key[field.Name] = value
	}
	for _, part := range given.GetData().GetFields() {
		field := fieldByID(table.Fields(action), part.GetFieldId())
		var value any
		valid := field.Name != ""
		switch {
		case part.Stream != nil:
			value, valid = number(field, part.GetStream())
		case part.StrVal != nil:
			value, valid = part.GetStrVal(), field.Type.Name == "string"
		case part.BoolVal != nil:
			value, valid = part.GetBoolVal(), field.Type.Name == "bool"
		}
		if !valid {
			return entry, invalid(fmt.Sprintf("SetValue failed for field:%d table:%s", part.GetFieldId(), table.Name))
		}
		entry.Data[field.Name] = value
	}
	return entry, nil
}

func padded(field bfrt.Field, value uint64) []byte {
	return new(big.Int).SetUint64(value).FillBytes(make([]byte, (field.Bits()+7)/8))
}

// format gives the fields that were asked for, or all. A []uint64 is a register's value in each pipe.
func format(entry bfrt.Entry, asked bfrt.Values) *bfrtpb.TableEntry {
	table := entry.Table
	action := find(table.Actions, func(a bfrt.Action) bool { return a.Name == entry.Action })
	out := &bfrtpb.TableEntry{TableId: table.ID, Key: &bfrtpb.TableKey{}, Data: &bfrtpb.TableData{ActionId: action.ID}}
	for _, field := range table.Key {
		value := padded(field, entry.Key.Number(field.Name))
		if text, ok := entry.Key[field.Name].(string); ok {
			value = []byte(text)
		}
		out.Key.Fields = append(out.Key.Fields, &bfrtpb.KeyField{FieldId: field.ID, Exact: &bfrtpb.KeyField_Exact{Value: value}})
	}
	for _, field := range table.Fields(action) {
		if _, ok := asked[field.Name]; !ok && len(asked) > 0 {
			continue
		}
		add := func(part *bfrtpb.DataField) {
			part.FieldId = field.ID
			out.Data.Fields = append(out.Data.Fields, part)
		}
		switch value := entry.Data[field.Name].(type) {
		case uint64:
			add(&bfrtpb.DataField{Stream: padded(field, value)})
		case []uint64:
			for _, one := range value {
				add(&bfrtpb.DataField{Stream: padded(field, one)})
			}
		case []uint32:
			add(&bfrtpb.DataField{IntArrVal: &bfrtpb.DataField_IntArray{Val: slices.Clone(value)}})
		case string:
			add(&bfrtpb.DataField{StrVal: &value})
		case bool:
			add(&bfrtpb.DataField{BoolVal: &value})
		}
	}
	return out
}

func (s *Switch) readItem(tables []*bfrt.Table, pipe uint32, given *bfrtpb.TableEntry) (out []*bfrtpb.TableEntry, err error) {
	query, err := parse(tables, pipe, given)
	if err != nil {
		return nil, err
	}
	if s.BeforeRead != nil {
		s.BeforeRead(bfrt.ShortName(query.Table.Name))
	}
	read := s.readProgram
	if isFixed(query.Table) {
		read = s.readFixed
	}
	found, err := read(pipe, query)
	for _, entry := range found {
		out = append(out, format(entry, query.Data))
	}
	if query.Key == nil && query.Table.Type == matchTable {
		// A read of a whole table ends with its default entry.
		action := query.Table.Actions[0]
		out = append(out, &bfrtpb.TableEntry{TableId: query.Table.ID, IsDefaultEntry: true, Data: &bfrtpb.TableData{ActionId: action.ID}})
	}
	return out, err
}

func (s *Switch) writeItem(tables []*bfrt.Table, pipe uint32, update *bfrtpb.Update) error {
	entry, err := parse(tables, pipe, update.GetEntity().GetTableEntry())
	switch {
	case err != nil:
		return err
	case entry.Key == nil:
		return invalid("Table key cannot be empty table:" + entry.Table.Name)
	case isFixed(entry.Table):
		return s.writeFixed(pipe, update.GetType(), entry)
	case pipe != bfrt.AllPipes:
		return invalid("A symmetric table takes only all pipes. table:" + entry.Table.Name)
	}
	return s.writeProgram(update.GetType(), entry)
}
