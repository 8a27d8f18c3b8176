package binding

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// Tables returns a read request's entities for every entry of the AQM's tables.
func (p *Pipeline) Tables() []*p4v1.Entity {
	var entities []*p4v1.Entity
	for _, t := range p.tables() {
		entities = append(entities, tableEntity(&p4v1.TableEntry{TableId: t.id}))
	}
	return entities
}

func (p *Pipeline) tables() []table {
	if p.dscp == nil {
		return p.portTables
	}
	return append(slices.Clone(p.portTables), *p.dscp)
}

// Reconcile returns the writes that take the installed entries to those of
// ports, and that clear the removed ports. Other ports' entries stay, and so do
// entries that are already right.
//
// A switch may apply a batch in any order, so there are three, some empty, to be
// written in turn: what a pi2_port entry will rely on, those entries, and then
// the removal of what they relied on before.
func (p *Pipeline) Reconcile(installed []*p4v1.Entity, ports []Port, removed []uint32) ([3][]*p4v1.Update, error) {
	const prepare, switchOver, cleanUp = 0, 1, 2
	var batches [3][]*p4v1.Update
	add := func(batch int, kind p4v1.Update_Type, entry *p4v1.TableEntry) {
		if entry.GetTableId() == p.portTables[0].id {
			batch = switchOver
		}
		batches[batch] = append(batches[batch], &p4v1.Update{Type: kind, Entity: tableEntity(entry)})
	}

	owned := map[uint32]bool{}
	for _, port := range ports {
		owned[port.Number] = true
	}
	for _, number := range removed {
		owned[number] = true
	}
	stale := map[string]*p4v1.TableEntry{}
	for _, entity := range installed {
		port, known := p.portOf(entity.GetTableEntry())
		if known && owned[port] {
			stale[matchOf(entity.GetTableEntry())] = entity.GetTableEntry()
		}
	}

	for _, port := range ports {
		entries, err := p.Entries(port)
		if err != nil {
			return batches, err
		}
		for _, entry := range entries {
			old := stale[matchOf(entry)]
			switch {
			case old == nil:
				add(prepare, p4v1.Update_INSERT, entry)
			case actionOf(old) != actionOf(entry):
				add(prepare, p4v1.Update_MODIFY, entry)
			}
			delete(stale, matchOf(entry))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(stale)) {
		add(cleanUp, p4v1.Update_DELETE, &p4v1.TableEntry{TableId: stale[key].GetTableId(), Match: stale[key].GetMatch()})
	}
	return batches, nil
}

func tableEntity(entry *p4v1.TableEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}

// portOf returns the port of an entry in one of the AQM's tables.
func (p *Pipeline) portOf(entry *p4v1.TableEntry) (port uint32, known bool) {
	for _, t := range p.tables() {
		for _, match := range entry.GetMatch() {
			isPort := func(key field) bool { return key.name == "port" && key.id == match.GetFieldId() }
			if t.id == entry.GetTableId() && slices.ContainsFunc(t.keys, isPort) {
				value, err := p4bytes.Uint(match.GetExact().GetValue(), 32)
				return uint32(value), err == nil
			}
		}
	}
	return 0, false
}

// matchOf and actionOf give the same text whatever the order and the padding of
// the fields, which a switch is free to choose. fmt prints a map in key order.
func matchOf(entry *p4v1.TableEntry) string {
	values := map[uint32][]byte{}
	for _, match := range entry.GetMatch() {
		values[match.GetFieldId()] = bytes.TrimLeft(match.GetExact().GetValue(), "\x00")
	}
	return fmt.Sprint(entry.GetTableId(), values)
}

func actionOf(entry *p4v1.TableEntry) string {
	action := entry.GetAction().GetAction()
	values := map[uint32][]byte{}
	for _, param := range action.GetParams() {
		values[param.GetParamId()] = bytes.TrimLeft(param.GetValue(), "\x00")
	}
	return fmt.Sprint(action.GetActionId(), values)
}

// PortsOf returns, in order, the ports that have entries in a reply to Tables.
func (p *Pipeline) PortsOf(installed []*p4v1.Entity) []uint32 {
	var ports []uint32
	for _, entity := range installed {
		port, known := p.portOf(entity.GetTableEntry())
		if known {
			ports = append(ports, port)
		}
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}
