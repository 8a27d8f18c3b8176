package binding

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// table is an exact-match table with the one action that the controller uses.
type table struct {
	id, action   uint32
	name         string
	keys, params []field
}

// field is a key, an action parameter or a piece of packet metadata.
type field struct {
	id    uint32
	name  string
	width int
}

func (f field) encode(value uint64) ([]byte, error) {
	if bits.Len64(value) > f.width {
		return nil, fmt.Errorf("%s would be %d, but this pipeline holds at most %d", f.name, value, mask(f.width))
	}
	return p4bytes.Append(nil, value), nil
}

func hasField(fields []field, name string) bool {
	return slices.ContainsFunc(fields, func(f field) bool { return f.name == name })
}

func (b *binder) table(info *configv1.Table) table {
	t := table{id: info.GetPreamble().GetId(), name: shortName(info)}
	for _, key := range info.GetMatchFields() {
		t.keys = append(t.keys, field{key.GetId(), key.GetName(), int(key.GetBitwidth())})
	}
	for _, action := range b.info.GetActions() {
		isOffered := slices.ContainsFunc(info.GetActionRefs(), func(ref *configv1.ActionRef) bool {
			return ref.GetId() == action.GetPreamble().GetId() && ref.GetScope() != configv1.ActionRef_DEFAULT_ONLY
		})
		if isOffered && len(action.GetParams()) > 0 && t.action == 0 {
			t.action = action.GetPreamble().GetId()
			for _, param := range action.GetParams() {
				t.params = append(t.params, field{param.GetId(), param.GetName(), int(param.GetBitwidth())})
			}
		}
	}
	return t
}

// portTables finds pi2_port, and every other pi2_ table that is keyed by port
// alone: a target may spread the parameters over as many as it needs.
func (b *binder) portTables() []table {
	var tables []table
	for _, info := range b.info.GetTables() {
		t := b.table(info)
		if !strings.HasPrefix(t.name, "pi2_") || len(t.keys) != 1 || t.keys[0].name != "port" || t.action == 0 {
			continue
		}
		if t.name == "pi2_port" {
			tables = slices.Insert(tables, 0, t)
		} else {
			tables = append(tables, t)
		}
	}
	b.require(len(tables) > 0 && tables[0].name == "pi2_port", "table pi2_port")
	return tables
}

func (b *binder) dscpTable() *table {
	t := b.table(find(b.info.GetTables(), "pi2_dscp"))
	if len(t.keys) != 2 || !hasField(t.keys, "port") || !hasField(t.keys, "dscp") || !hasField(t.params, "queue") {
		return nil
	}
	return &t
}

// entry fills the table's keys and parameters by name. It returns nil if none
// of the parameters has a value, which means that the table's feature is off.
func (t *table) entry(values settings) (*p4v1.TableEntry, error) {
	if !slices.ContainsFunc(t.params, func(f field) bool { _, set := values[f.name]; return set }) {
		return nil, nil
	}
	action := &p4v1.Action{ActionId: t.action}
	entry := &p4v1.TableEntry{TableId: t.id, Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}}}
	for _, key := range t.keys {
		value, err := key.encode(values[key.name])
		if err != nil {
			return nil, err
		}
		exact := &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: value}}
		entry.Match = append(entry.Match, &p4v1.FieldMatch{FieldId: key.id, FieldMatchType: exact})
	}
	for _, param := range t.params {
		value, err := param.encode(values[param.name])
		if err != nil {
			return nil, err
		}
		action.Params = append(action.Params, &p4v1.Action_Param{ParamId: param.id, Value: value})
	}
	return entry, nil
}

// Entries returns the table entries that configure a port, with that of
// pi2_port last. A parameter that the controller does not know is left 0. It
// refuses a setting that the pipeline has no means to carry out.
func (p *Pipeline) Entries(port Port) ([]*p4v1.TableEntry, error) {
	entries, err := p.entries(port)
	if err != nil {
		return nil, fmt.Errorf("port %d: %w", port.Number, err)
	}
	return entries, nil
}

func (p *Pipeline) entries(port Port) ([]*p4v1.TableEntry, error) {
	if err := port.AQM.Validate(); err != nil {
		return nil, err
	}
	if port.Number >= p.Ports() {
		return nil, fmt.Errorf("this pipeline has state for ports below %d only", p.Ports())
	}
	depth := port.Depth()
	port.AQM = p.Adapt(port.AQM)
	values := p.settings(port)
	values["depth_delay"] = p.ticks(depth.Guard)
	if err := p.checkSupport(&port.AQM, values); err != nil {
		return nil, err
	}
	if err := p.checkPipe(port.Number); err != nil {
		return nil, err
	}
	if err := p.addMasks(values, &port.AQM); err != nil {
		return nil, err
	}
	entries, err := p.steering(port)
	if err != nil {
		return nil, err
	}
	values["port"] = uint64(port.Number)
	for _, t := range slices.Backward(p.portTables) {
		entry, err := t.entry(values)
		if err != nil {
			return nil, err
		}
		if entry != nil {
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

func (p *Pipeline) steering(port Port) ([]*p4v1.TableEntry, error) {
	if !port.AQM.Type.Dual() {
		return nil, nil
	}
	var entries []*p4v1.TableEntry
	for queue, list := range [2][]aqm.DSCP{C: port.AQM.DSCPToC, L: port.AQM.DSCPToL} {
		for _, dscp := range list {
			entry, err := p.dscp.entry(settings{"port": uint64(port.Number), "dscp": uint64(dscp), "queue": uint64(queue)})
			if err != nil {
				return nil, err
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// takes reports whether any per-port table has a parameter.
func (p *Pipeline) takes(param string) bool {
	return slices.ContainsFunc(p.portTables, func(t table) bool { return hasField(t.params, param) })
}

// checkSupport refuses what an operator asked for and the pipeline would
// silently leave undone. A pipeline may lack limit, min_backlog and
// classic_share, which on an ASIC belong to the traffic manager.
func (p *Pipeline) checkSupport(c *aqm.Config, values settings) error {
	for _, feature := range []struct {
		name              string
		wanted, supported bool
	}{
		{"type " + string(c.Type), c.Type.SimulatorOnly(), false},
		{"type " + string(c.Type), values["source"] == sourceRamp, p.takes("ramp_floor")},
		{"type " + string(c.Type), c.Type == aqm.RED, p.takes("ramp_in_packets")},
		{"type " + string(c.Type), c.Type == aqm.PIE, p.takes("squared")},
		{"dq_rate_estimator", c.RateEstimator && !c.Type.Dual(), p.Has(FieldBacklog)},
		// Protection sets a step_range of its own, so it is named first.
		{"queue_protection", values["protect"] != 0, p.takes("protect_score")},
		{"step_thresh in packets", values["step_in_packets"] != 0, p.takes("step_in_packets")},
		{"step_range", values["step_range"] != 0, p.takes("step_range")},
		{"min_qlen_step", values["min_qlen_step"] != 0, p.takes("min_qlen_step")},
		{"any_ect", values["any_ect"] != 0, p.takes("any_ect")},
		{"l4s: false", values["l4s"] == 0, p.takes("l4s")},
		{"placeholders", values["placeholder"] != 0, p.takes("placeholder")},
		{"DSCP steering", c.Type.Dual() && len(c.DSCPToL)+len(c.DSCPToC) > 0, p.dscp != nil},
	} {
		if feature.wanted && !feature.supported {
			return fmt.Errorf("this pipeline does not support %s", feature.name)
		}
	}
	_, known := values["protect_byte_time"]
	if values["protect"] != 0 && !known {
		return errors.New("queue_protection needs the port's rate, to tell the delay that a burst will cause: set rate or --rate")
	}
	return nil
}

// placeholderSession numbers the clone sessions high, away from those that the
// rest of a program is likely to use.
func placeholderSession(port uint32) uint32 { return 1<<14 + port }

// placeholderInstance lets guest.p4 tell its placeholders from the clones of the user's program.
const placeholderInstance = 0x7069

// PlaceholderSession returns the clone session that a port with Placeholders needs.
func PlaceholderSession(port uint32) *p4v1.Entity {
	session := &p4v1.CloneSessionEntry{
		SessionId: placeholderSession(port),
		Replicas:  []*p4v1.Replica{{EgressPort: port, Instance: placeholderInstance}},
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{
		PacketReplicationEngineEntry: &p4v1.PacketReplicationEngineEntry{
			Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: session},
		},
	}}
}

// QueueSettings names the table, keyed by port, whose entries also configure a software
// switch's traffic manager, and its parameters for C's share and for the packet limit.
func QueueSettings() (table, share, limit string) { return "pi2_port", "classic_share", "limit" }
