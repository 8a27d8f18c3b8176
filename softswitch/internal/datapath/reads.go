package datapath

import (
	"time"

	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// A P4Runtime read can run while packets are forwarded. Only Write changes tables and groups, so a read takes
// Switch.Live just to copy what packets change: cells, and the counters, meters and hit times of entries.

// liveChunk is how many values a read copies each time that it holds Switch.Live.
const liveChunk = 256

// noLock is Switch.Live for a driver that never reads beside forwarding.
type noLock struct{}

func (noLock) Lock()   {}
func (noLock) Unlock() {}

// eachLive visits copies of count values. Only get runs under the lock.
func eachLive[T any](s *Switch, count int, get func(i int) T, visit func(i int, value T)) {
	values := make([]T, min(count, liveChunk))
	for first := 0; first < count; first += liveChunk {
		values = values[:min(count-first, liveChunk)]
		s.Live.Lock()
		for i := range values {
			values[i] = get(first + i)
		}
		s.Live.Unlock()
		for i, value := range values {
			visit(first+i, value)
		}
	}
}

// entryState is a copy of an entry's state, with the time since its last hit.
type entryState struct {
	engine.State
	idle time.Duration
}

func (s *Switch) eachState(entries []engine.Entry, visit func(engine.Entry, entryState)) {
	get := func(i int) entryState {
		state := entries[i].State
		if state == nil {
			return entryState{}
		}
		return entryState{*state, s.Now - state.LastHit}
	}
	eachLive(s, len(entries), get, func(i int, state entryState) { visit(entries[i], state) })
}
