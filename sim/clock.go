package sim

import (
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/cc"
)

const never = cc.Never

// An actor does whatever is due and returns when it next has something to do.
// It may be woken before that time, and must then do nothing.
type actor interface {
	wake(now time.Duration) (next time.Duration)
}

// alarm is an actor's place in the clock.
type alarm int32

// arity is the number of children in the clock's heap: one cache line of entries.
const arity = 4

// clock is the event queue: a min-heap with one entry for each actor, busy or not. Others can
// only make an actor's alarm earlier. An alarm that should be later, as a retransmission timer
// should after every Ack, rings early and is then set again. So most packets cost no heap work.
type clock struct {
	// heap is padded with entries that never ring, so that children come in full sets.
	heap      []entry
	positions []int32
	actors    []actor
}

type entry struct {
	at    time.Duration
	alarm alarm
}

func (c *clock) add(a actor, at time.Duration) alarm {
	id := alarm(len(c.actors))
	for len(c.heap) < int(id)+arity {
		c.heap = append(c.heap, entry{at: never})
	}
	c.actors, c.positions = append(c.actors, a), append(c.positions, 0)
	c.up(int(id), entry{at, id})
	return id
}

// wakeBy makes an alarm ring no later than at.
func (c *clock) wakeBy(id alarm, at time.Duration) {
	position := int(c.positions[id])
	if at < c.heap[position].at {
		c.up(position, entry{at, id})
	}
}

func (c *clock) next() time.Duration { return c.heap[0].at }

// ring wakes the earliest actor and sets its next alarm. No alarm is set before the present
// time, so the actor's entry is still at the top of the heap when it returns.
func (c *clock) ring() {
	top := c.heap[0]
	top.at = c.actors[top.alarm].wake(top.at)
	c.down(top)
}

func (c *clock) up(position int, e entry) {
	for position > 0 {
		parent := (position - 1) / arity
		if c.heap[parent].at <= e.at {
			break
		}
		c.place(position, c.heap[parent])
		position = parent
	}
	c.place(position, e)
}

func (c *clock) down(e entry) {
	position := 0
	for first := 1; first < len(c.actors); first = arity*position + 1 {
		child := first + earliest((*[arity]entry)(c.heap[first:]))
		if e.at <= c.heap[child].at {
			break
		}
		c.place(position, c.heap[child])
		position = child
	}
	c.place(position, e)
}

// earliest returns the index of the earliest of four entries. It has no branches, which the
// processor could not predict when there are many flows.
func earliest(e *[arity]entry) int {
	left, right := isBefore(e[1].at, e[0].at), 2+isBefore(e[3].at, e[2].at)
	return left + (right-left)*isBefore(min(e[2].at, e[3].at), min(e[0].at, e[1].at))
}

// isBefore returns 1 or 0. Times are never negative, so the difference cannot overflow.
func isBefore(a, b time.Duration) int { return int(uint64(a-b) >> 63) }

func (c *clock) place(position int, e entry) {
	c.heap[position], c.positions[e.alarm] = e, int32(position)
}
