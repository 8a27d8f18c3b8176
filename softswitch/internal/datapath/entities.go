package datapath

import (
	"cmp"
	"fmt"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// entities is the pipeline's state under its P4Info ids.
type entities struct {
	tables              []*table
	registers           []*array[uint64]
	counters            []*array[engine.Count]
	meters              []*array[engine.Meter]
	profiles            []*profile
	digests             []*digest
	packetOut, packetIn controllerHeader
}

// bind fails if the P4Info describes something that the program lacks.
func (s *Switch) bind(info *configv1.P4Info) error {
	for _, t := range info.GetTables() {
		contents := s.pipeline.Table(t.GetPreamble().GetName())
		// p4c writes the P4Info before it removes unreachable tables. One with no key holds no entries to miss.
		if contents == nil && len(t.GetMatchFields()) == 0 {
			continue
		}
		bound, err := bindTable(t, info.GetActions(), contents)
		if err != nil {
			return err
		}
		s.tables = append(s.tables, bound)
	}
	for _, r := range info.GetRegisters() {
		cells, width := s.pipeline.Register(r.GetPreamble().GetName())
		if cells == nil {
			return mismatch("register", r.GetPreamble().GetName())
		}
		signed := r.GetTypeSpec().GetBitstring().GetInt() != nil && width > 0
		s.registers = append(s.registers, &array[uint64]{preamble: r.GetPreamble(), cells: cells, width: width, signed: signed})
	}
	for _, c := range info.GetCounters() {
		cells := s.pipeline.Counter(c.GetPreamble().GetName())
		if cells == nil {
			return mismatch("counter", c.GetPreamble().GetName())
		}
		s.counters = append(s.counters, &array[engine.Count]{preamble: c.GetPreamble(), cells: cells})
	}
	for _, m := range info.GetMeters() {
		cells := s.pipeline.Meter(m.GetPreamble().GetName())
		if cells == nil {
			return mismatch("meter", m.GetPreamble().GetName())
		}
		s.meters = append(s.meters, &array[engine.Meter]{preamble: m.GetPreamble(), cells: cells})
	}
	s.bindDigests(info)
	return cmp.Or(s.bindProfiles(info), s.bindControllerHeaders(info))
}

func (s *Switch) bindProfiles(info *configv1.P4Info) error {
	for _, described := range info.GetActionProfiles() {
		s.profiles = append(s.profiles, &profile{ActionProfile: described, members: map[uint32]*member{}, groups: map[uint32]*p4v1.ActionProfileGroup{}})
	}
	for _, t := range s.tables {
		p, err := p4entity.Find(s.profiles, "action profile", t.info.GetImplementationId())
		if t.Indirect != (err == nil) {
			return mismatch("the action profile of table", t.Name)
		}
		if t.Indirect {
			t.profile, p.tables = p, append(p.tables, t)
		}
	}
	return nil
}

func mismatch(kind, name string) error {
	return fmt.Errorf("the P4Info does not belong to this program: they disagree on %s %q", kind, name)
}

// Write applies one P4Runtime update. Errors are gRPC statuses.
func (s *Switch) Write(update *p4v1.Update) error {
	kind := update.GetType()
	if kind < p4v1.Update_INSERT || kind > p4v1.Update_DELETE {
		return invalid("update type %v is not valid", kind)
	}
	switch entity := update.GetEntity().GetEntity().(type) {
	case *p4v1.Entity_RegisterEntry:
		return s.writeRegister(kind, entity.RegisterEntry)
	case *p4v1.Entity_CounterEntry:
		return s.writeCounter(kind, entity.CounterEntry)
	case *p4v1.Entity_TableEntry:
		return s.writeTable(kind, entity.TableEntry)
	case *p4v1.Entity_PacketReplicationEngineEntry:
		return s.writeReplication(kind, entity.PacketReplicationEngineEntry)
	case *p4v1.Entity_MeterEntry:
		return s.writeMeter(kind, entity.MeterEntry)
	case *p4v1.Entity_DirectCounterEntry:
		return s.writeDirectCounter(kind, entity.DirectCounterEntry)
	case *p4v1.Entity_DirectMeterEntry:
		return s.writeDirectMeter(kind, entity.DirectMeterEntry)
	case *p4v1.Entity_ActionProfileMember:
		return s.writeMember(kind, entity.ActionProfileMember)
	case *p4v1.Entity_ActionProfileGroup:
		return s.writeGroup(kind, entity.ActionProfileGroup)
	case *p4v1.Entity_DigestEntry:
		return s.writeDigest(kind, entity.DigestEntry)
	case nil:
		return invalid("the entity is empty")
	}
	return p4entity.Unimplemented("value sets and externs are not supported")
}

// Read emits the entities that match a P4Runtime query. Errors are gRPC statuses.
func (s *Switch) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	switch entity := query.GetEntity().(type) {
	case *p4v1.Entity_RegisterEntry:
		return s.readRegisters(entity.RegisterEntry, emit)
	case *p4v1.Entity_CounterEntry:
		return s.readCounters(entity.CounterEntry, emit)
	case *p4v1.Entity_TableEntry:
		return s.readTables(entity.TableEntry, emit)
	case *p4v1.Entity_PacketReplicationEngineEntry:
		return s.readReplication(entity.PacketReplicationEngineEntry, emit)
	case *p4v1.Entity_MeterEntry:
		return s.readMeters(entity.MeterEntry, emit)
	case *p4v1.Entity_DirectCounterEntry:
		return s.readDirectCounters(entity.DirectCounterEntry, emit)
	case *p4v1.Entity_DirectMeterEntry:
		return s.readDirectMeters(entity.DirectMeterEntry, emit)
	case *p4v1.Entity_ActionProfileMember:
		return s.readMembers(entity.ActionProfileMember, emit)
	case *p4v1.Entity_ActionProfileGroup:
		return s.readGroups(entity.ActionProfileGroup, emit)
	case *p4v1.Entity_DigestEntry:
		return s.readDigests(entity.DigestEntry, emit)
	}
	return p4entity.ReadAbsent(query)
}

var invalid = p4entity.Invalid
