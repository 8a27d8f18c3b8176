package engine

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/p4"
)

type object = map[string]any

// author writes a random program in bmv2's JSON, with every operator and most primitives,
// on fields of any width and alignment.
type author struct {
	*rand.Rand
	fields  []object // at most 64 bits wide
	wide    []object
	headers []object
	params  int
}

func pick[T any](a *author, from ...T) T { return from[a.IntN(len(from))] }

func leaf(kind string, value any) object { return object{"type": kind, "value": value} }

func apply(op string, left, right any) object {
	return leaf("expression", object{"op": op, "left": left, "right": right})
}

func hex(n uint64) object { return leaf("hexstr", fmt.Sprintf("%#x", n)) }

func (a *author) number() uint64 {
	return pick(a, a.Uint64N(4), 63+a.Uint64N(3), a.Uint64N(70), a.Uint64(), ones(a.IntN(65)), 1<<a.IntN(64), 1<<31+a.Uint64N(3)-1)
}

func (a *author) expression(depth int) object {
	kind := a.IntN(16)
	switch {
	case depth > 0 && kind < 2:
		return apply(pick(a, "<<", ">>"), a.expression(depth-1), hex(pick(a, a.Uint64N(64), 63, 64, 65)))
	case depth > 0 && kind < 9:
		return apply(pick(a, "+", "-", "*", "&", "|", "^", "<<", ">>"), a.expression(depth-1), a.expression(depth-1))
	case depth > 0 && kind == 9:
		return apply(pick(a, "two_comp_mod", "usat_cast", "sat_cast"), a.expression(depth-1), hex(1+a.Uint64N(62)))
	case depth > 0 && kind == 10:
		return leaf("expression", object{"op": "?", "cond": a.condition(depth - 1), "left": a.expression(depth - 1), "right": apply(pick(a, "~", "-"), nil, a.expression(depth-1))})
	case kind == 11:
		return apply("&", apply(">>", apply(pick(a, "+", "-", "^"), pick(a, a.wide...), pick(a, a.wide...)), hex(a.Uint64N(130))), hex(a.number()))
	case kind%4 == 0:
		return hex(a.number())
	case kind%4 == 1 && a.params > 0:
		return leaf("runtime_data", a.IntN(a.params))
	}
	return pick(a, a.fields...)
}

func (a *author) condition(depth int) object {
	kind := a.IntN(6)
	switch {
	case kind == 0:
		return apply("valid", nil, pick(a, a.headers...))
	case kind == 1 && depth > 0:
		return apply(pick(a, "and", "or"), a.condition(depth-1), apply("not", nil, a.condition(depth-1)))
	}
	return apply(pick(a, "==", "!=", "<", ">", "<=", ">="), a.expression(depth), a.expression(depth))
}

func (a *author) statement() object {
	call := func(op string, parameters ...any) object { return object{"op": op, "parameters": parameters} }
	// Some indices are beyond their arrays.
	target, index := pick(a, a.fields...), apply("&", a.expression(1), hex(pick[uint64](a, 7, 15, 1<<63|3, 1<<32|1)))
	assignment := call("assign", target, a.expression(3))
	return pick(a, assignment, assignment, assignment, assignment,
		call("assign", pick(a, a.wide...), pick(a, pick(a, a.wide...), a.expression(1))),
		call("register_read", target, leaf("register_array", pick(a, "r0", "r1")), index),
		call("register_write", leaf("register_array", pick(a, "r0", "r1")), index, a.expression(2)),
		call("count", leaf("counter_array", "c"), index),
		call("execute_meter", leaf("meter_array", "m"), index, target),
		call("modify_field_rng_uniform", target, a.expression(1), a.expression(1)),
		call("modify_field_with_hash_based_offset", target, a.expression(1), leaf("calculation", "h"), a.expression(0)),
		call(pick(a, "add_header", "add_header", "remove_header"), pick(a, a.headers...)))
}

func (a *author) declarations(program object) {
	var types, instances, states []object
	var order []string
	const headers = 5
	for i := range headers + 1 {
		name, bits := fmt.Sprint("h", i), 0
		var fields [][]any
		for j := 0; j < 1+i || bits%8 != 0; j++ {
			width := pick(a, 1+a.IntN(64), 1+a.IntN(8), 8*(1+a.IntN(8)))
			if j > i {
				width = 8 - bits%8
			} else if j == 2 {
				width += 64
			}
			fields, bits = append(fields, []any{fmt.Sprint("f", j), width, width <= 64 && a.IntN(5) == 0}), bits+width
			field := leaf("field", []string{name, fmt.Sprint("f", j)})
			if width > 64 {
				a.wide = append(a.wide, field)
			} else {
				a.fields = append(a.fields, field)
			}
		}
		types = append(types, object{"name": name, "fields": fields})
		instances = append(instances, object{"name": name, "id": i, "header_type": name, "metadata": i == headers})
		if i < headers {
			a.headers, order = append(a.headers, leaf("header", name)), append(order, name)
			states = append(states, object{
				"name": name, "parser_ops": []object{{"op": "extract", "parameters": []object{leaf("regular", name)}}},
				"transition_key": []object{pick(a, pick(a, a.fields...), leaf("lookahead", []int{a.IntN(20), 1 + a.IntN(130)}))},
				"transitions": []object{
					{"value": "0x1", "mask": "0x7", "next_state": fmt.Sprint("h", a.IntN(headers))},
					{"type": "default", "next_state": []string{"h1", "h2", "h3", "h4", ""}[i]},
				},
			})
		}
	}
	a.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	maps.Copy(program, object{
		"header_types": types, "headers": instances, "deparsers": []object{{"order": order}},
		"parsers":         []object{{"init_state": "h0", "parse_states": states}},
		"register_arrays": []object{{"name": "r0", "size": 10, "bitwidth": 64}, {"name": "r1", "size": 1 + a.IntN(8), "bitwidth": 1 + a.IntN(64)}},
		"counter_arrays":  []object{{"name": "c", "size": 1 + a.IntN(12)}, {"name": "d", "is_direct": true, "binding": "ingress0"}},
		"meter_arrays":    []object{{"name": "m", "size": 4}},
		"calculations":    []object{{"name": "h", "algo": pick(a, "crc32", "crc16", "csum16"), "input": []object{pick(a, a.fields...), pick(a, a.wide...)}}},
	})
}

func randomProgram(seed uint64) ([]byte, error) {
	a := &author{Rand: rand.New(rand.NewPCG(seed, 9))}
	program := object{"__meta__": object{"version": []int{2}}, "errors": [][]any{{"PacketTooShort", 1}, {"ParserTimeout", 2}}}
	a.declarations(program)
	var actions, pipelines []object
	for _, control := range []string{"ingress", "egress"} {
		var tables, conditionals []object
		for i := range 3 {
			name := fmt.Sprint(control, i)
			later := func() string { return []string{"if" + control + "1", "if" + control + "2", "", ""}[i+a.IntN(4)/3] }
			next, first := object{}, len(actions)
			for j := range 3 {
				a.params = j
				var params, body []object
				for range j {
					params = append(params, object{"bitwidth": 1 + a.IntN(64)})
				}
				for range 1 + a.IntN(5) {
					body = append(body, a.statement())
				}
				next[fmt.Sprint(name, j)] = later()
				actions = append(actions, object{"name": fmt.Sprint(name, j), "id": len(actions), "runtime_data": params, "primitives": body})
			}
			a.params = 0
			var keys []object
			for range a.IntN(3) {
				keys = append(keys, object{"match_type": pick(a, "exact", "exact", "lpm", "ternary"), "target": pick(a, a.fields...)["value"], "mask": pick(a, "", "0x3", "0x2")})
			}
			tables = append(tables, object{
				"name": name, "key": keys, "max_size": 8, "action_ids": []int{first, first + 1, first + 2},
				"next_tables": next, "default_entry": object{"action_id": first},
			})
			conditionals = append(conditionals, object{"name": "if" + name, "expression": a.condition(2), "true_next": name, "false_next": pick(a, name, later())})
		}
		pipelines = append(pipelines, object{"name": control, "init_table": "if" + control + "0", "tables": tables, "conditionals": conditionals})
	}
	program["actions"], program["pipelines"] = actions, pipelines
	return json.Marshal(program)
}

func TestMachineCodeAgreesWithTheInterpreterOnRandomPrograms(t *testing.T) {
	programs := uint64(60)
	if os.Getenv("PI2_LONG") != "" {
		programs = 3000
	}
	for seed := range programs {
		text, err := randomProgram(seed)
		require.NoError(t, err)
		program, err := Compile(text)
		require.NoError(t, err, "seed %d", seed)
		if program.native() == nil {
			t.Skip("this machine only interprets")
		}
		a, frames := &author{Rand: rand.New(rand.NewPCG(seed, 10))}, make([][]byte, 100)
		for i := range frames {
			for range a.IntN(160) {
				frames[i] = append(frames[i], pick(a, 0, 0xff, 0x80, byte(a.Uint32()), byte(a.Uint32())))
			}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) { requireSameAsInterpreter(t, program, frames) })
	}
}

func TestTheOffSwitchesMakeNoMachineCode(t *testing.T) {
	program, err := Compile(p4.V1Model().Config)
	require.NoError(t, err)
	program.native = func() *native { t.Fatal("machine code was asked for"); return nil }
	assert.True(t, NewPipeline(program, 0, true).Interprets())
	t.Setenv("PI2_INTERPRET", "1")
	assert.True(t, NewPipeline(program, 0, false).Interprets())
}
