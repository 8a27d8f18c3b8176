package engine

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Few slots and operations make for many repeats, and many results that have gone stale.
func TestOptimizingChangesNoResult(t *testing.T) {
	const variables = 4
	pipeline, shorter := &Pipeline{slots: new([maxSlots]uint64)}, 0
	for seed := range uint64(3000) {
		a := &author{Rand: rand.New(rand.NewPCG(seed, 11))}
		c := &compiler{builder: builder{slots: variables, constants: map[slot]uint64{}, interned: map[uint64]slot{}}}
		variable := func() slot { return slot(a.IntN(variables)) }
		operand := func() slot { return pick(a, 0, 1, variable(), variable(), c.constant(3).slot) }
		blocks := []*block{newBlock()}
		for range 5 {
			b := newBlock()
			for range a.IntN(6) {
				b.steps = append(b.steps, step{insn: insn{op: pick(a, opAdd, opAdd, opSub, opMove), dst: variable(), a: operand(), b: operand(), imm: 0xff}})
			}
			b.last.insn = insn{op: pick(a, opLess, opEqual), a: operand(), b: operand()}
			b.then, b.otherwise = blocks[len(blocks)-1], pick(a, blocks...)
			blocks = append(blocks, b)
		}
		entry, program := blocks[len(blocks)-1], &Program{}
		plain := program.assemble(entry)
		c.optimize(entry, []slot{0, 1, 2, 3})
		optimized := program.assemble(entry)
		if len(program.code)-optimized < optimized {
			shorter++
		}
		for s, n := range c.constants {
			pipeline.slots[s] = n
		}
		for range 8 {
			inputs := []uint64{a.Uint64N(256), a.Uint64N(256), a.Uint64N(4), a.Uint64N(4)}
			run := func(start int) []uint64 {
				copy(pipeline.slots[:], inputs)
				pipeline.interpret(program.code, start, nil)
				return slices.Clone(pipeline.slots[:variables])
			}
			require.Equal(t, run(plain), run(optimized), "seed %d", seed)
		}
	}
	require.Greater(t, shorter, 1500, "most have something to remove")
}
