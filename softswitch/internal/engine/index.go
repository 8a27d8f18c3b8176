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
		word := s[args[i]] & test.mask
		if word < test.low || word > test.high {
			return false
		}
	}
	return true
}

// strategy is the fastest way to search that a table's key allows.
type strategy int

const (
	byScan   strategy = iota // any key
	byArray                  // exact, of up to arrayBits
	byHash                   // exact, of up to 64 bits
	byPrefix                 // exact but perhaps for a prefix at the end, of any width
)

const arrayBits = 16

// index finds the outcome for a key. No change to it takes longer than a few look-ups
// would, so that writes do not hold up traffic.
type index struct {
	strategy strategy
	words    []keyWord // most significant first
	width    int
	array    []*outcome
	hash     map[uint64]*outcome
	prefixes *prefix
	ordered  []*row // the first that matches wins
}

// keyWord is one of the key's words, by its place in args and tests.
type keyWord struct{ at, width int }

func newIndex(spec *TableSpec) index {
	x := index{hash: map[uint64]*outcome{}}
	for _, key := range spec.Keys {
		first := len(x.words)
		for i, width := range slices.Backward(wordWidths(key.Width)) {
			x.words = append(x.words, keyWord{first + i, width})
		}
	}
	x.strategy, x.width = strategyFor(spec)
	if x.strategy == byArray {
		x.array = make([]*outcome, 1<<x.width)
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
	case inexact == 0 && width <= arrayBits:
		chosen = byArray
	case inexact == 0 && width <= 64:
		chosen = byHash
	case inexact == 0, inexact == 1 && spec.Keys[len(spec.Keys)-1].Kind == LPM:
		chosen = byPrefix
	}
	return chosen, width
}

// set gives a row its outcome, or with nil removes it.
func (x *index) set(r *row, result *outcome) {
	key := uint64(0)
	for _, word := range x.words {
		key = key<<word.width | r.tests[word.at].low
	}
	switch x.strategy {
	case byArray:
		x.array[key] = result
	case byHash:
		x.hash[key] = result
		if result == nil {
			delete(x.hash, key)
		}
	case byPrefix:
		path := make([]uint8, 0, x.width)
		for _, word := range x.words {
			for bit := word.width - 1; bit >= 0; bit-- {
				path = append(path, uint8(r.tests[word.at].low>>bit&1))
			}
		}
		x.prefixes = x.prefixes.with(path[:r.rank], result)
	default:
		at, found := slices.BinarySearchFunc(x.ordered, r, precedence)
		switch {
		case found && result == nil:
			x.ordered = slices.Delete(x.ordered, at, at+1)
		case found:
			x.ordered[at] = r
		case result != nil:
			x.ordered = slices.Insert(x.ordered, at, r)
		}
	}
}

func precedence(a, b *row) int {
	return cmp.Or(cmp.Compare(b.Priority, a.Priority), cmp.Compare(b.rank, a.rank),
		slices.CompareFunc(a.tests, b.tests, func(s, t wordTest) int {
			return cmp.Or(cmp.Compare(s.low, t.low), cmp.Compare(s.high, t.high), cmp.Compare(s.mask, t.mask))
		}))
}

// prefix is a node of a binary trie.
type prefix struct {
	next    [2]*prefix
	outcome *outcome
}

// with sets the outcome at the end of a path, and returns the trie, which is nil if empty.
func (p *prefix) with(path []uint8, result *outcome) *prefix {
	if p == nil {
		p = new(prefix)
	}
	if len(path) == 0 {
		p.outcome = result
	} else {
		p.next[path[0]] = p.next[path[0]].with(path[1:], result)
	}
	if *p == (prefix{}) {
		return nil
	}
	return p
}

func (t *Table) find(s *[maxSlots]uint64) *outcome {
	x := &t.index
	key := uint64(0)
	for _, word := range x.words {
		key = key<<(word.width&63) | s[t.args[word.at]]
	}
	// free has the low bits of the key that the search did not need: any value of them gives the same outcome.
	var free uint64
	var found *outcome
	other := t.recent[1]
	switch {
	case other.outcome != nil && key-other.low <= other.span:
		t.recent = [2]recent{other, t.recent[0]}
		return other.outcome
	case len(t.entries) == 0:
		t.recent[0] = recent{0, ones(64), t.miss}
		return t.miss
	case x.strategy == byArray:
		found = x.array[key&uint64(len(x.array)-1)]
	case x.strategy == byHash:
		found = x.hash[key]
	case x.strategy == byPrefix:
		var depth int
		found, depth = x.longest(s, t.args)
		free = ones(x.width - depth)
	default:
		found = x.scan(s, t.args)
	}
	found = cmp.Or(found, t.miss)
	if x.strategy.packs(x.width) {
		t.recent = [2]recent{{key &^ free, free, found}, t.recent[0]}
	}
	return found
}

// packs tells whether look-ups join the key into one word.
func (s strategy) packs(width int) bool { return s != byScan && width <= 64 }

// longest returns the outcome of the longest prefix, and how many bits it took to know that.
func (x *index) longest(s *[maxSlots]uint64, args []slot) (found *outcome, depth int) {
	p := x.prefixes
	found = p.outcome
	for _, word := range x.words {
		depth += word.width
		for left, value := word.width, s[args[word.at]]<<(64-word.width); left > 0; left, value = left-1, value<<1 {
			next := p.next[value>>63]
			if next == nil {
				if p.next[^value>>63] != nil {
					left--
				}
				return found, depth - left
			}
			p = next
			if p.outcome != nil {
				found = p.outcome
			}
		}
	}
	return found, depth
}

func (x *index) scan(s *[maxSlots]uint64, args []slot) *outcome {
	for _, r := range x.ordered {
		if r.matches(s, args) {
			return r.outcome
		}
	}
	return nil
}
