package rtlmodel

import (
	"sync"
	"time"
)

// Live is a model whose clock follows the wall's, for use by many goroutines.
type Live struct {
	mu    sync.Mutex
	model *Model
	reset time.Time
}

// NewLive takes over a model.
func NewLive(model *Model) *Live {
	return &Live{model: model, reset: time.Now().Add(-model.Now().Time())}
}

// Do lends the model to use, whose calls take effect at the present time.
func (l *Live) Do(use func(*Model) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.model.Wait(At(time.Since(l.reset)))
	return use(l.model)
}

// Read32 reads a register now.
func (l *Live) Read32(offset uint32) (value uint32, err error) {
	err = l.Do(func(m *Model) (err error) {
		value, err = m.Read32(offset)
		return err
	})
	return value, err
}

// Write32 writes a register now.
func (l *Live) Write32(offset, value uint32) error {
	return l.Do(func(m *Model) error { return m.Write32(offset, value) })
}

// Reset pulses the core's reset now.
func (l *Live) Reset() error {
	return l.Do(func(m *Model) error {
		l.reset = time.Now()
		return m.Reset()
	})
}

// Close ends the model.
func (l *Live) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.model.Close()
}
