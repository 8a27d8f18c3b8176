package board

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// forget clears the record of frames, once all have been judged.
func (c *card) forget() {
	c.sent, c.arrived, c.left = [2][][]byte{}, [2][]time.Duration{}, [2][]burst{}
}

func TestEitherPortFollowsItsLinkFromSpeedToSpeed(t *testing.T) {
	c := newCard(t, 1)
	for _, speeds := range [][2]int{{1000, 100}, {100, 100}, {100, 1000}, {10, 10}, {1000, 1000}} {
		lengths := []int{60, 61, 62, 63, 1514}
		if speeds[0] == 10 {
			lengths = lengths[:2]
		}
		for port, speed := range speeds {
			c.setLink(port, speed)
		}
		for i, length := range lengths {
			c.send(0, 1000, length, uint8(i%2))
			c.send(1, 1000, length, notECT)
		}
		c.finish()
		assert.Len(t, c.passed(0), len(lengths), speeds)
		assert.Len(t, c.passed(1), len(lengths), speeds)
		state, _ := c.status()
		assert.Contains(t, state, fmt.Sprintf("input: %d Mb/s; output: %d Mb/s", speeds[0], speeds[1]))
		c.forget()
	}
	c.tell("link 1 0")
	state, _ := c.status()
	assert.Contains(t, state, "output: no link")
}

func TestTheOutputRunsAtTheLowerOfTheShapersRateAndTheLinks(t *testing.T) {
	for shaped, want := range map[int]float64{95: 95, 400: 100} {
		c := newCard(t, 1)
		c.setLink(1, 100)
		c.shape(shaped)
		c.stream(0, 1000, 150*us, []int{300}, notECT, ect1)
		c.finish()
		out := c.passed(0)
		require.Len(t, out, len(c.sent[0]))
		assert.InEpsilon(t, want, mbps(out[1:]), 0.005)
		assert.Positive(t, marks(out), "the queue is in the core, where the step sees it")
		state, _ := c.status()
		assert.Equal(t, shaped > 100, strings.Contains(state, "the link sets the pace"), state)
	}
}

func TestAChangeOfSpeedUnderTrafficCostsOnlyWhatLeavesWithoutALink(t *testing.T) {
	c := newCard(t, 1)
	for _, speed := range []int{100, 1000} {
		c.stream(0, 1000, 150*us, []int{300}, notECT, ect1)
		c.run(50 * us)
		c.tell("link 1 0")
		c.run(us)
		before := len(c.passed(0))
		c.left[1] = nil
		c.setLink(1, speed)
		c.finish()
		// At the shaper's rate, up to five frames start in the 26 us of the change. One more was leaving.
		assert.GreaterOrEqual(t, before+len(c.passed(0)), len(c.sent[0])-6)
		c.forget()
	}
}
