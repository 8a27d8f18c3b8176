package datapath

import (
	"cmp"
	"slices"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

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
	onWrite func(entry engine.Entry, deleted bool)

	profile *profile // nil in a direct table
	shared  map[reference]*shared
	fresh   *shared // made by parseChoice, for use to keep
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

// sameWidth allows for a key or a parameter that is an error or a plain enum, to which P4Info gives no width.
func sameWidth(described int32, width int) bool { return described == 0 || int(described) == width }

func bindTable(info *configv1.Table, actions []*configv1.Action, contents *engine.Table) (*table, error) {
	sameKey := func(field *configv1.MatchField, key engine.Key) bool {
		kind, known := engineKinds[field.GetMatchType()]
		return known && kind == key.Kind && sameWidth(field.GetBitwidth(), key.Width)
	}
	if contents == nil || !slices.EqualFunc(info.GetMatchFields(), contents.Keys, sameKey) {
		return nil, mismatch("table", info.GetPreamble().GetName())
	}
	sameParam := func(described *configv1.Action_Param, param engine.Param) bool {
		return sameWidth(described.GetBitwidth(), param.Width)
	}
	t := &table{Table: contents, info: info, shared: map[reference]*shared{}}
	for _, action := range contents.Actions {
		if action.Name == "" { // what a miss does in an indirect table
			t.actions = append(t.actions, boundAction{})
			continue
		}
		i := slices.IndexFunc(actions, func(a *configv1.Action) bool { return a.GetPreamble().GetName() == action.Name })
		if i < 0 || !slices.EqualFunc(actions[i].GetParams(), action.Params, sameParam) {
			return nil, mismatch("action", action.Name)
		}
		bound := boundAction{Action: proto.CloneOf(actions[i])}
		for j, param := range action.Params {
			bound.Params[j].Bitwidth = int32(param.Width)
		}
		for _, ref := range info.GetActionRefs() {
			if ref.GetId() == bound.GetPreamble().GetId() {
				bound.scope = ref.GetScope()
			}
		}
		t.actions = append(t.actions, bound)
	}
	return t, nil
}

func (t *table) parseCall(given *p4v1.Action, forbidden configv1.ActionRef_Scope) (call engine.Call, err error) {
	id := given.GetActionId()
	call.Action = slices.IndexFunc(t.actions, func(a boundAction) bool { return a.GetPreamble().GetId() == id })
	if call.Action < 0 || id == 0 {
		return call, invalid("table %s has no action with id %d", t.Name, id)
	}
	action := t.actions[call.Action]
	if action.scope == forbidden {
		return call, status.Errorf(codes.PermissionDenied, "action %s is %v", action.GetPreamble().GetName(), forbidden)
	}
	call.Params, err = p4entity.Params(action.Action, given)
	return call, err
}

func (t *table) formatCall(call engine.Call) *p4v1.Action {
	return p4entity.Call(t.actions[call.Action].Action, call.Params)
}

// SetQueuesBy lets the entries of a table, keyed by port, configure the traffic manager, which
// P4Runtime cannot address. The named parameters give queue 0's share in percent, and the
// packets that a port must be able to hold. A program without that table keeps the defaults.
func (s *Switch) SetQueuesBy(name, share, limit string) {
	s.watchPorts(name, func(out *port, params map[string]int) {
		out.ClassicShare, out.capacity = tm.DefaultClassicShare, max(params[limit], minCapacity)
		if percent, ok := params[share]; ok {
			out.ClassicShare = min(percent, 100)
		}
	})
}

// Step is the threshold at which L marks, as a time or else in packets.
type Step struct {
	Time    time.Duration
	Packets int
}

// FollowSteps keeps Step up to date with the AQM's table.
func (s *Switch) FollowSteps() {
	s.watchPorts("pi2_step", func(out *port, params map[string]int) {
		threshold, ok := params["step_thresh"]
		switch {
		case !ok:
			out.step = Step{}
		case params["step_in_packets"] != 0:
			out.step = Step{Packets: max(threshold, 1)}
		default:
			out.step = Step{Time: time.Duration(max(threshold, 1)) * time.Microsecond}
		}
	})
}

// Step returns a port's step, or RFC 9332's 1 ms if it has none.
func (s *Switch) Step(port uint32) Step {
	return cmp.Or(s.port(port).step, Step{Time: time.Millisecond})
}

// watchPorts tells of each write to a table that is keyed by port. A deleted entry has no parameters.
func (s *Switch) watchPorts(name string, changed func(out *port, params map[string]int)) {
	i := slices.IndexFunc(s.tables, func(t *table) bool { return isCalled(t.GetPreamble(), name) })
	if i < 0 || len(s.tables[i].Keys) != 1 || s.tables[i].profile != nil {
		return
	}
	t := s.tables[i]
	t.onWrite = func(entry engine.Entry, deleted bool) {
		number, params := entry.Match[0].Value.Uint64(), map[string]int{}
		if !deleted {
			for i, param := range t.Actions[entry.Action].Params {
				params[param.Name] = int(uint32(entry.Params[i].Uint64()))
			}
		}
		if number < Ports {
			changed(s.port(uint32(number)), params)
		}
	}
}

func isCalled(preamble *configv1.Preamble, name string) bool {
	return preamble.GetName() == name || preamble.GetAlias() == name
}
