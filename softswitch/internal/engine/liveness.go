package engine

import (
	"slices"
)

// slotSet is a bit for each slot.
type slotSet []uint64

func (set slotSet) has(s slot) bool { return set[s/64]>>(s%64)&1 != 0 }
func (set slotSet) add(s slot)      { set[s/64] |= 1 << (s % 64) }
func (set slotSet) remove(s slot)   { set[s/64] &^= 1 << (s % 64) }

// needed tells whether s has an effect or writes a live slot.
func (set slotSet) needed(s *step) bool {
	if !s.op.hasResult() {
		return true
	}
	live := false
	s.eachResult(func(written slot) { live = live || set.has(written) })
	return live && (s.op != opMove || s.a != s.dst)
}

// stepBack turns the slots live after s into those live before it.
func (set slotSet) stepBack(s *step) {
	s.eachResult(set.remove)
	s.eachOperand(func(read *slot) { set.add(*read) })
}

// removeDeadSteps drops the steps whose results nobody reads, and returns the slots live at entry.
func (c *compiler) removeDeadSteps(entry *block, liveOut []slot) []slot {
	order := reversePostorder(entry)
	liveIn := map[*block]slotSet{}
	// walk goes backwards through a block, and returns what is live before it.
	walk := func(b *block, keep func(*step, slotSet)) slotSet {
		live := make(slotSet, c.slots/64+1)
		if b.last.op == opHalt {
			for _, s := range liveOut {
				live.add(s)
			}
		}
		for _, next := range b.successors() {
			for i, word := range liveIn[next] {
				live[i] |= word
			}
		}
		live.stepBack(&b.last)
		for i := len(b.steps) - 1; i >= 0; i-- {
			s := &b.steps[i]
			if live.needed(s) {
				keep(s, live)
				live.stepBack(s)
			}
		}
		return live
	}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(order) {
			live := walk(b, func(*step, slotSet) {})
			changed = changed || !slices.Equal(live, liveIn[b])
			liveIn[b] = live
		}
	}
	for _, b := range order {
		var kept []step
		walk(b, func(s *step, _ slotSet) { kept = append(kept, *s) })
		slices.Reverse(kept)
		b.steps = kept
	}
	var inputs []slot
	for s := range c.slots {
		if liveIn[entry].has(slot(s)) {
			inputs = append(inputs, slot(s))
		}
	}
	return inputs
}
