package engine

import (
	"cmp"
	"math/bits"
	"slices"
)

// row is an entry with its match split into the key's words.
type row struct {
	Entry
	outcome *outcome
	tests   []wordTest
	rank    int // among rows of equal priority: the bits that it fixes
}

// wordTest passes a word if low <= word & mask <= high.
type wordTest struct{ mask, low, high uint64 }

func newRow(spec *TableSpec, entry Entry, result *outcome) *row {
	r := &row{Entry: entry, outcome: result}
	for i, key := range spec.Keys {
		values, others := fitted(entry.Match[i].Value, key.Width), fitted(entry.Match[i].Other, key.Width)
		for j, value := range values {
			if key.Kind == Range {
				r.tests = append(r.tests, wordTest{mask: ones(64), low: value, high: others[j]})
			} else {
				r.tests = append(r.tests, wordTest{mask: others[j], low: value, high: value})
				r.rank += bits.OnesCount64(others[j])
			}
		}
	}
	return r
}

func (r *row) matches(s *[maxSlots]uint64, args []slot) bool {
	for i, test := range r.tests {
		if word := s[args[i]] & test.mask; word < test.low || word > test.high {
			return false
		}
	}
	return true
}

// strategy is the fastest way to search that a table's key allows.
type strategy int

const (
	byScan     strategy = iota // any key
	byArray                    // exact, of up to arrayBits
	byHash                     // exact, of up to 64 bits
	byInterval                 // one prefix of up to 64 bits, after any exact fields
)

const arrayBits = 16

// index finds the outcome for a key. All strategies but byScan pack the key into one word.
type index struct {
	strategy strategy
	widths   []int
	array    []*outcome
	hash     map[uint64]*outcome

	rows     map[string]*row
	stale    bool // the two views below lag behind rows
	ordered  []*row
	starts   []uint64 // each interval runs to the next start
	outcomes []*outcome
}

func newIndex(spec *TableSpec) index {
	x := index{rows: map[string]*row{}, hash: map[uint64]*outcome{}, stale: true}
	for _, key := range spec.Keys {
		x.widths = append(x.widths, key.Width)
	}
	var width int
	if x.strategy, width = strategyFor(spec); x.strategy == byArray {
		x.array = make([]*outcome, 1<<width)
	}
	return x
}

func strategyFor(spec *TableSpec) (chosen strategy, width int) {
	inexact := 0
	for _, key := range spec.Keys {
		width += key.Width
		if key.Kind != Exact {
			inexact++
		}
	}
	switch {
	case width > 64:
	case inexact == 0 && width <= arrayBits:
		chosen = byArray
	case inexact == 0:
		chosen = byHash
	case inexact == 1 && spec.Keys[len(spec.Keys)-1].Kind == LPM:
		chosen = byInterval
	}
	return chosen, width
}

// span returns the lowest and highest packed keys that a row matches.
func (x *index) span(r *row) (low, high uint64) {
	for i, test := range r.tests {
		low = low<<x.widths[i] | test.low
		high = high<<x.widths[i] | test.low | ones(x.widths[i])&^test.mask
	}
	return low, high
}

// set gives a row its outcome, or with nil removes it.
func (x *index) set(r *row, result *outcome) {
	switch x.strategy {
	case byArray:
		key, _ := x.span(r)
		x.array[key] = result
	case byHash:
		key, _ := x.span(r)
		if x.hash[key] = result; result == nil {
			delete(x.hash, key)
		}
	default:
		x.stale = true
		if x.rows[r.identity()] = r; result == nil {
			delete(x.rows, r.identity())
		}
	}
}

// refresh runs on the first look-up after a change, so a batch of writes pays for it once.
func (x *index) refresh() {
	x.stale, x.ordered = false, x.ordered[:0]
	for _, r := range x.rows {
		x.ordered = append(x.ordered, r)
	}
	slices.SortFunc(x.ordered, func(a, b *row) int {
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), cmp.Compare(b.rank, a.rank),
			slices.CompareFunc(a.tests, b.tests, func(s, t wordTest) int {
				return cmp.Or(cmp.Compare(s.low, t.low), cmp.Compare(s.high, t.high), cmp.Compare(s.mask, t.mask))
			}))
	})
	if x.strategy != byInterval {
		return
	}
	x.starts = append(x.starts[:0], 0)
	for _, r := range x.ordered {
		low, high := x.span(r)
		x.starts = append(x.starts, low, high+1)
	}
	slices.Sort(x.starts)
	x.starts = slices.Compact(x.starts)
	x.outcomes = make([]*outcome, len(x.starts))
	// Longer prefixes come later and paint over shorter ones.
	for _, r := range slices.Backward(x.ordered) {
		low, high := x.span(r)
		i, _ := slices.BinarySearch(x.starts, low)
		for ; i < len(x.starts) && x.starts[i] <= high; i++ {
			x.outcomes[i] = r.outcome
		}
	}
}

func (t *Table) find(s *[maxSlots]uint64) *outcome {
	x := &t.index
	key := uint64(0)
	if x.strategy != byScan {
		for i, arg := range t.args {
			key = key<<(x.widths[i]&63) | s[arg]
		}
	}
	found, low, high := (*outcome)(nil), key, key
	switch {
	case len(t.entries) == 0:
		low, high = 0, ones(64)
	case x.strategy == byArray:
		found = x.array[key&uint64(len(x.array)-1)]
	case x.strategy == byHash:
		found = x.hash[key]
	case x.strategy == byInterval:
		found, low, high = x.interval(key)
	default:
		return cmp.Or(x.scan(s, t.args), t.miss)
	}
	t.recent = recent{low, high - low, cmp.Or(found, t.miss)}
	return t.recent.outcome
}

func (x *index) interval(key uint64) (found *outcome, low, high uint64) {
	if x.stale {
		x.refresh()
	}
	// The last start that is not above key; starts[0] is 0.
	first := 0
	for count := len(x.starts); count > 1; count -= count / 2 {
		if x.starts[first+count/2] <= key {
			first += count / 2
		}
	}
	if high = ones(64); first+1 < len(x.starts) {
		high = x.starts[first+1] - 1
	}
	return x.outcomes[first], x.starts[first], high
}

func (x *index) scan(s *[maxSlots]uint64, args []slot) *outcome {
	if x.stale {
		x.refresh()
	}
	for _, r := range x.ordered {
		if r.matches(s, args) {
			return r.outcome
		}
	}
	return nil
}
