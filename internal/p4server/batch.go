package p4server

import p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

// Batcher is a device that is given each request whole, in place of one call of Read or Write
// for each item. It suits a device behind a slow link.
type Batcher interface {
	// ReadBatch answers all of the queries or none.
	ReadBatch(queries []*p4v1.Entity) ([]*p4v1.Entity, error)
	// WriteBatch returns the outcome of each update.
	WriteBatch(updates []*p4v1.Update) []error
}

func writeAll(target Entities, updates []*p4v1.Update) error {
	if batcher, ok := target.(Batcher); ok {
		return batch(batcher.WriteBatch(updates), func(outcome error) error { return outcome })
	}
	return batch(updates, target.Write)
}
