package binding

import (
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// Cells of pi2_events, for each queue.
const (
	eventAdmitted = iota
	eventDroppedNotECT
	eventDroppedECN
	eventDroppedAtLimit
	eventForwarded
	eventMarked
	eventRedirected
	eventFallback
	eventsPerQueue
)

// counter is an indexed counter. Its size is 0 if the pipeline lacks it.
type counter struct {
	id   uint32
	size int64
}

func (b *binder) counter(name string) counter {
	info := find(b.info.GetCounters(), name)
	return counter{id: info.GetPreamble().GetId(), size: info.GetSize()}
}

func (c counter) entity(index int64) *p4v1.Entity {
	entry := &p4v1.CounterEntry{CounterId: c.id, Index: &p4v1.Index{Index: index}}
	return &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: entry}}
}

// span returns the cells of a port, or nil if the counter does not reach them.
func (c counter) span(port uint32, perQueue int64) []*p4v1.Entity {
	first, end := 2*perQueue*int64(port), 2*perQueue*(int64(port)+1)
	if end > c.size {
		return nil
	}
	entities := make([]*p4v1.Entity, 0, end-first)
	for index := first; index < end; index++ {
		entities = append(entities, c.entity(index))
	}
	return entities
}

// Events returns a read request's entities for a port's event counters.
func (p *Pipeline) Events(port uint32) []*p4v1.Entity {
	return slices.Concat(p.events.span(port, eventsPerQueue), p.departures.span(port, eventsPerQueue), p.discards.span(port, 1))
}

// Counters returns Events, followed by the cells of the delay histograms.
func (p *Pipeline) Counters(port uint32) []*p4v1.Entity {
	return append(p.Events(port), p.delayBins.span(port, stats.Bins)...)
}

// DecodeCounters reads the reply to Events or Counters. delaySum is from a
// Reading, or zero.
func (p *Pipeline) DecodeCounters(port uint32, reply []*p4v1.Entity, delaySum [2]uint64) (stats.Port, error) {
	cells := make(map[cell]*p4v1.CounterData, len(reply))
	for _, entity := range reply {
		entry := entity.GetCounterEntry()
		if entry.GetData().GetPacketCount() < 0 || entry.GetData().GetByteCount() < 0 {
			return stats.Port{}, fmt.Errorf("counter %d is negative", entry.GetCounterId())
		}
		cells[cell{entry.GetCounterId(), entry.GetIndex().GetIndex()}] = entry.GetData()
	}
	var counts stats.Port
	for queue, target := range [2]*stats.Queue{C: &counts.C, L: &counts.L} {
		base := 2*int64(port) + int64(queue)
		var err error
		if *target, err = p.events.decodeEvents(cells, base); err != nil {
			return stats.Port{}, err
		}
		target.Discarded = uint64(cells[cell{p.discards.id, base}].GetPacketCount())
		if p.departures.size > 0 {
			departures, err := p.departures.decodeEvents(cells, base)
			if err != nil {
				return stats.Port{}, err
			}
			markedBytes := cells[cell{p.departures.id, base*eventsPerQueue + eventMarked}].GetByteCount()
			*target = joinHalves(*target, departures, uint64(markedBytes))
		}
		if err := p.decodeBins(cells, base, &target.Delay); err != nil {
			return stats.Port{}, err
		}
		target.Delay.Seconds = float64(delaySum[queue]) * p.tick.Seconds()
	}
	return counts, nil
}

func (c counter) decodeEvents(cells map[cell]*p4v1.CounterData, base int64) (stats.Queue, error) {
	var events [eventsPerQueue]*p4v1.CounterData
	for event := range events {
		var found bool
		events[event], found = cells[cell{c.id, base*eventsPerQueue + int64(event)}]
		if !found {
			return stats.Queue{}, fmt.Errorf("the reply lacks event %d of port %d", event, base/2)
		}
	}
	return queueCounts(events), nil
}

func (p *Pipeline) decodeBins(cells map[cell]*p4v1.CounterData, base int64, histogram *stats.Histogram) error {
	present := 0
	for bin := range histogram.Counts {
		data, found := cells[cell{p.delayBins.id, base*stats.Bins + int64(bin)}]
		if found {
			histogram.Counts[bin] = uint64(data.GetPacketCount())
			present++
		}
	}
	if present != 0 && present != stats.Bins {
		return fmt.Errorf("the reply has only %d of a histogram's %d bins", present, stats.Bins)
	}
	return nil
}

func queueCounts(events [eventsPerQueue]*p4v1.CounterData) stats.Queue {
	packets := func(event int) uint64 { return uint64(events[event].GetPacketCount()) }
	return stats.Queue{
		Admitted:       packets(eventAdmitted),
		Forwarded:      packets(eventForwarded),
		ForwardedBytes: uint64(events[eventForwarded].GetByteCount()),
		Marked:         packets(eventMarked),
		DroppedNotECT:  packets(eventDroppedNotECT),
		DroppedECN:     packets(eventDroppedECN),
		DroppedAtLimit: packets(eventDroppedAtLimit),
		Redirected:     packets(eventRedirected),
		Fallback:       packets(eventFallback),
	}
}
