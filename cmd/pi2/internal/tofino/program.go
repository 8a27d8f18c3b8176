package tofino

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
)

// The ids of the registers in the P4Info. The queues' words are whole there, and are
// halves on the chip.
const (
	probID = uint32(configv1.P4Ids_REGISTER)<<24 + 1 + iota
	queueID
	cellsID
)

// program is the AQM's part of the switch's program, and the P4Info that stands for it.
type program struct {
	info *configv1.P4Info
	// prob is pi2_prob, wait and stamp are the halves of pi2_queue, and sent is pi2_cells_hi.
	prob, wait, stamp, sent *bfrt.Table
	// tables and counters are keyed by their ids in the P4Info.
	tables   map[uint32]*table
	counters map[uint32]*bfrt.Table
}

// table is an exact-match table with the one action that the controller uses.
type table struct {
	info   *configv1.Table
	call   *configv1.Action
	source *bfrt.Table
	action string
}

// chooseProgram returns the name that was asked for, or else that of the one program with the AQM.
func chooseProgram(programs map[string]bfrt.Schema, asked string) (string, error) {
	names := slices.Sorted(maps.Keys(programs))
	if asked != "" {
		if !slices.Contains(names, asked) {
			return "", fmt.Errorf("the switch does not run a program %q, only %q", asked, names)
		}
		return asked, nil
	}
	ours := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return !slices.ContainsFunc(programs[name].Tables, func(t *bfrt.Table) bool { return bfrt.ShortName(t.Name) == "pi2_port" })
	})
	switch len(ours) {
	case 0:
		return "", fmt.Errorf("the switch runs %q, with no table pi2_port: start bf_switchd with a program that has the AQM", names)
	case 1:
		return ours[0], nil
	}
	return "", fmt.Errorf("the programs %q all have the AQM: choose one with --bfrt-program", ours)
}

func newProgram(schema bfrt.Schema, cellBytes int) (*program, error) {
	p := &program{
		info:   &configv1.P4Info{PkgInfo: &configv1.PkgInfo{Arch: "tna"}},
		tables: map[uint32]*table{}, counters: map[uint32]*bfrt.Table{},
	}
	var failures []error
	find := func(name, kind string) *bfrt.Table {
		found, err := schema.Find(name)
		if err == nil && (found.Type != kind || len(found.Key) != 1 || kind == "Register" && len(found.Data) != 1) {
			err = fmt.Errorf("its %s is not the AQM's", found.Name)
		}
		failures = append(failures, err)
		return found
	}
	find("pi2_port", "MatchAction_Direct")
	p.prob, p.sent = find("pi2_prob", "Register"), find("pi2_cells_hi", "Register")
	p.wait, p.stamp = find("pi2_queue_hi", "Register"), find("pi2_queue_lo", "Register")
	counters := []*bfrt.Table{find("pi2_events", "Counter"), find("pi2_departures", "Counter"), find("pi2_delay_bins", "Counter")}
	if err := cmp.Or(failures...); err != nil {
		return nil, err
	}

	p.info.Registers = []*configv1.Register{
		register(probID, "pi2_prob", p.prob.Size, 32, "@pi2_tick_ns(1)"),
		register(queueID, "pi2_queue", p.wait.Size, 64),
		register(cellsID, "pi2_cells", p.sent.Size, 64, fmt.Sprintf("@pi2_cell_bytes(%d)", cellBytes)),
	}
	for _, counter := range counters {
		preamble := numbered(configv1.P4Ids_COUNTER, len(p.counters), counter.Name)
		p.counters[preamble.GetId()] = counter
		p.info.Counters = append(p.info.Counters, &configv1.Counter{
			Preamble: preamble, Size: counter.Size, Spec: &configv1.CounterSpec{Unit: configv1.CounterSpec_BOTH},
		})
	}
	for _, source := range schema.Tables {
		if source.Type == "MatchAction_Direct" && strings.HasPrefix(bfrt.ShortName(source.Name), "pi2_") {
			p.addTable(source)
		}
	}
	return p, nil
}

func numbered(kind configv1.P4Ids_Prefix, earlier int, fullName string) *configv1.Preamble {
	return &configv1.Preamble{Id: uint32(kind)<<24 + 1 + uint32(earlier), Name: bfrt.ShortName(fullName)}
}

func register(id uint32, name string, size int64, width int32, annotations ...string) *configv1.Register {
	bits := &configv1.P4BitstringLikeTypeSpec{TypeSpec: &configv1.P4BitstringLikeTypeSpec_Bit{Bit: &configv1.P4BitTypeSpec{Bitwidth: width}}}
	return &configv1.Register{
		Preamble: &configv1.Preamble{Id: id, Name: name, Annotations: annotations}, Size: int32(size),
		TypeSpec: &configv1.P4DataTypeSpec{TypeSpec: &configv1.P4DataTypeSpec_Bitstring{Bitstring: bits}},
	}
}

// addTable offers a table with its first action that has parameters, or leaves it out if it has none.
func (p *program) addTable(source *bfrt.Table) {
	at := slices.IndexFunc(source.Actions, func(a bfrt.Action) bool { return len(a.Data) > 0 && a.Scope != "DefaultOnly" })
	if at < 0 {
		return
	}
	action := source.Actions[at]
	t := &table{source: source, action: action.Name}
	t.call = &configv1.Action{Preamble: numbered(configv1.P4Ids_ACTION, len(p.tables), action.Name)}
	for i, param := range action.Data {
		t.call.Params = append(t.call.Params, &configv1.Action_Param{Id: uint32(i + 1), Name: param.Name, Bitwidth: int32(param.Bits())})
	}
	t.info = &configv1.Table{
		Preamble: numbered(configv1.P4Ids_TABLE, len(p.tables), source.Name), Size: source.Size,
		ActionRefs: []*configv1.ActionRef{{Id: t.call.GetPreamble().GetId()}},
	}
	for i, key := range source.Key {
		t.info.MatchFields = append(t.info.MatchFields, &configv1.MatchField{
			Id: uint32(i + 1), Name: key.Name, Bitwidth: int32(key.Bits()),
			Match: &configv1.MatchField_MatchType_{MatchType: configv1.MatchField_EXACT},
		})
	}
	p.tables[t.info.GetPreamble().GetId()] = t
	p.info.Tables, p.info.Actions = append(p.info.Tables, t.info), append(p.info.Actions, t.call)
}
