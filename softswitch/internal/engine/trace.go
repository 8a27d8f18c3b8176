package engine

import "math/big"

// Lookup is one application of a table to a packet.
type Lookup struct {
	Table  *Table
	Key    []*big.Int
	Hit    bool
	Action string
}

// Trace reports each look-up from now on. It turns machine code off for the pipeline.
func (p *Pipeline) Trace(report func(Lookup)) {
	p.native = nil
	p.trace = func(t *Table, chosen *outcome) {
		lookup, args := Lookup{Table: t, Hit: chosen.words[0] != 0, Action: t.Actions[chosen.action].Name}, t.args
		for _, key := range t.Keys {
			number := new(big.Int)
			for i := range wordWidths(key.Width) {
				word := new(big.Int).SetUint64(p.slots[args[0]])
				number, args = number.Or(number, word.Lsh(word, uint(64*i))), args[1:]
			}
			lookup.Key = append(lookup.Key, number)
		}
		report(lookup)
	}
}
