package datapath

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// Meters, and the counters and meters that belong to table entries.

var errColourCounters = p4entity.Unimplemented("meters do not count by colour")

// parseRates gives nil, which is all green, for no configuration.
func parseRates(config *p4v1.MeterConfig, counts *p4v1.MeterCounterData) (*engine.Rates, error) {
	if counts != nil {
		return nil, errColourCounters
	}
	var rates *engine.Rates
	if config != nil {
		rates = &engine.Rates{Committed: config.GetCir(), CommittedBurst: config.GetCburst(), Peak: config.GetPir(), PeakBurst: config.GetPburst()}
		if min(rates.Committed, rates.CommittedBurst, rates.PeakBurst) < 0 || rates.Peak < rates.Committed {
			return nil, invalid("a meter's rates and bursts cannot be negative, nor pir below cir")
		}
	}
	return rates, nil
}

func formatRates(meter *engine.Meter) *p4v1.MeterConfig {
	rates := meter.Rates()
	if rates == nil {
		return nil
	}
	return &p4v1.MeterConfig{Cir: rates.Committed, Cburst: rates.CommittedBurst, Pir: rates.Peak, Pburst: rates.PeakBurst}
}

func parseCount(data *p4v1.CounterData) engine.Count {
	return engine.Count{Packets: uint64(data.GetPacketCount()), Bytes: uint64(data.GetByteCount())}
}

func formatCount(count engine.Count) *p4v1.CounterData {
	return &p4v1.CounterData{PacketCount: int64(count.Packets), ByteCount: int64(count.Bytes)}
}

func (s *Switch) writeMeter(kind p4v1.Update_Type, entry *p4v1.MeterEntry) error {
	meters, err := p4entity.Find(s.meters, "meter", entry.GetMeterId())
	if err != nil {
		return err
	}
	rates, err := parseRates(entry.GetConfig(), entry.GetCounterData())
	if err != nil {
		return err
	}
	return meters.write(kind, entry.GetIndex(), func(cell *engine.Meter) { cell.Set(rates) })
}

func (s *Switch) readMeters(query *p4v1.MeterEntry, emit func(*p4v1.Entity)) error {
	if query.GetCounterData() != nil {
		return errColourCounters
	}
	return p4entity.Each(s.meters, "meter", query.GetMeterId(), func(meters *array[engine.Meter]) error {
		return meters.read(s, query.GetIndex(), func(i int64, cell engine.Meter) {
			entry := &p4v1.MeterEntry{MeterId: meters.preamble.GetId(), Index: &p4v1.Index{Index: i}, Config: formatRates(&cell)}
			emit(&p4v1.Entity{Entity: &p4v1.Entity_MeterEntry{MeterEntry: entry}})
		})
	})
}

// direct is a kind of resource that each entry of some tables has.
type direct struct {
	name string
	has  func(*table) bool
}

var (
	directCounter = direct{"direct counter", func(t *table) bool { return t.Counted }}
	directMeter   = direct{"direct meter", func(t *table) bool { return t.Metered }}
)

// stateOf finds the one entry that a write of a direct resource names.
func (s *Switch) stateOf(resource direct, kind p4v1.Update_Type, key *p4v1.TableEntry) (*engine.State, error) {
	t, err := p4entity.Find(s.tables, "table", key.GetTableId())
	switch {
	case err != nil:
		return nil, err
	case kind != p4v1.Update_MODIFY || !resource.has(t):
		return nil, invalid("a %s takes MODIFY, in a table that has one", resource.name)
	case key.GetIsDefaultAction() && resource.name == directMeter.name:
		return nil, errDefaultMeter
	case key.GetIsDefaultAction():
		return t.CurrentDefault().State, nil
	}
	like, err := t.parseKey(key)
	if err != nil {
		return nil, err
	}
	entry, exists := t.Get(like)
	return entry.State, p4entity.Presence(kind, exists, "table "+t.Name)
}

var errDefaultMeter = p4entity.Unimplemented("a default entry has no meter")

func (s *Switch) writeDirectCounter(kind p4v1.Update_Type, entry *p4v1.DirectCounterEntry) error {
	state, err := s.stateOf(directCounter, kind, entry.GetTableEntry())
	if err == nil && entry.GetData() != nil {
		state.Count = parseCount(entry.GetData())
	}
	return err
}

func (s *Switch) writeDirectMeter(kind p4v1.Update_Type, entry *p4v1.DirectMeterEntry) error {
	state, err := s.stateOf(directMeter, kind, entry.GetTableEntry())
	if err != nil {
		return err
	}
	rates, err := parseRates(entry.GetConfig(), entry.GetCounterData())
	if err == nil {
		state.Meter.Set(rates)
	}
	return err
}

// readDirect visits the entries that a query names, each with its key.
func (s *Switch) readDirect(resource direct, query *p4v1.TableEntry, visit func(*p4v1.TableEntry, *engine.State)) error {
	return s.eachTable(query, func(t *table) error {
		if !resource.has(t) && query.GetTableId() == 0 {
			return nil
		} else if !resource.has(t) {
			return invalid("table %s has no %s", t.Name, resource.name)
		}
		entries, err := t.matching(query)
		if err == nil && len(entries) == 0 && len(query.GetMatch()) > 0 {
			return status.Errorf(codes.NotFound, "table %s has no such entry", t.Name)
		}
		s.eachState(entries, func(entry engine.Entry, state entryState) {
			visit(t.withKey(&p4v1.TableEntry{}, entry), &state.State)
		})
		return err
	})
}

func (s *Switch) readDirectCounters(query *p4v1.DirectCounterEntry, emit func(*p4v1.Entity)) error {
	return s.readDirect(directCounter, query.GetTableEntry(), func(key *p4v1.TableEntry, state *engine.State) {
		entry := &p4v1.DirectCounterEntry{TableEntry: key, Data: formatCount(state.Count)}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_DirectCounterEntry{DirectCounterEntry: entry}})
	})
}

func (s *Switch) readDirectMeters(query *p4v1.DirectMeterEntry, emit func(*p4v1.Entity)) error {
	if query.GetCounterData() != nil {
		return errColourCounters
	}
	return s.readDirect(directMeter, query.GetTableEntry(), func(key *p4v1.TableEntry, state *engine.State) {
		entry := &p4v1.DirectMeterEntry{TableEntry: key, Config: formatRates(&state.Meter)}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_DirectMeterEntry{DirectMeterEntry: entry}})
	})
}
