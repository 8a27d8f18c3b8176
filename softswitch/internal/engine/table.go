package engine

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
)

// Errors of a table's methods.
var (
	ErrExists   = errors.New("the entry exists already")
	ErrNotFound = errors.New("there is no such entry")
	ErrFull     = errors.New("the table is full")
)

// MatchKind is how a key is compared.
type MatchKind int

// The match kinds. p4c writes optional as ternary.
const (
	Exact MatchKind = iota
	LPM
	Ternary
	Range
)

var matchKinds = map[string]MatchKind{"exact": Exact, "lpm": LPM, "ternary": Ternary, "optional": Ternary, "range": Range}

// Key is one field of a table's key.
type Key struct {
	Name  string
	Width int
	Kind  MatchKind
}

// Prefix returns the mask of the key's first length bits.
func (k Key) Prefix(length int) *big.Int {
	one := big.NewInt(1)
	mask := new(big.Int).Lsh(one, uint(length))
	return mask.Lsh(mask.Sub(mask, one), uint(k.Width-length))
}

// Action is an action that a table may choose.
type Action struct {
	Name   string
	Params []Param
}

// Param is a parameter of an action.
type Param struct {
	Name  string
	Width int
}

// TableSpec is a table as the program declares it.
type TableSpec struct {
	Name    string
	Size    int
	Keys    []Key
	Actions []Action
	Default Call
	// It has a direct counter, a direct meter, idle time-outs, an action profile.
	Counted, Metered, Ages, Indirect bool

	meterInBytes bool
	colour       slot // from the direct meter
	initial      []Entry
	results      int    // the words in every outcome
	args         []slot // the key's words: fields in order, each least significant first
}

// Prioritized tells whether entries may overlap, and so need a priority.
func (t *TableSpec) Prioritized() bool {
	return slices.ContainsFunc(t.Keys, func(k Key) bool { return k.Kind >= Ternary })
}

// Match is a value and a mask or, for a range key, the two ends.
type Match struct{ Value, Other *big.Int }

// Call is an index into TableSpec.Actions, with its arguments.
type Call struct {
	Action int
	Params []*big.Int
}

// Entry is a row of a table. Of several that match, the highest priority wins, then
// the longest prefix.
type Entry struct {
	Match    []Match
	Priority int
	Call
	Choice *Choice // in place of Call, in an indirect table
	State  *State  // the table makes one if it needs one
	Note   any     // the caller's
}

func (e Entry) identity() string {
	var id strings.Builder
	for _, m := range e.Match {
		fmt.Fprintf(&id, "%x/%x,", m.Value, m.Other)
	}
	fmt.Fprint(&id, e.Priority)
	return id.String()
}

// Table is a table's contents.
type Table struct {
	*TableSpec
	entries  map[string]*row
	fallback Entry
	miss     *outcome
	index    index
	recent   [2]recent // the latest first
}

// recent caches the outcome of a look-up, which holds for the packed keys from low to low + span.
// Machine code tries the latest before it returns to Go for a search. A table keeps two, so
// that two flows whose packets alternate both hit the cache.
type recent struct {
	low, span uint64
	outcome   *outcome // nil if there is none
}

func newTable(spec *TableSpec) *Table {
	t := &Table{TableSpec: spec, entries: map[string]*row{}, index: newIndex(spec)}
	t.SetDefault(Entry{Call: spec.Default})
	for _, entry := range slices.Backward(spec.initial) {
		t.put(entry)
	}
	return t
}

// SetDefault sets what a miss does.
func (t *Table) SetDefault(entry Entry) {
	t.miss = t.outcomeOf(&entry, 0)
	t.fallback, t.recent = entry, [2]recent{}
}

// CurrentDefault returns what a miss does.
func (t *Table) CurrentDefault() Entry { return t.fallback }

// Len returns the number of entries.
func (t *Table) Len() int { return len(t.entries) }

// Each visits the entries in no order.
func (t *Table) Each(visit func(*Entry)) {
	for _, r := range t.entries {
		visit(&r.Entry)
	}
}

// Insert adds an entry.
func (t *Table) Insert(entry Entry) error {
	if t.entries[entry.identity()] != nil {
		return ErrExists
	}
	if len(t.entries) >= t.Size {
		return ErrFull
	}
	t.put(entry)
	return nil
}

// Modify replaces the entry with the same match and priority.
func (t *Table) Modify(entry Entry) error {
	if t.entries[entry.identity()] == nil {
		return ErrNotFound
	}
	t.put(entry)
	return nil
}

// Delete removes the entry with the same match and priority.
func (t *Table) Delete(entry Entry) error {
	id := entry.identity()
	old := t.entries[id]
	if old == nil {
		return ErrNotFound
	}
	delete(t.entries, id)
	t.recent = [2]recent{}
	t.index.set(old, nil)
	return nil
}

// Get returns the entry with the same match and priority.
func (t *Table) Get(like Entry) (Entry, bool) {
	found := t.entries[like.identity()]
	if found != nil {
		return found.Entry, true
	}
	return Entry{}, false
}

// Entries lists the table in a stable order.
func (t *Table) Entries() []Entry {
	var all []Entry
	for _, id := range slices.Sorted(maps.Keys(t.entries)) {
		all = append(all, t.entries[id].Entry)
	}
	return all
}

func (t *Table) put(entry Entry) {
	result := t.outcomeOf(&entry, 1)
	r := newRow(t.TableSpec, entry, result)
	t.entries[entry.identity()] = r
	t.recent = [2]recent{}
	t.index.set(r, r.outcome)
}

// outcome is a call as the machine takes it.
type outcome struct {
	action uint64
	words  []uint64 // the hit flag, then the parameters
	state  *State
	choice *Choice
}

func (t *Table) outcomeOf(entry *Entry, hit uint64) *outcome {
	if entry.State == nil && t.Stateful() {
		entry.State = &State{}
	}
	if entry.Choice != nil {
		return &outcome{state: entry.State, choice: entry.Choice}
	}
	o := t.outcome(entry.Call, hit)
	o.state = entry.State
	return o
}

func (t *Table) outcome(call Call, hit uint64) *outcome {
	o := &outcome{action: uint64(call.Action), words: append(make([]uint64, 0, t.results), hit)}
	for i, param := range t.Actions[call.Action].Params {
		o.words = append(o.words, fitted(call.Params[i], param.Width)...)
	}
	o.words = o.words[:max(len(o.words), t.results)]
	return o
}

// fitted splits a number into the words of a field of the given width.
func fitted(number *big.Int, width int) []uint64 {
	widths := wordWidths(width)
	words := bigWords(number, len(widths))
	words[len(words)-1] &= ones(widths[len(widths)-1])
	return words
}
