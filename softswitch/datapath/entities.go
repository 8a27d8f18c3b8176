package datapath

import (
	"fmt"
	"maps"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// entities is the pipeline's state under its P4Info ids.
type entities struct {
	tables              map[uint32]*table
	registers           map[uint32]*array[uint64]
	counters            map[uint32]*array[engine.Count]
	packetOut, packetIn controllerHeader
}

// bind fails if the P4Info describes something that the program lacks.
func (s *Switch) bind(info *configv1.P4Info) error {
	s.entities = entities{
		tables: map[uint32]*table{}, registers: map[uint32]*array[uint64]{}, counters: map[uint32]*array[engine.Count]{},
	}
	for _, t := range info.GetTables() {
		bound, err := bindTable(t, info.GetActions(), s.pipeline.Table(t.GetPreamble().GetName()))
		if err != nil {
			return err
		}
		s.tables[t.GetPreamble().GetId()] = bound
	}
	for _, r := range info.GetRegisters() {
		cells, width := s.pipeline.Register(r.GetPreamble().GetName())
		if cells == nil {
			return mismatch("register", r.GetPreamble().GetName())
		}
		s.registers[r.GetPreamble().GetId()] = &array[uint64]{preamble: r.GetPreamble(), cells: cells, width: width}
	}
	for _, c := range info.GetCounters() {
		cells := s.pipeline.Counter(c.GetPreamble().GetName())
		if cells == nil {
			return mismatch("counter", c.GetPreamble().GetName())
		}
		s.counters[c.GetPreamble().GetId()] = &array[engine.Count]{preamble: c.GetPreamble(), cells: cells}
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
		return each(s.tables, "table", entity.TableEntry.GetTableId(), func(t *table) error { return t.read(entity.TableEntry, emit) })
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

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

func find[T any](objects map[uint32]*T, kind string, id uint32) (*T, error) {
	if object := objects[id]; object != nil {
		return object, nil
	}
	if id == 0 {
		return nil, invalid("the %s id is not set", kind)
	}
	return nil, status.Errorf(codes.NotFound, "there is no %s with id %d", kind, id)
}

// each visits the object with that id, or all of them for id 0.
func each[T any](objects map[uint32]*T, kind string, id uint32, visit func(*T) error) error {
	if id != 0 {
		object, err := find(objects, kind, id)
		if err != nil {
			return err
		}
		return visit(object)
	}
	for _, id := range slices.Sorted(maps.Keys(objects)) {
		if err := visit(objects[id]); err != nil {
			return err
		}
	}
	return nil
}
