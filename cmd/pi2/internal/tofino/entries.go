package tofino

import (
	"maps"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

var updateKinds = map[p4v1.Update_Type]bfrtpb.Update_Type{
	p4v1.Update_INSERT: bfrtpb.Update_INSERT,
	p4v1.Update_MODIFY: bfrtpb.Update_MODIFY,
	p4v1.Update_DELETE: bfrtpb.Update_DELETE,
}

func (d *device) writeEntry(kind p4v1.Update_Type, given *p4v1.TableEntry) error {
	if _, ok := updateKinds[kind]; !ok {
		return p4entity.Invalid("update type %v is not valid", kind)
	}
	info, err := p4entity.Find(d.program.info.GetTables(), "table", given.GetTableId())
	if err != nil {
		return err
	}
	t := d.program.tables[info.GetPreamble().GetId()]
	entry := bfrt.Entry{Table: t.source}
	if entry.Key, err = t.key(given); err != nil {
		return err
	}
	if kind != p4v1.Update_DELETE {
		entry.Action = t.action
		if entry.Data, err = t.params(given); err != nil {
			return err
		}
		if err := d.checkPort(entry.Key); err != nil {
			return err
		}
	}
	if t.source == trafficTable {
		return d.traffic.write(kind, entry)
	}
	return d.client.Write(bfrt.AllPipes, updateKinds[kind], entry)[0]
}

// checkPort refuses a port whose queues cannot be read, as it would fail every other port's
// sample too.
func (d *device) checkPort(key bfrt.Values) error {
	if key["port"] == nil {
		return nil
	}
	port := key.Number("port")
	if _, err := d.traffic.locate(port); err != nil {
		return err
	}
	if _, err := d.client.Read(pipeOf(port), cell(d.program.stamp, 2*port)); err != nil {
		return explain(err, "port %d is in pipe %d, where the AQM cannot be read", port, pipeOf(port))
	}
	return nil
}

func (t *table) key(entry *p4v1.TableEntry) (key bfrt.Values, err error) {
	name, fields := t.info.GetPreamble().GetName(), t.info.GetMatchFields()
	if len(entry.GetMatch()) != len(fields) {
		return nil, p4entity.Invalid("the key of %s has %d fields", name, len(fields))
	}
	key = bfrt.Values{}
	for _, field := range fields {
		at := slices.IndexFunc(entry.GetMatch(), func(m *p4v1.FieldMatch) bool { return m.GetFieldId() == field.GetId() })
		if at < 0 {
			return nil, p4entity.Invalid("the key of %s lacks %s", name, field.GetName())
		}
		key[field.GetName()], err = p4entity.Word(field.GetName(), entry.GetMatch()[at].GetExact().GetValue(), int(field.GetBitwidth()))
		if err != nil {
			return nil, err
		}
	}
	return key, nil
}

func (t *table) params(entry *p4v1.TableEntry) (bfrt.Values, error) {
	numbers, err := p4entity.Params(t.call, entry.GetAction().GetAction())
	params := bfrt.Values{}
	for i, number := range numbers {
		params[t.call.GetParams()[i].GetName()] = number.Uint64()
	}
	return params, err
}

func (d *device) readEntries(query *p4v1.TableEntry, emit func(*p4v1.Entity)) error {
	return p4entity.Each(d.program.info.GetTables(), "table", query.GetTableId(), func(info *configv1.Table) error {
		t := d.program.tables[info.GetPreamble().GetId()]
		entries, err := d.list(t)
		if err != nil {
			return err
		}
		var key bfrt.Values
		if len(query.GetMatch()) > 0 {
			if key, err = t.key(query); err != nil {
				return err
			}
		}
		for _, entry := range entries {
			if key == nil || maps.Equal(key, entry.Key) {
				emit(t.entity(entry))
			}
		}
		return nil
	})
}

func (d *device) list(t *table) ([]bfrt.Entry, error) {
	if t.source == trafficTable {
		return d.traffic.entries(), nil
	}
	return d.client.List(bfrt.Entry{Table: t.source})
}

// entity leaves the action out if it is not the one in the P4Info.
func (t *table) entity(entry bfrt.Entry) *p4v1.Entity {
	out := &p4v1.TableEntry{TableId: t.info.GetPreamble().GetId()}
	for _, field := range t.info.GetMatchFields() {
		exact := &p4v1.FieldMatch_Exact{Value: p4bytes.Append(nil, entry.Key.Number(field.GetName()))}
		out.Match = append(out.Match, &p4v1.FieldMatch{FieldId: field.GetId(), FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: exact}})
	}
	if entry.Action == t.action {
		call := &p4v1.Action{ActionId: t.call.GetPreamble().GetId()}
		for _, param := range t.call.GetParams() {
			value := p4bytes.Append(nil, entry.Data.Number(param.GetName()))
			call.Params = append(call.Params, &p4v1.Action_Param{ParamId: param.GetId(), Value: value})
		}
		out.Action = &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: call}}
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: out}}
}
