package bfrttest

import (
	"maps"
	"math/big"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const matchTable = "MatchAction_Direct"

// named finds the model's object for a name in the JSON.
func named[T p4entity.Described](objects []T, name string) T {
	return find(objects, func(o T) bool { return o.GetPreamble().GetName() == bfrt.ShortName(name) })
}

func indexIn(entry bfrt.Entry) (uint64, error) {
	index := entry.Key.Number(entry.Table.Key[0].Name)
	if entry.Key == nil || index >= uint64(entry.Table.Size) {
		return 0, invalid("Entry not found in table:" + entry.Table.Name)
	}
	return index, nil
}

// readProgram gives zeros for the driver's copy of a register or counter, as nobody syncs it.
func (s *Switch) readProgram(pipe uint32, query bfrt.Entry) ([]bfrt.Entry, error) {
	if query.Table.Type == matchTable {
		return s.readEntries(query)
	}
	index, err := indexIn(query)
	if err != nil {
		return nil, err
	}
	entry, name := bfrt.Entry{Table: query.Table, Key: query.Key, Data: bfrt.Values{}}, bfrt.ShortName(query.Table.Name)
	live := uint64(0)
	if query.FromChip {
		live = 1
	}
	if query.Table.Type == "Counter" {
		counter := &p4v1.CounterEntry{CounterId: named(s.info.GetCounters(), name).GetPreamble().GetId(), Index: &p4v1.Index{Index: int64(index)}}
		err = s.Chip.Read(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: counter}}, func(entity *p4v1.Entity) {
			entry.Data["$COUNTER_SPEC_PKTS"] = live * uint64(entity.GetCounterEntry().GetData().GetPacketCount())
			entry.Data["$COUNTER_SPEC_BYTES"] = live * uint64(entity.GetCounterEntry().GetData().GetByteCount())
		})
		return []bfrt.Entry{entry}, err
	}
	var values []uint64
	for each := range datapath.ChipPipes {
		if pipe == bfrt.AllPipes || pipe == uint32(each) {
			values = append(values, live*s.Chip.Register(each, name)[index])
		}
	}
	entry.Data[query.Table.Data[0].Name] = values
	return []bfrt.Entry{entry}, nil
}

func (s *Switch) readEntries(query bfrt.Entry) (found []bfrt.Entry, err error) {
	table := named(s.info.GetTables(), query.Table.Name)
	all := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{TableId: table.GetPreamble().GetId()}}}
	err = s.Chip.Read(all, func(entity *p4v1.Entity) {
		entry, call := bfrt.Entry{Table: query.Table, Key: bfrt.Values{}, Data: bfrt.Values{}}, entity.GetTableEntry().GetAction().GetAction()
		for _, match := range entity.GetTableEntry().GetMatch() {
			entry.Key[table.GetMatchFields()[match.GetFieldId()-1].GetName()] = new(big.Int).SetBytes(match.GetExact().GetValue()).Uint64()
		}
		action := find(s.info.GetActions(), func(a *configv1.Action) bool { return a.GetPreamble().GetId() == call.GetActionId() })
		entry.Action = find(query.Table.Actions, func(a bfrt.Action) bool { return named(s.info.GetActions(), a.Name) == action }).Name
		for _, param := range call.GetParams() {
			entry.Data[action.GetParams()[param.GetParamId()-1].GetName()] = new(big.Int).SetBytes(param.GetValue()).Uint64()
		}
		if query.Key == nil || maps.Equal(query.Key, entry.Key) {
			found = append(found, entry)
		}
	})
	if query.Key != nil && len(found) == 0 {
		return nil, notFound("Entry not found in table:" + query.Table.Name)
	}
	return found, err
}

func (s *Switch) writeProgram(kind bfrtpb.Update_Type, entry bfrt.Entry) error {
	if entry.Table.Type == "Register" {
		index, err := indexIn(entry)
		for pipe := 0; pipe < datapath.ChipPipes && err == nil; pipe++ {
			s.Chip.Register(pipe, bfrt.ShortName(entry.Table.Name))[index] = entry.Data.Number(entry.Table.Data[0].Name)
		}
		return err
	}
	table, action := named(s.info.GetTables(), entry.Table.Name), named(s.info.GetActions(), entry.Action)
	out := &p4v1.TableEntry{TableId: table.GetPreamble().GetId()}
	for _, field := range table.GetMatchFields() {
		exact := &p4v1.FieldMatch_Exact{Value: p4bytes.Append(nil, entry.Key.Number(field.GetName()))}
		out.Match = append(out.Match, &p4v1.FieldMatch{FieldId: field.GetId(), FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: exact}})
	}
	if action != nil {
		var values []*big.Int
		for _, param := range action.GetParams() {
			values = append(values, new(big.Int).SetUint64(entry.Data.Number(param.GetName())))
		}
		out.Action = &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: p4entity.Call(action, values)}}
	}
	update := &p4v1.Update{Type: p4v1.Update_Type(p4v1.Update_Type_value[kind.String()]), Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: out}}}
	err := s.Chip.Write(update)
	switch status.Code(err) {
	case codes.AlreadyExists:
		return status.Error(codes.AlreadyExists, "Table Add failed table:"+entry.Table.Name+" Already exists")
	case codes.NotFound:
		return notFound("Table Entry modify failed table:" + entry.Table.Name)
	}
	return err
}
