package driver

import (
	"context"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

const (
	// pieceTime is how long counters are read after each tick: a quarter of the default period.
	pieceTime = 4 * time.Millisecond
	// tickWait is how long to wait for a tick before reading on without regard to ticks.
	tickWait = 50 * time.Millisecond
)

// readBetweenTicks is Read for counters behind Stratum. Stratum blocks writes during a Read, and syncs a whole
// array from the chip for each cell, so one Read of a port's counters could outlast the watchdog. Reading one
// cell at a time, just after p' is written, delays a tick by one sync at most.
func (d *Device) readBetweenTicks(ctx context.Context, queries ...*p4v1.Entity) (reply []*p4v1.Entity, err error) {
	ticking := true
	var pieceEnd time.Time
	for _, query := range queries {
		if ticking && time.Now().After(pieceEnd) {
			ticking = d.awaitStore(ctx)
			pieceEnd = time.Now().Add(pieceTime)
		}
		found, err := d.Read(ctx, query)
		if err != nil {
			return nil, err
		}
		reply = append(reply, found...)
	}
	return reply, nil
}

// awaitStore reports whether a Store ends within tickWait.
func (d *Device) awaitStore(ctx context.Context) bool {
	select {
	case <-d.stored:
		return true
	case <-time.After(tickWait):
	case <-ctx.Done():
	}
	return false
}
