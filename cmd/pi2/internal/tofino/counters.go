package tofino

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

// The layout of pi2_events, from p4/include/contract.p4.
const (
	eventAdmitted       = 0
	eventDroppedAtLimit = 3
	eventsPerQueue      = 8
)

// countersAtOnce bounds a call to the switch, and so how long a tick can wait behind one.
const countersAtOnce = 16

func (d *device) readCounters(wanted []*p4v1.CounterEntry, emit func(*p4v1.Entity)) error {
	for some := range slices.Chunk(wanted, countersAtOnce) {
		var queries []bfrt.Entry
		for _, query := range some {
			info, err := p4entity.Find(d.program.info.GetCounters(), "counter", query.GetCounterId())
			if err != nil {
				return err
			}
			index, err := indexOf(query.GetIndex(), info.GetSize())
			if err != nil {
				return err
			}
			queries = append(queries, cell(d.program.counters[query.GetCounterId()], index))
		}
		answers, err := d.client.Read(bfrt.AllPipes, queries...)
		if err != nil {
			return err
		}
		for i, answer := range answers {
			packets, bytes := answer.Data.Number("$COUNTER_SPEC_PKTS"), answer.Data.Number("$COUNTER_SPEC_BYTES")
			if bfrt.ShortName(answer.Table.Name) == "pi2_events" {
				if packets, err = d.withTailDrops(uint64(some[i].GetIndex().GetIndex()), packets); err != nil {
					return err
				}
			}
			data := &p4v1.CounterData{PacketCount: int64(packets), ByteCount: int64(bytes)}
			entry := &p4v1.CounterEntry{CounterId: some[i].GetCounterId(), Index: some[i].GetIndex(), Data: data}
			emit(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: entry}})
		}
	}
	return nil
}

// admissions is a queue's count of admitted packets, as the program had it and as it was reported.
type admissions struct{ counted, reported uint64 }

// withTailDrops corrects a cell of pi2_events. The program counts as admitted the packets that
// the traffic manager then has no room for, and only the traffic manager counts those.
func (d *device) withTailDrops(index, packets uint64) (uint64, error) {
	queue, event := index/eventsPerQueue, index%eventsPerQueue
	if event != eventAdmitted && event != eventDroppedAtLimit {
		return packets, nil
	}
	drops, err := d.traffic.tailDrops(queue/2, queue%2)
	if err != nil || event == eventDroppedAtLimit {
		return drops, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	now, last := admissions{counted: packets, reported: packets - min(drops, packets)}, d.admitted[queue]
	// The two counts are not read at one instant, and a total that fell would pass for a reset.
	if now.counted >= last.counted {
		now.reported = max(now.reported, last.reported)
	}
	d.admitted[queue] = now
	return now.reported, nil
}
