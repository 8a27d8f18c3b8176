package datapath

import (
	"cmp"
	"math/big"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// parseKey reads what identifies an entry, by the specification's rules: a field that
// matches everything is left out, and no bit is set outside a mask.
func (t *table) parseKey(given *p4v1.TableEntry) (engine.Entry, error) {
	priority := given.GetPriority()
	if priority < 0 || (priority > 0) != t.Prioritized() {
		return engine.Entry{}, invalid("table %s: a priority goes with ternary, optional and range keys, and only with them", t.Name)
	}
	return t.parseMatches(given)
}

func (t *table) parseMatches(given *p4v1.TableEntry) (engine.Entry, error) {
	entry := engine.Entry{Priority: int(given.GetPriority())}
	used := 0
	for i, field := range t.info.GetMatchFields() {
		key := t.Keys[i]
		match := wildcard(key)
		j := slices.IndexFunc(given.GetMatch(), func(m *p4v1.FieldMatch) bool { return m.GetFieldId() == field.GetId() })
		if j >= 0 {
			var err error
			if match, err = parseMatch(field, key, given.GetMatch()[j]); err != nil {
				return entry, err
			}
			used++
		} else if key.Kind == engine.Exact {
			return entry, invalid("table %s needs a value for %s", t.Name, field.GetName())
		}
		entry.Match = append(entry.Match, match)
	}
	if used != len(given.GetMatch()) || len(t.Keys) == 0 {
		return entry, invalid("the match does not fit the key of table %s", t.Name)
	}
	return entry, nil
}

func wildcard(key engine.Key) engine.Match {
	if key.Kind == engine.Range {
		return engine.Match{Value: new(big.Int), Other: key.Prefix(key.Width)}
	}
	return engine.Match{Value: new(big.Int), Other: new(big.Int)}
}

func isWildcard(key engine.Key, m engine.Match) bool {
	return m.Value.Sign() == 0 && m.Other.Cmp(wildcard(key).Other) == 0
}

func parseMatch(field *configv1.MatchField, key engine.Key, given *p4v1.FieldMatch) (engine.Match, error) {
	name, full := field.GetName(), key.Prefix(key.Width).Bytes()
	var value, other []byte
	kind := field.GetMatchType()
	switch {
	case kind == configv1.MatchField_EXACT && given.GetExact() != nil:
		value, other = given.GetExact().GetValue(), full
	case kind == configv1.MatchField_OPTIONAL && given.GetOptional() != nil:
		value, other = given.GetOptional().GetValue(), full
	case kind == configv1.MatchField_TERNARY && given.GetTernary() != nil:
		value, other = given.GetTernary().GetValue(), given.GetTernary().GetMask()
	case kind == configv1.MatchField_RANGE && given.GetRange() != nil:
		value, other = given.GetRange().GetLow(), given.GetRange().GetHigh()
	case kind == configv1.MatchField_LPM && given.GetLpm() != nil:
		length := int(given.GetLpm().GetPrefixLen())
		if length < 0 || length > key.Width {
			return engine.Match{}, invalid("%s has no prefix of length %d", name, length)
		}
		value, other = given.GetLpm().GetValue(), p4bytes.FromBig(key.Prefix(length))
	default:
		return engine.Match{}, invalid("%s takes a match of type %v", name, kind)
	}
	first, firstErr := p4entity.Number(name, value, key.Width)
	second, secondErr := p4entity.Number(name, other, key.Width)
	match := engine.Match{Value: first, Other: second}
	err := cmp.Or(firstErr, secondErr)
	switch {
	case err != nil:
		return match, err
	case isWildcard(key, match):
		return match, invalid("%s matches everything: leave it out", name)
	case key.Kind == engine.Range && first.Cmp(second) > 0:
		return match, invalid("the range of %s is reversed", name)
	case key.Kind != engine.Range && new(big.Int).AndNot(first, second).Sign() != 0:
		return match, invalid("%s has bits set outside its mask", name)
	}
	return match, nil
}

func (t *table) formatKey(entry engine.Entry) []*p4v1.FieldMatch {
	var all []*p4v1.FieldMatch
	for i, m := range entry.Match {
		if isWildcard(t.Keys[i], m) {
			continue
		}
		field, value := t.info.GetMatchFields()[i], p4bytes.FromBig(m.Value)
		out := &p4v1.FieldMatch{FieldId: field.GetId()}
		switch field.GetMatchType() {
		case configv1.MatchField_EXACT:
			out.FieldMatchType = &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: value}}
		case configv1.MatchField_OPTIONAL:
			out.FieldMatchType = &p4v1.FieldMatch_Optional_{Optional: &p4v1.FieldMatch_Optional{Value: value}}
		case configv1.MatchField_LPM:
			length := int32(t.Keys[i].Width) - int32(m.Other.TrailingZeroBits())
			out.FieldMatchType = &p4v1.FieldMatch_Lpm{Lpm: &p4v1.FieldMatch_LPM{Value: value, PrefixLen: length}}
		case configv1.MatchField_RANGE:
			out.FieldMatchType = &p4v1.FieldMatch_Range_{Range: &p4v1.FieldMatch_Range{Low: value, High: p4bytes.FromBig(m.Other)}}
		default:
			out.FieldMatchType = &p4v1.FieldMatch_Ternary_{Ternary: &p4v1.FieldMatch_Ternary{Value: value, Mask: p4bytes.FromBig(m.Other)}}
		}
		all = append(all, out)
	}
	return all
}
