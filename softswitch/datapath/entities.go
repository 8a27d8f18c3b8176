package datapath

import (
	"fmt"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// entities is the pipeline's state under its P4Info ids.
type entities struct {
	tables              []*table
	registers           []*array[uint64]
	counters            []*array[engine.Count]
	packetOut, packetIn controllerHeader
}

// bind fails if the P4Info describes something that the program lacks.
func (s *Switch) bind(info *configv1.P4Info) error {
	for _, t := range info.GetTables() {
		bound, err := bindTable(t, info.GetActions(), s.pipeline.Table(t.GetPreamble().GetName()))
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
		s.registers = append(s.registers, &array[uint64]{preamble: r.GetPreamble(), cells: cells, width: width})
	}
	for _, c := range info.GetCounters() {
		cells := s.pipeline.Counter(c.GetPreamble().GetName())
		if cells == nil {
			return mismatch("counter", c.GetPreamble().GetName())
		}
		s.counters = append(s.counters, &array[engine.Count]{preamble: c.GetPreamble(), cells: cells})
	}
	return s.bindControllerHeaders(info)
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
		return s.writeSession(kind, entity.PacketReplicationEngineEntry.GetCloneSessionEntry())
	}
	return notServed(update.GetEntity())
}

// Read emits the entities that match a P4Runtime query. Errors are gRPC statuses.
func (s *Switch) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	switch entity := query.GetEntity().(type) {
	case *p4v1.Entity_RegisterEntry:
		return s.readRegisters(entity.RegisterEntry, emit)
	case *p4v1.Entity_CounterEntry:
		return s.readCounters(entity.CounterEntry, emit)
	case *p4v1.Entity_TableEntry:
		return p4entity.Each(s.tables, "table", entity.TableEntry.GetTableId(), func(t *table) error { return t.read(entity.TableEntry, emit) })
	case *p4v1.Entity_PacketReplicationEngineEntry:
		return s.readSessions(entity.PacketReplicationEngineEntry.GetCloneSessionEntry(), emit)
	}
	return notServed(query)
}

func notServed(entity *p4v1.Entity) error {
	if entity.GetEntity() == nil {
		return invalid("the entity is empty")
	}
	return status.Error(codes.Unimplemented, "only tables, registers, counters and clone sessions are served")
}

var invalid = p4entity.Invalid
