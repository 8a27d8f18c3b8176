package board

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

// status is what pi2 agent would print.
func (c *card) status() (state, counts string) {
	c.Helper()
	if c.core == nil {
		var err error
		c.core, err = hw.Open(c)
		require.NoError(c, err)
	}
	state, counts, err := c.core.BoardStatus()
	require.NoError(c, err)
	return state, counts
}

func TestTheMemoryTestNamesABrokenDataLineAndLStillWorks(t *testing.T) {
	c := powerUp(t, 1, usualBench)
	c.tell("stuck -1 %d", 1<<13)
	c.run(startUp)
	state, _ := c.status()
	assert.Contains(t, state, "SDRAM test FAILED: 512 wrong words, in data bits 0x00002000", "every word of two rows, in one pass of two")

	c.stream(0, 300, 200*us, mixed, notECT, ect1)
	c.finish()
	for _, p := range c.passed(0) {
		require.EqualValues(t, ect1, p.ecn)
	}
	assert.Len(t, c.passed(0), len(c.sent[0])/2)
	assert.Equal(t, len(c.sent[0])-len(c.passed(0)), c.get(reg.DamagedFrames))
}

func TestAWordThatGoesBadCostsOneFrame(t *testing.T) {
	c := newCard(t, 1)
	const wordsPerFrame = 5 + 100/4
	// Each word of the descriptor, and the first and last of the frame.
	words := []int{0, 1, 2, 3, 4, 5, wordsPerFrame - 1}
	for round, word := range words {
		c.tell("stuck %d %d", (3*round+1)*wordsPerFrame+word, 1<<32-1)
		for range 3 {
			c.send(0, 1000, 100, notECT)
		}
		c.finish()
	}
	out := c.passed(0)
	assert.Len(t, out, 2*len(words))
	assert.Empty(t, where(out, func(p passage) bool { return p.number%3 == 1 }))
	_, counts := c.status()
	assert.Contains(t, counts, "7 damaged in the SDRAM")
}

// The usual bench tests only two rows. This one is also the only one with a fixed BAUD.
func TestTheWholeMemoryIsTestedAndAFixedBaudIsKept(t *testing.T) {
	testenv.Long(t)
	c := powerUp(t, 1, func() (string, error) { return compile("-GTEST_ROWS=8192", "-GBAUD=6000000") })
	c.tell("stuck %d 1", 1<<21-1)
	c.run(145 * ms)
	state, _ := c.status()
	assert.Contains(t, state, "FAILED: 1 wrong words, in data bits 0x00000001")
	assert.Empty(t, c.ask(hw.DefaultBaud, request(0, 0)))
}
