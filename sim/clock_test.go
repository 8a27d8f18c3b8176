package sim

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type actorFunc func(time.Duration) time.Duration

func (f actorFunc) wake(now time.Duration) time.Duration { return f(now) }

func TestTheClockAlwaysRingsTheEarliestAlarm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var c clock
	var due []time.Duration
	var add func(at time.Duration)
	add = func(at time.Duration) {
		id := len(due)
		due = append(due, at)
		c.add(actorFunc(func(now time.Duration) time.Duration {
			require.Equal(t, slices.Min(due), now)
			require.Equal(t, due[id], now)
			other, sooner := random.IntN(len(due)), now+time.Duration(random.IntN(50))
			c.wakeBy(alarm(other), sooner)
			due[other] = min(due[other], sooner)
			if random.IntN(50) == 0 {
				add([]time.Duration{now, now + 7, never}[random.IntN(3)])
			}
			due[id] = now + time.Duration(random.IntN(100))
			return due[id]
		}), at)
	}
	add(0)
	for range 10_000 {
		c.ring()
	}
	require.Greater(t, len(due), 100)
}
