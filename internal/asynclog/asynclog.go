// Package asynclog provides a logger that never blocks, so that a program keeps running when nobody reads its
// stderr.
package asynclog

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// backlog is the most records that wait to be written. Further ones are counted and dropped.
const backlog = 4096

// New returns a logger that never blocks, and writes to inner in order.
func New(inner *slog.Logger) *slog.Logger {
	if _, ok := inner.Handler().(handler); ok {
		return inner
	}
	return slog.New(handler{inner.Handler(), &queue{root: inner.Handler()}})
}

// Flush waits until a logger from New has written everything, but for half a second at most.
func Flush(log *slog.Logger) {
	q := log.Handler().(handler).queue
	for start := time.Now(); q.busy() && time.Since(start) < time.Second/2; {
		time.Sleep(time.Millisecond)
	}
}

type handler struct {
	slog.Handler
	queue *queue
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.queue}
}

func (h handler) Handle(_ context.Context, record slog.Record) error {
	q := h.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) >= backlog {
		q.dropped++
		return nil
	}
	q.waiting = append(q.waiting, entry{h.Handler, record.Clone()})
	if len(q.waiting) == 1 {
		go q.drain()
	}
	return nil
}

// queue has a goroutine only while it is not empty. The record being written stays at its head.
type queue struct {
	root    slog.Handler
	mu      sync.Mutex
	waiting []entry
	dropped int
}

type entry struct {
	to     slog.Handler
	record slog.Record
}

func (q *queue) busy() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting) > 0
}

func (q *queue) drain() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 0 {
		next := q.waiting[0]
		q.mu.Unlock()
		_ = next.to.Handle(context.Background(), next.record) // There is nowhere to report a failure.
		q.mu.Lock()
		q.waiting = q.waiting[1:]
		if q.dropped > 0 {
			notice := slog.NewRecord(time.Now(), slog.LevelWarn, "the log was not being read, and lost lines", 0)
			notice.Add("lines", q.dropped)
			q.waiting, q.dropped = append(q.waiting, entry{q.root, notice}), 0
		}
	}
}
