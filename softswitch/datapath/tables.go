package datapath

import (
	"errors"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
	"github.com/pi2-aqm/pi2/softswitch/internal/tm"
)

// table is one of the pipeline's tables with its P4Info, whose match fields and
// parameters are in the engine's order.
type table struct {
	*engine.Table
	info    *configv1.Table
	actions []boundAction // by the engine's index
}

func (t *table) GetPreamble() *configv1.Preamble { return t.info.GetPreamble() }

type boundAction struct {
	*configv1.Action
	scope configv1.ActionRef_Scope
}

var engineKinds = map[configv1.MatchField_MatchType]engine.MatchKind{
	configv1.MatchField_EXACT: engine.Exact, configv1.MatchField_LPM: engine.LPM, configv1.MatchField_RANGE: engine.Range,
	configv1.MatchField_TERNARY: engine.Ternary, configv1.MatchField_OPTIONAL: engine.Ternary,
}

func bindTable(info *configv1.Table, actions []*configv1.Action, contents *engine.Table) (*table, error) {
	sameKey := func(field *configv1.MatchField, key engine.Key) bool {
		kind, known := engineKinds[field.GetMatchType()]
		return known && kind == key.Kind && int(field.GetBitwidth()) == key.Width
	}
	if contents == nil || !slices.EqualFunc(info.GetMatchFields(), contents.Keys, sameKey) {
		return nil, mismatch("table", info.GetPreamble().GetName())
	}
	sameParam := func(described *configv1.Action_Param, param engine.Param) bool {
		return int(described.GetBitwidth()) == param.Width
	}
	t := &table{Table: contents, info: info}
	for _, action := range contents.Actions {
		i := slices.IndexFunc(actions, func(a *configv1.Action) bool { return a.GetPreamble().GetName() == action.Name })
		if i < 0 || !slices.EqualFunc(actions[i].GetParams(), action.Params, sameParam) {
			return nil, mismatch("action", action.Name)
		}
		bound := boundAction{Action: actions[i]}
		for _, ref := range info.GetActionRefs() {
			if ref.GetId() == bound.GetPreamble().GetId() {
				bound.scope = ref.GetScope()
			}
		}
		t.actions = append(t.actions, bound)
	}
	return t, nil
}

func (s *Switch) writeTable(kind p4v1.Update_Type, update *p4v1.TableEntry) error {
	t, err := p4entity.Find(s.tables, "table", update.GetTableId())
	if err != nil {
		return err
	}
	if update.GetIdleTimeoutNs() != 0 || update.GetMeterConfig() != nil || update.GetCounterData() != nil {
		return invalid("table %s has no idle timeout, direct meter or direct counter", t.Name)
	}
	if update.GetIsDefaultAction() {
		return t.writeDefault(kind, update)
	}
	if t.info.GetIsConstTable() {
		return status.Errorf(codes.PermissionDenied, "table %s is constant", t.Name)
	}
	entry, err := t.parseKey(update)
	if err != nil {
		return err
	}
	apply := t.Delete
	if kind != p4v1.Update_DELETE {
		if entry.Call, err = t.parseCall(update.GetAction(), configv1.ActionRef_DEFAULT_ONLY); err != nil {
			return err
		}
		if apply = t.Modify; kind == p4v1.Update_INSERT {
			apply = t.Insert
		}
	}
	if err := apply(entry); err != nil {
		return status.Errorf(codeOf(err), "table %s: %v", t.Name, err)
	}
	s.configurePort(t, entry, kind == p4v1.Update_DELETE)
	return nil
}

func codeOf(err error) codes.Code {
	switch {
	case errors.Is(err, engine.ErrExists):
		return codes.AlreadyExists
	case errors.Is(err, engine.ErrNotFound):
		return codes.NotFound
	}
	return codes.ResourceExhausted
}

// configurePort gives the traffic manager, which P4Runtime cannot address, its share
// of an entry in pi2_port.
func (s *Switch) configurePort(t *table, entry engine.Entry, deleted bool) {
	if t.Name != "pi2_port" || len(entry.Match) != 1 || entry.Match[0].Value.Uint64() >= Ports {
		return
	}
	out := s.port(uint32(entry.Match[0].Value.Uint64()))
	out.ClassicShare, out.capacity = tm.DefaultClassicShare, minCapacity
	if deleted {
		return
	}
	for i, param := range t.Actions[entry.Action].Params {
		switch value := int(uint32(entry.Params[i].Uint64())); param.Name {
		case "classic_share":
			out.ClassicShare = min(value, 100)
		case "limit":
			out.capacity = max(value, minCapacity)
		}
	}
}

func (t *table) writeDefault(kind p4v1.Update_Type, update *p4v1.TableEntry) error {
	if kind != p4v1.Update_MODIFY || len(update.GetMatch()) > 0 || update.GetPriority() != 0 {
		return invalid("the default entry of %s takes MODIFY, with no match and no priority", t.Name)
	}
	if t.info.GetConstDefaultActionId() != 0 {
		return status.Errorf(codes.PermissionDenied, "the default action of %s is constant", t.Name)
	}
	call := t.Default
	if update.GetAction() != nil {
		var err error
		if call, err = t.parseCall(update.GetAction(), configv1.ActionRef_TABLE_ONLY); err != nil {
			return err
		}
	}
	t.SetDefault(call)
	return nil
}

func (t *table) parseCall(given *p4v1.TableAction, forbidden configv1.ActionRef_Scope) (engine.Call, error) {
	id := given.GetAction().GetActionId()
	call := engine.Call{Action: slices.IndexFunc(t.actions, func(a boundAction) bool { return a.GetPreamble().GetId() == id })}
	if call.Action < 0 {
		return call, invalid("table %s has no action with id %d", t.Name, id)
	}
	action := t.actions[call.Action]
	if action.scope == forbidden {
		return call, status.Errorf(codes.PermissionDenied, "action %s is %v", action.GetPreamble().GetName(), forbidden)
	}
	var err error
	call.Params, err = p4entity.Params(action.Action, given.GetAction())
	return call, err
}

func (t *table) read(query *p4v1.TableEntry, emit func(*p4v1.Entity)) error {
	var entries []engine.Entry
	switch {
	case query.GetIsDefaultAction():
		entries = []engine.Entry{{Call: t.CurrentDefault()}}
	case len(query.GetMatch()) == 0:
		entries = t.Entries()
	default:
		key, err := t.parseKey(query)
		if err != nil {
			return err
		}
		if entry, ok := t.Get(key); ok {
			entries = append(entries, entry)
		}
	}
	for _, entry := range entries {
		action := p4entity.Call(t.actions[entry.Action].Action, entry.Params)
		emit(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{
			TableId: t.info.GetPreamble().GetId(), Match: t.formatKey(entry), Priority: int32(entry.Priority),
			Action:          &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
			IsDefaultAction: query.GetIsDefaultAction(), Metadata: entry.Metadata,
		}}})
	}
	return nil
}
