package sim

import (
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/cc"
)

const never = cc.Never

// An actor does whatever is due and returns when it next has something to do.
// It must bear being woken early.
type actor interface {
	wake(now time.Duration) (next time.Duration)
}

// alarm is an actor's place in the clock.
type alarm int32

// clock is a binary heap with one entry for each actor, busy or not. An alarm is
// only ever brought forward: one that should move back, as a retransmission
// timer does at every Ack, just rings early. Most packets so cost no heap work.
type clock struct {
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
	c.actors = append(c.actors, a)
	c.positions = append(c.positions, int32(len(c.heap)))
	c.heap = append(c.heap, entry{never, id})
	c.wakeBy(id, at)
	return id
}

// wakeBy makes an alarm ring no later than at.
func (c *clock) wakeBy(id alarm, at time.Duration) {
	if position := c.positions[id]; at < c.heap[position].at {
		c.up(position, entry{at, id})
	}
}

func (c *clock) next() time.Duration { return c.heap[0].at }

// ring wakes the earliest actor. Alarms that it sets are not before now, so it
// is still at the top afterwards.
func (c *clock) ring() {
	top := c.heap[0]
	top.at = c.actors[top.alarm].wake(top.at)
	c.down(top)
}

func (c *clock) up(position int32, e entry) {
	for position > 0 {
		parent := (position - 1) / 2
		if c.heap[parent].at <= e.at {
			break
		}
		c.place(position, c.heap[parent])
		position = parent
	}
	c.place(position, e)
}

func (c *clock) down(e entry) {
	position, size := int32(0), int32(len(c.heap))
	for child := int32(1); child < size; child = 2*position + 1 {
		if child+1 < size && c.heap[child+1].at < c.heap[child].at {
			child++
		}
		if e.at <= c.heap[child].at {
			break
		}
		c.place(position, c.heap[child])
		position = child
	}
	c.place(position, e)
}

func (c *clock) place(position int32, e entry) {
	c.heap[position], c.positions[e.alarm] = e, position
}
