package hw

import (
	"maps"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

type entryKey struct {
	table      string
	port, dscp uint64
}

func (a *Agent) writeEntry(kind p4v1.Update_Type, entry *p4v1.TableEntry) error {
	info, err := p4entity.Find(a.info.GetTables(), "table", entry.GetTableId())
	if err != nil {
		return err
	}
	name := info.GetPreamble().GetName()
	t := tables[name]
	if t == nil {
		return unimplemented("the FPGA core has no %s", featureOf(name))
	}
	if entry.GetIsDefaultAction() {
		return status.Errorf(codes.PermissionDenied, "the default action of %s is constant", name)
	}
	key, err := decodeKey(info, entry)
	if err != nil {
		return err
	}
	var parameters values
	keepAction := kind == p4v1.Update_MODIFY && entry.GetAction() == nil
	if kind != p4v1.Update_DELETE && (entry.GetIdleTimeoutNs() != 0 || entry.GetMeterConfig() != nil || entry.GetCounterData() != nil) {
		return invalid("%s has no idle time-out, direct meter or direct counter", name)
	}
	if kind != p4v1.Update_DELETE && !keepAction {
		if parameters, err = decodeAction(a.actionOf(info), entry.GetAction().GetAction()); err != nil {
			return err
		}
	}
	return a.withCore(key["port"], func(c *Core) error {
		existing, err := t.entries(c)
		if err != nil {
			return err
		}
		_, exists := existing[key["dscp"]]
		if err := p4entity.Presence(kind, exists, "table "+name); err != nil {
			return err
		}
		if !keepAction {
			err = t.store(c, key["dscp"], parameters)
		}
		if err == nil {
			a.notes.Store(entryKey{name, key["port"], key["dscp"]}, p4entity.Notes(entry))
		}
		return err
	})
}

// actionOf returns the one action that entries of an AQM table can have.
func (a *Agent) actionOf(table *configv1.Table) *configv1.Action {
	for _, ref := range table.GetActionRefs() {
		action, err := p4entity.Find(a.info.GetActions(), "action", ref.GetId())
		if err == nil && ref.GetScope() != configv1.ActionRef_DEFAULT_ONLY {
			return action
		}
	}
	return nil
}

func decodeKey(table *configv1.Table, entry *p4v1.TableEntry) (key values, err error) {
	name := table.GetPreamble().GetName()
	if len(entry.GetMatch()) != len(table.GetMatchFields()) || entry.GetPriority() != 0 {
		return nil, invalid("an entry of %s has %d exact keys and no priority", name, len(table.GetMatchFields()))
	}
	key = values{}
	for _, field := range table.GetMatchFields() {
		i := slices.IndexFunc(entry.GetMatch(), func(m *p4v1.FieldMatch) bool { return m.GetFieldId() == field.GetId() })
		if i < 0 || entry.GetMatch()[i].GetExact() == nil {
			return nil, invalid("%s needs an exact match on %s", name, field.GetName())
		}
		if key[field.GetName()], err = p4entity.Word(field.GetName(), entry.GetMatch()[i].GetExact().GetValue(), int(field.GetBitwidth())); err != nil {
			return nil, err
		}
	}
	return key, nil
}

func decodeAction(info *configv1.Action, action *p4v1.Action) (values, error) {
	arguments, err := p4entity.Params(info, action)
	parameters := values{}
	for i, argument := range arguments {
		parameters[info.GetParams()[i].GetName()] = argument.Uint64()
	}
	return parameters, err
}

func (a *Agent) readEntries(query *p4v1.TableEntry, emit func(*p4v1.Entity)) error {
	infos, err := p4entity.Matching(a.info.GetTables(), "table", query.GetTableId())
	if err != nil {
		return err
	}
	if query.GetIsDefaultAction() {
		return unimplemented("the FPGA core does not report default actions")
	}
	for _, info := range infos {
		var wanted values
		if len(query.GetMatch()) > 0 {
			if wanted, err = decodeKey(info, query); err != nil {
				return err
			}
		}
		if err := a.readTable(info, query, wanted, emit); err != nil {
			return err
		}
	}
	return nil
}

// readTable emits the entry that has the wanted key, or with nil all of them.
func (a *Agent) readTable(info *configv1.Table, query *p4v1.TableEntry, wanted values, emit func(*p4v1.Entity)) error {
	t := tables[info.GetPreamble().GetName()]
	if t == nil {
		return nil // it takes no entries, so it is empty
	}
	for _, port := range a.ports {
		var found map[uint64]values
		err := a.withCore(uint64(port), func(c *Core) (err error) {
			found, err = t.entries(c)
			return err
		})
		if err != nil {
			return err
		}
		for _, dscp := range slices.Sorted(maps.Keys(found)) {
			if wanted != nil && (wanted["port"] != uint64(port) || wanted["dscp"] != dscp) {
				continue
			}
			entity := encodeEntry(info, a.actionOf(info), values{"port": uint64(port), "dscp": dscp}, found[dscp])
			notes, kept := a.notes.Load(entryKey{info.GetPreamble().GetName(), uint64(port), dscp})
			if kept {
				proto.Merge(entity.GetTableEntry(), notes.(*p4v1.TableEntry))
			}
			if p4entity.Selects(query, entity.GetTableEntry()) {
				emit(entity)
			}
		}
	}
	return nil
}

func encodeEntry(table *configv1.Table, info *configv1.Action, key, parameters values) *p4v1.Entity {
	action := &p4v1.Action{ActionId: info.GetPreamble().GetId()}
	for _, param := range info.GetParams() {
		action.Params = append(action.Params, &p4v1.Action_Param{ParamId: param.GetId(), Value: p4bytes.Append(nil, parameters[param.GetName()])})
	}
	entry := &p4v1.TableEntry{
		TableId: table.GetPreamble().GetId(),
		Action:  &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	for _, field := range table.GetMatchFields() {
		exact := &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: p4bytes.Append(nil, key[field.GetName()])}}
		entry.Match = append(entry.Match, &p4v1.FieldMatch{FieldId: field.GetId(), FieldMatchType: exact})
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}
