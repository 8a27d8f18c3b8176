package p4entries

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"net"
	"net/netip"
	"slices"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

func tableUpdate(info *configv1.P4Info, raw json.RawMessage) (*p4v1.Update, error) {
	var given struct {
		Table    string
		Match    map[string]any
		Default  bool           `json:"default_action"`
		Action   string         `json:"action_name"`
		Params   map[string]any `json:"action_params"`
		Priority int32
	}
	if err := decode(raw, &given, "table", "match", "default_action", "action_name", "action_params", "priority"); err != nil {
		return nil, err
	}
	table, err := named(info.GetTables(), "table", given.Table)
	if err != nil {
		return nil, err
	}
	action, err := parseAction(info, given.Action, given.Params)
	if err != nil {
		return nil, err
	}
	entry := &p4v1.TableEntry{
		TableId: table.GetPreamble().GetId(), Priority: given.Priority, IsDefaultAction: given.Default,
		Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	if !slices.ContainsFunc(table.GetActionRefs(), func(ref *configv1.ActionRef) bool { return ref.GetId() == action.GetActionId() }) {
		return nil, fmt.Errorf("table %s has no action %s", given.Table, given.Action)
	}
	if err := checkNames(table.GetMatchFields(), "match field", given.Match); err != nil {
		return nil, err
	}
	for _, field := range table.GetMatchFields() {
		if value, ok := given.Match[field.GetName()]; ok {
			match, err := parseMatch(field, value)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", field.GetName(), err)
			} else if match != nil {
				entry.Match = append(entry.Match, match)
			}
		}
	}
	update := &p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
	if given.Default {
		update.Type = p4v1.Update_MODIFY
	}
	return update, nil
}

func named[T p4entity.Described](objects []T, kind, name string) (none T, err error) {
	var names []string
	for _, object := range objects {
		p := object.GetPreamble()
		if name != "" && (p.GetName() == name || p.GetAlias() == name) {
			return object, nil
		}
		names = append(names, object.GetPreamble().GetName())
	}
	return none, fmt.Errorf("the program has no %s %.80q%s", kind, name, yamlfile.Hint(name, names))
}

func checkNames[T interface{ GetName() string }](known []T, kind string, given map[string]any) error {
	var names []string
	for _, object := range known {
		names = append(names, object.GetName())
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no %s %.80q%s", kind, name, yamlfile.Hint(name, names))
		}
	}
	return nil
}

func parseAction(info *configv1.P4Info, name string, params map[string]any) (*p4v1.Action, error) {
	action, err := named(info.GetActions(), "action", name)
	if err != nil {
		return nil, err
	}
	if err := checkNames(action.GetParams(), "parameter", params); err != nil {
		return nil, err
	}
	values := make([]*big.Int, len(action.GetParams()))
	for i, param := range action.GetParams() {
		if values[i], err = parseValue(params[param.GetName()], int(param.GetBitwidth())); err != nil {
			return nil, fmt.Errorf("parameter %s: %w", param.GetName(), err)
		}
	}
	return p4entity.Call(action, values), nil
}

// parseMatch returns nil for what matches everything, which P4Runtime wants left out.
func parseMatch(field *configv1.MatchField, given any) (*p4v1.FieldMatch, error) {
	width, kind, match := int(field.GetBitwidth()), field.GetMatchType(), &p4v1.FieldMatch{FieldId: field.GetId()}
	if kind == configv1.MatchField_EXACT || kind == configv1.MatchField_OPTIONAL {
		value, err := parseValue(given, width)
		if err != nil {
			return nil, err
		}
		match.FieldMatchType = &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: p4bytes.FromBig(value)}}
		if kind == configv1.MatchField_OPTIONAL {
			match.FieldMatchType = &p4v1.FieldMatch_Optional_{Optional: &p4v1.FieldMatch_Optional{Value: p4bytes.FromBig(value)}}
		}
		return match, nil
	}
	pair, _ := given.([]any)
	if len(pair) != 2 {
		return nil, fmt.Errorf("a match of type %v takes [value, prefix length], [value, mask] or [low, high]", kind)
	}
	first, firstErr := parseValue(pair[0], width)
	second, secondErr := parseValue(pair[1], width)
	if err := cmp.Or(firstErr, secondErr); err != nil {
		return nil, err
	}
	value, other := p4bytes.FromBig(first), p4bytes.FromBig(second)
	switch {
	case kind == configv1.MatchField_RANGE && first.Sign() == 0 && new(big.Int).Add(second, big.NewInt(1)).BitLen() > width:
		return nil, nil
	case kind == configv1.MatchField_RANGE:
		match.FieldMatchType = &p4v1.FieldMatch_Range_{Range: &p4v1.FieldMatch_Range{Low: value, High: other}}
	case second.Sign() == 0:
		return nil, nil
	case kind != configv1.MatchField_LPM:
		match.FieldMatchType = &p4v1.FieldMatch_Ternary_{Ternary: &p4v1.FieldMatch_Ternary{Value: value, Mask: other}}
	case second.Cmp(big.NewInt(int64(width))) > 0:
		return nil, fmt.Errorf("a prefix has at most %d bits, not %v", width, second)
	default:
		match.FieldMatchType = &p4v1.FieldMatch_Lpm{Lpm: &p4v1.FieldMatch_LPM{Value: value, PrefixLen: int32(second.Int64())}}
	}
	return match, nil
}

// parseValue reads an integer or an address, which may stand alone in a list.
func parseValue(given any, width int) (*big.Int, error) {
	width = cmp.Or(width, 32) // P4Info gives an error or a plain enum no width.
	list, _ := given.([]any)
	if len(list) == 1 {
		given = list[0]
	}
	if given == nil {
		return nil, errors.New("the value is missing")
	}
	text, value, ok := fmt.Sprint(given), new(big.Int), true
	if mac, err := net.ParseMAC(text); err == nil && len(mac) == 6 && len(text) > 12 {
		value.SetBytes(mac)
	} else if address, err := netip.ParseAddr(text); err == nil {
		value.SetBytes(address.AsSlice())
	} else if strings.HasPrefix(text, "0x") {
		_, ok = value.SetString(text[2:], 16)
	} else {
		_, ok = value.SetString(strings.TrimSuffix(text, ".0"), 10)
	}
	if !ok {
		return nil, fmt.Errorf("%.80q is not an integer, nor a MAC or IP address", text)
	}
	if value.Sign() < 0 && new(big.Int).Not(value).BitLen() < width {
		value.Add(value, new(big.Int).Lsh(big.NewInt(1), uint(width)))
	}
	if value.Sign() < 0 || value.BitLen() > width {
		return nil, fmt.Errorf("%.80q does not fit %d bits", text, width)
	}
	return value, nil
}
