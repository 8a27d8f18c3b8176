"""Reads and writes the stand-in with the SDE's own client, while the agent manages port 266."""
import json
import sys

import bfrt_grpc.client as gc

interface = gc.ClientInterface(sys.argv[1], client_id=0, device_id=0, timeout=60)
info = interface.bfrt_info_get()
interface.bind_pipeline_config(info.p4_name_get())
everywhere, pipe = gc.Target(device_id=0), gc.Target(device_id=0, pipe_id=2)


def key_of(table, key):
    return table.make_key([gc.KeyTuple(name, value) for name, value in key.items()])


def read(name, target, key):
    table = info.table_get(name)
    data, _ = next(table.entry_get(target, [key_of(table, key)], {"from_hw": True}))
    return data.to_dict()


wire = info.table_get("wire")
entry = [key_of(wire, {"from": 8})], [wire.make_data([gc.DataTuple("port", 392)], "forward")]
wire.entry_add(everywhere, *entry)
try:
    wire.entry_add(everywhere, *entry)
    refusal = None
except gc.BfruntimeReadWriteRpcException as failure:
    refusal = failure.sub_errors_get()[0][1].canonical_code

prob = info.table_get("pi2_prob")
prob.entry_mod(everywhere, [key_of(prob, {"$REGISTER_INDEX": 266})], [prob.make_data([gc.DataTuple("pi2_prob.f1", 1 << 22)])])

port = read("tf1.tm.port.cfg", pipe, {"dev_port": 266})
queue_l = {"pg_id": port["pg_id"], "pg_queue": port["egress_qid_queues"][1]}
print(json.dumps({
    "refusal": refusal,
    "wires": sorted(data.to_dict()["port"] for data, key in wire.entry_get(everywhere) if key),
    "watchdog": read("pi2_port", everywhere, {"port": 266})["watchdog"],
    "waits": read("pi2_queue_hi", everywhere, {"$REGISTER_INDEX": 2 * 266 + 1})["pi2_queue_hi.f1"],
    "admitted": read("pi2_events", everywhere, {"$COUNTER_INDEX": 8 * (2 * 266 + 1)})["$COUNTER_SPEC_PKTS"],
    "weight": read("tf1.tm.queue.sched_cfg", pipe, queue_l)["dwrr_weight"],
    "limit": read("tf1.tm.queue.buffer", pipe, queue_l)["dynamic_baf"],
    "usage": read("tf1.tm.counter.queue", pipe, queue_l)["usage_cells"],
    "rate": read("tf1.tm.port.sched_shaping", pipe, {"dev_port": 266})["max_rate"],
}))
interface.tear_down_stream()
