package datapath

import (
	"slices"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// note is what a table entry holds beside what the engine runs.
type note struct {
	*p4v1.TableEntry               // metadata, the time-out and, in an indirect table, the action
	timed            time.Duration // when the time-out was set, or last reported
}

// noteOf is empty for an entry from the program's text.
func noteOf(entry engine.Entry) *note {
	if n, ok := entry.Note.(*note); ok {
		return n
	}
	return &note{}
}

// isConstField is TableEntry.is_const.
const isConstField = 13

func (s *Switch) writeTable(kind p4v1.Update_Type, update *p4v1.TableEntry) error {
	t, err := p4entity.Find(s.tables, "table", update.GetTableId())
	if err != nil {
		return err
	}
	_, isConst := p4entity.Later(update, isConstField)
	if isConst {
		return invalid("a write cannot set is_const")
	}
	if update.GetIsDefaultAction() {
		return s.writeDefault(t, kind, update)
	}
	if t.info.GetIsConstTable() && (kind != p4v1.Update_MODIFY || update.GetAction() != nil) {
		return status.Errorf(codes.PermissionDenied, "table %s is constant", t.Name)
	}
	entry, err := t.parseKey(update)
	if err != nil {
		return err
	}
	old, exists := t.Get(entry)
	if kind == p4v1.Update_DELETE {
		err = t.Delete(entry)
	} else {
		err = s.putEntry(t, kind, update, &entry, old, exists)
	}
	if err != nil {
		return tableError(t, err)
	}
	t.use(noteOf(old).GetAction(), -1)
	if t.onWrite != nil {
		t.onWrite(entry, kind == p4v1.Update_DELETE)
	}
	return nil
}

func tableError(t *table, err error) error {
	code, known := map[error]codes.Code{engine.ErrExists: codes.AlreadyExists, engine.ErrNotFound: codes.NotFound, engine.ErrFull: codes.ResourceExhausted}[err]
	if !known {
		return err
	}
	return status.Errorf(code, "table %s: %v", t.Name, err)
}

// putEntry inserts or modifies. Nothing changes if it fails.
func (s *Switch) putEntry(t *table, kind p4v1.Update_Type, update *p4v1.TableEntry, entry *engine.Entry, old engine.Entry, exists bool) error {
	rates, err := t.checkResources(update)
	if err != nil {
		return err
	}
	n := &note{TableEntry: p4entity.Notes(update), timed: s.Now}
	action := update.GetAction()
	switch {
	case kind == p4v1.Update_MODIFY && action == nil:
		entry.Call, entry.Choice, n.Action = old.Call, old.Choice, noteOf(old).GetAction()
	case t.profile != nil:
		entry.Choice, err = t.parseChoice(action)
		n.Action = proto.CloneOf(action)
	default:
		entry.Call, err = t.parseCall(action.GetAction(), configv1.ActionRef_DEFAULT_ONLY)
	}
	if err != nil {
		return err
	}
	apply := t.Modify
	entry.Note, entry.State = n, old.State
	if kind == p4v1.Update_INSERT {
		apply = t.Insert
	}
	if !exists && t.Stateful() {
		entry.State = &engine.State{LastHit: s.Now}
	}
	if err := apply(*entry); err != nil {
		return err
	}
	t.use(n.GetAction(), 1)
	if t.Metered {
		entry.State.Meter.Set(rates)
	}
	data := update.GetCounterData()
	if data != nil {
		entry.State.Count = parseCount(data)
	}
	s.sweepAt = min(s.sweepAt, max(idleAt(entry), s.Now+minSweep))
	s.Due = min(s.Due, s.sweepAt)
	return nil
}

// checkResources refuses settings for what the table lacks.
func (t *table) checkResources(update *p4v1.TableEntry) (*engine.Rates, error) {
	timeout := update.GetIdleTimeoutNs()
	switch {
	case update.GetTimeSinceLastHit() != nil:
		return nil, invalid("a write cannot set time_since_last_hit")
	case timeout < 0 || timeout > 0 && (!t.Ages || update.GetIsDefaultAction()):
		return nil, invalid("this entry of %s cannot have an idle time-out of %d ns", t.Name, timeout)
	case update.GetCounterData() != nil && !t.Counted:
		return nil, invalid("table %s has no direct counter", t.Name)
	case update.GetMeterConfig() != nil && !t.Metered:
		return nil, invalid("table %s has no direct meter", t.Name)
	}
	return parseRates(update.GetMeterConfig(), update.GetMeterCounterData())
}

func (s *Switch) writeDefault(t *table, kind p4v1.Update_Type, update *p4v1.TableEntry) error {
	if kind != p4v1.Update_MODIFY || len(update.GetMatch()) > 0 || update.GetPriority() != 0 {
		return invalid("the default entry of %s takes MODIFY, with no match and no priority", t.Name)
	}
	if t.info.GetConstDefaultActionId() != 0 || t.profile != nil {
		return status.Errorf(codes.PermissionDenied, "the default action of %s is constant", t.Name)
	}
	rates, err := t.checkResources(update)
	if err != nil {
		return err
	} else if rates != nil {
		return errDefaultMeter
	}
	entry := engine.Entry{Call: t.Default}
	if update.GetAction() != nil {
		entry.State, entry.Note = t.CurrentDefault().State, &note{TableEntry: p4entity.Notes(update)}
		if entry.Call, err = t.parseCall(update.GetAction().GetAction(), configv1.ActionRef_TABLE_ONLY); err != nil {
			return err
		}
	}
	t.SetDefault(entry)
	data := update.GetCounterData()
	if data != nil {
		t.CurrentDefault().State.Count = parseCount(data)
	}
	return nil
}

// eachTable visits the tables that a read names.
func (s *Switch) eachTable(query *p4v1.TableEntry, visit func(*table) error) error {
	if len(query.GetMatch()) > 0 && (query.GetTableId() == 0 || query.GetIsDefaultAction()) {
		return invalid("a match needs a table id, and cannot name the default entry")
	}
	return p4entity.Each(s.tables, "table", query.GetTableId(), visit)
}

// matching returns the entries that have a read's match and priority, where it gives them.
func (t *table) matching(query *p4v1.TableEntry) ([]engine.Entry, error) {
	if query.GetIsDefaultAction() {
		return []engine.Entry{t.CurrentDefault()}, nil
	}
	like, priority := engine.Entry{}, int(query.GetPriority())
	if len(query.GetMatch()) > 0 {
		var err error
		if like, err = t.parseMatches(query); err != nil {
			return nil, err
		}
		entry, exists := t.Get(like)
		if exists {
			return []engine.Entry{entry}, nil
		} else if priority != 0 || !t.Prioritized() {
			return nil, nil
		}
	}
	same := func(a, b engine.Match) bool { return a.Value.Cmp(b.Value) == 0 && a.Other.Cmp(b.Other) == 0 }
	return slices.DeleteFunc(t.Entries(), func(entry engine.Entry) bool {
		return priority != 0 && priority != entry.Priority || like.Match != nil && !slices.EqualFunc(like.Match, entry.Match, same)
	}), nil
}

// withKey fills in what identifies an entry.
func (t *table) withKey(out *p4v1.TableEntry, entry engine.Entry) *p4v1.TableEntry {
	out.TableId, out.Match, out.Priority = t.GetPreamble().GetId(), t.formatKey(entry), int32(entry.Priority)
	out.IsDefaultAction = entry.Match == nil
	return out
}

func (s *Switch) readTables(query *p4v1.TableEntry, emit func(*p4v1.Entity)) error {
	return s.eachTable(query, func(t *table) error {
		ages := t.Ages && !query.GetIsDefaultAction()
		if query.GetTimeSinceLastHit() != nil && !ages && query.GetTableId() != 0 {
			return invalid("these entries of %s have no idle time-out", t.Name)
		}
		entries, err := t.matching(query)
		s.eachState(entries, func(entry engine.Entry, state entryState) {
			out := t.formatEntry(entry)
			if query.GetCounterData() != nil && t.Counted {
				out.CounterData = formatCount(state.Count)
			}
			if query.GetMeterConfig() != nil && t.Metered {
				out.MeterConfig = formatRates(&state.Meter)
			}
			if query.GetTimeSinceLastHit() != nil && ages {
				out.TimeSinceLastHit = &p4v1.TableEntry_IdleTimeout{ElapsedNs: int64(state.idle)}
			}
			if p4entity.Selects(query, out) {
				emit(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: out}})
			}
		})
		return err
	})
}

func (t *table) formatEntry(entry engine.Entry) *p4v1.TableEntry {
	n := noteOf(entry)
	out := t.withKey(p4entity.Notes(n.TableEntry), entry)
	out.Action = n.GetAction()
	if entry.Choice == nil && t.actions[entry.Action].Action != nil {
		out.Action = &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: t.formatCall(entry.Call)}}
	}
	if t.info.GetIsConstTable() && !out.GetIsDefaultAction() {
		out.ProtoReflect().SetUnknown(append(protowire.AppendTag(nil, isConstField, protowire.VarintType), 1))
	}
	return out
}
