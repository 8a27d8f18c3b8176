package bfrttest

import (
	"encoding/json"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
)

type object = map[string]any

func integer(name string) object { return object{"type": name} }

func sized(bits int32) object { return object{"type": "bytes", "width": bits} }

func field(id int, name string, kind object) object {
	return object{
		"id": id, "name": name, "type": kind, "repeated": false, "mandatory": false, "read_only": false,
		"annotations": []any{}, "match_type": "Exact",
	}
}

func singleton(field object) object {
	return object{"mandatory": false, "read_only": false, "singleton": field}
}

func table(id uint32, name, kind string, size int64, key, data []object) object {
	return object{
		"id": id, "name": name, "table_type": kind, "size": size, "key": key, "data": data,
		"annotations": []any{}, "supported_operations": []any{}, "attributes": []any{},
	}
}

func marshal(tables []object) []byte {
	text, _ := json.Marshal(object{"tables": tables}) // It holds only plain values.
	return text
}

// ProgramJSON describes a program as the compiler does for BF Runtime, with a prefix before the
// name of each table. It lists tables and fields backwards, so that a client which goes by
// position or by the P4Info's ids fails.
func ProgramJSON(info *configv1.P4Info, prefix string) []byte {
	var tables []object
	add := func(preamble *configv1.Preamble, kind string, size int64, key, data []object) object {
		tables = append(tables, table(preamble.GetId()^1<<31, prefix+preamble.GetName(), kind, size, key, data))
		return tables[len(tables)-1]
	}
	for _, t := range info.GetTables() {
		var key []object
		for _, match := range slices.Backward(t.GetMatchFields()) {
			key = append(key, field(len(key)+1, match.GetName(), sized(match.GetBitwidth())))
		}
		add(t.GetPreamble(), "MatchAction_Direct", t.GetSize(), key, []object{})["action_specs"] = actions(info, t)
	}
	for _, counter := range info.GetCounters() {
		data := []object{singleton(field(65554, "$COUNTER_SPEC_PKTS", integer("uint64")))}
		if counter.GetSpec().GetUnit() == configv1.CounterSpec_BOTH {
			data = append(data, singleton(field(65553, "$COUNTER_SPEC_BYTES", integer("uint64"))))
		}
		add(counter.GetPreamble(), "Counter", counter.GetSize(), []object{field(65556, "$COUNTER_INDEX", integer("uint32"))}, data)
	}
	for _, register := range info.GetRegisters() {
		bits := register.GetTypeSpec().GetBitstring().GetBit().GetBitwidth()
		if bits == 0 {
			continue // a pair, which only the program reads
		}
		value := field(1, register.GetPreamble().GetName()+".f1", sized(bits))
		value["annotations"] = []object{{"name": "$bfrt_field_class", "value": "register_data"}}
		key := []object{field(65557, "$REGISTER_INDEX", integer("uint32"))}
		add(register.GetPreamble(), "Register", int64(register.GetSize()), key, []object{singleton(value)})
	}
	slices.Reverse(tables)
	return marshal(tables)
}

func actions(info *configv1.P4Info, t *configv1.Table) (specs []object) {
	for _, ref := range slices.Backward(t.GetActionRefs()) {
		action := find(info.GetActions(), func(a *configv1.Action) bool { return a.GetPreamble().GetId() == ref.GetId() })
		data := []object{}
		for _, param := range slices.Backward(action.GetParams()) {
			data = append(data, field(len(data)+1, param.GetName(), sized(param.GetBitwidth())))
		}
		scope := "TableAndDefault"
		if ref.GetScope() == configv1.ActionRef_DEFAULT_ONLY {
			scope = "DefaultOnly"
		}
		specs = append(specs, object{
			"id": ref.GetId() ^ 1<<31, "name": action.GetPreamble().GetName(), "action_scope": scope, "annotations": []any{}, "data": data,
		})
	}
	return specs
}

// FixedJSON describes those of a chip's fixed tables that the stand-in has. chip is tf1 or tf2.
func FixedJSON(chip string) []byte {
	// fields takes a name and a type for each.
	fields := func(firstID int, namesAndTypes ...string) (all []object) {
		for pair := range slices.Chunk(namesAndTypes, 2) {
			all = append(all, field(firstID+len(all), pair[0], integer(pair[1])))
		}
		return all
	}
	var tables []object
	add := func(name string, key []object, data ...string) object {
		tables = append(tables, table(0xff000000+uint32(len(tables)), name, "Fixed", 512, key, fields(1, data...)))
		return tables[len(tables)-1]
	}
	tm, port, queue := chip+".tm.", fields(1, "dev_port", "uint32"), fields(1, "pg_id", "uint8", "pg_queue", "uint8")
	add("$PORT", fields(1, "$DEV_PORT", "uint32"), "$PORT_UP", "bool")
	add(tm+"pool.cfg", fields(1, "pool", "string"), "size_cells", "uint32")
	add(tm+"port.cfg", port, "pg_id", "uint8", "egress_qid_queues", "uint8")
	add(tm+"port.sched_cfg", port, "max_rate_enable", "bool", "scheduling_speed", "string")
	add(tm+"port.sched_shaping", port, "unit", "string", "max_rate", "uint32", "max_burst_size", "uint32")
	add(tm+"queue.sched_cfg", queue, "max_priority", "string", "dwrr_weight", "uint16")
	add(tm+"counter.queue", queue, "drop_count_packets", "uint64", "usage_cells", "uint64")
	add(tm+"queue.buffer", queue, "guaranteed_cells", "uint32")["action_specs"] = []object{
		{"id": 1, "name": "shared_pool", "data": fields(4, "pool_id", "string", "pool_max_cells", "uint32", "dynamic_baf", "string")},
	}
	return marshal(tables)
}

// find returns the first match, or the zero value.
func find[T any](all []T, wanted func(T) bool) (one T) {
	at := slices.IndexFunc(all, wanted)
	if at >= 0 {
		one = all[at]
	}
	return one
}
