package p4bytes

import p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

// Cell returns the entity for one cell of a register, with a copy of its word unless that is nil.
// All its parts share one allocation, because a controller moves thousands of cells a tick.
func Cell(register uint32, index int64, word []byte) *p4v1.Entity {
	type query struct {
		entity  p4v1.Entity
		wrapper p4v1.Entity_RegisterEntry
		entry   p4v1.RegisterEntry
		index   p4v1.Index
	}
	var q *query
	if word == nil {
		q = &query{}
	} else {
		full := &struct {
			query
			data p4v1.P4Data
			bits p4v1.P4Data_Bitstring
			room [8]byte
		}{}
		q, full.entry.Data, full.data.Data, full.bits.Bitstring = &full.query, &full.data, &full.bits, append(full.room[:0], word...)
	}
	q.entity.Entity, q.wrapper.RegisterEntry = &q.wrapper, &q.entry
	q.entry.RegisterId, q.entry.Index, q.index.Index = register, &q.index, index
	return &q.entity
}
