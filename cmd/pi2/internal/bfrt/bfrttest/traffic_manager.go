package bfrttest

import (
	"maps"
	"math/bits"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
)

// A pipe has 72 ports in groups of four, and a group has 32 queues.
const (
	portsPerPipe  = 128
	realPorts     = 72
	portsPerGroup = 4
	queuesPerPort = 8
	// PoolCells is about what the SDE gives the first egress pool of a Tofino 1.
	PoolCells = 54_000
)

// setting names an entry of the traffic manager. A port's own have queue 0.
type setting struct {
	table string
	port  uint32
	queue int
}

var defaults = map[string]bfrt.Values{
	"port.sched_cfg":     {"max_rate_enable": false, "scheduling_speed": "BF_SPEED_NONE"},
	"port.sched_shaping": {"unit": "BPS", "max_rate": uint64(102_400_000), "max_burst_size": uint64(9216)},
	"queue.sched_cfg":    {"max_priority": "LOW", "dwrr_weight": uint64(1023)},
	"queue.buffer":       {"guaranteed_cells": uint64(20), "pool_id": "EG_APP_POOL_0", "pool_max_cells": uint64(23), "dynamic_baf": "80%"},
}

// Setting returns the live fields of an entry, such as a port's "port.sched_shaping" or a queue's
// "queue.buffer". The caller holds the lock.
func (s *Switch) Setting(table string, port uint32, queue int) bfrt.Values {
	key := setting{table, port, queue}
	if s.settings[key] == nil {
		s.settings[key] = maps.Clone(defaults[table])
		if table == "port.sched_cfg" && slices.Contains(s.options.Ports, port) {
			s.settings[key]["scheduling_speed"] = "BF_SPEED_10G"
		}
	}
	return s.settings[key]
}

// locate finds what an entry's key means. A queue's key counts within one pipe.
func locate(pipe uint32, entry bfrt.Entry) (setting, error) {
	_, name, _ := strings.Cut(entry.Table.Name, ".tm.")
	at, failure := setting{table: name}, invalid("Entry not found in table:"+entry.Table.Name)
	if strings.HasPrefix(name, "port.") {
		at.port = uint32(entry.Key.Number("dev_port"))
		if at.port%portsPerPipe >= realPorts || at.port >= 4*portsPerPipe || pipe != bfrt.AllPipes && pipe != at.port/portsPerPipe {
			return at, failure
		}
		return at, nil
	}
	group, queue := uint32(entry.Key.Number("pg_id")), uint32(entry.Key.Number("pg_queue"))
	if pipe == bfrt.AllPipes || group >= realPorts/portsPerGroup || queue >= portsPerGroup*queuesPerPort {
		return at, failure
	}
	at.port, at.queue = pipe*portsPerPipe+group*portsPerGroup+queue/queuesPerPort, int(queue%queuesPerPort)
	return at, nil
}

func (s *Switch) readFixed(pipe uint32, query bfrt.Entry) (found []bfrt.Entry, err error) {
	if query.Table.Name == "$PORT" {
		for _, port := range s.options.Ports {
			found = append(found, bfrt.Entry{Table: query.Table, Key: bfrt.Values{"$DEV_PORT": uint64(port)}, Data: bfrt.Values{"$PORT_UP": true}})
		}
		return found, nil
	}
	entry := bfrt.Entry{Table: query.Table, Key: query.Key}
	at, err := locate(pipe, query)
	switch {
	case at.table == "pool.cfg" && query.Key["pool"] == "EG_APP_POOL_0":
		entry.Data = bfrt.Values{"size_cells": uint64(PoolCells)}
	case err != nil:
		return nil, err
	case at.table == "port.cfg":
		queues := make([]uint32, 32)
		for qid := range queues {
			queues[qid] = at.port % portsPerGroup * queuesPerPort
			if !s.OneQueue[at.port] {
				queues[qid] += uint32(qid % queuesPerPort)
			}
		}
		entry.Data = bfrt.Values{"pg_id": uint64(at.port % portsPerPipe / portsPerGroup), "egress_qid_queues": queues}
	case at.table == "counter.queue":
		entry.Data = bfrt.Values{"usage_cells": uint64(s.Chip.Depth(at.port, at.queue)), "drop_count_packets": s.Chip.TailDrops(at.port, at.queue)}
	default:
		entry.Data = s.Setting(at.table, at.port, at.queue)
	}
	if at.table == "queue.buffer" {
		entry.Action = "shared_pool"
	}
	return []bfrt.Entry{entry}, nil
}

func (s *Switch) writeFixed(pipe uint32, kind bfrtpb.Update_Type, entry bfrt.Entry) error {
	at, err := locate(pipe, entry)
	switch {
	case err != nil:
		return err
	case kind != bfrtpb.Update_MODIFY || defaults[at.table] == nil:
		return status.Error(codes.Unimplemented, "Table Add failed table:"+entry.Table.Name+" Operation not supported")
	case at.table == "queue.buffer" && entry.Action == "" || entry.Data.Number("dwrr_weight") > 1023:
		return invalid("Table Entry modify failed table:" + entry.Table.Name)
	}
	s.FixedWrites++
	fields := s.Setting(at.table, at.port, at.queue)
	maps.Copy(fields, entry.Data)
	if at.table == "port.sched_shaping" {
		// The chip keeps a rate as a mantissa and an exponent. The 12 bits are our guess.
		lost := max(bits.Len64(fields.Number("max_rate"))-12, 0)
		fields["max_rate"] = fields.Number("max_rate") >> lost << lost
	}
	s.setUpChip(at.port)
	return nil
}

// setUpChip gives the model a port's weights and depths. The model has no shaper and no pool:
// a test drains the port, and a dynamic limit is that of a queue alone in the pool.
func (s *Switch) setUpChip(port uint32) {
	var weights, limits [2]int
	for queue := range 2 {
		buffer := s.Setting("queue.buffer", port, queue)
		weights[queue] = int(s.Setting("queue.sched_cfg", port, queue).Number("dwrr_weight"))
		limits[queue] = int(buffer.Number("guaranteed_cells") + buffer.Number("pool_max_cells"))
		if buffer["dynamic_baf"] != "DISABLE" {
			limits[queue] = max(limits[queue], PoolCells*8/10)
		}
	}
	s.Chip.SetUp(port, 100*weights[0]/max(weights[0]+weights[1], 1), limits[:]...)
}
