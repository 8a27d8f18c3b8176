// Package ring is a first-in, first-out queue that allocates only to grow.
package ring

// Ring is ready to use as its zero value.
type Ring[T any] struct {
	// items has a length that is a power of two.
	items       []T
	head, count int
}

// Len returns the number of items.
func (r *Ring[T]) Len() int { return r.count }

// Push adds an item at the back.
func (r *Ring[T]) Push(item T) { *r.Extend() = item }

// Extend adds an item at the back and returns it, uncleared, for the caller to fill in.
func (r *Ring[T]) Extend() *T {
	if r.count == len(r.items) {
		r.grow()
	}
	r.count++
	return &r.items[(r.head+r.count-1)&(len(r.items)-1)]
}

// Front returns the oldest item of a ring that is not empty. It stays valid,
// also after Pop, until the next Push.
func (r *Ring[T]) Front() *T { return &r.items[r.head] }

// Pop removes the oldest item of a ring that is not empty.
func (r *Ring[T]) Pop() {
	r.head = (r.head + 1) & (len(r.items) - 1)
	r.count--
}

func (r *Ring[T]) grow() {
	items := make([]T, max(2*len(r.items), 4))
	copied := copy(items, r.items[r.head:])
	copy(items[copied:], r.items[:r.head])
	r.items, r.head = items, 0
}
