package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/pi2-aqm/pi2/hw"
)

const (
	boardPollInterval = 2 * time.Second
	// Under traffic the counts change at every poll.
	boardCountsInterval = time.Minute
)

// boardWatcher prints the status of the board around a core, when it changes. For any other core it prints nothing.
type boardWatcher struct {
	number uint32
	core   *hw.Core
	log    io.Writer

	state, counts string // as last printed
	printed       time.Time
}

func (w *boardWatcher) report() error {
	state, counts, err := w.core.BoardStatus()
	if err == nil && (state != w.state || counts != w.counts && time.Since(w.printed) >= boardCountsInterval) {
		fmt.Fprintf(w.log, "port %d: %s\nport %[1]d: %[3]s\n", w.number, state, counts)
		w.state, w.counts, w.printed = state, counts, time.Now()
	}
	return err
}

func watchBoards(ctx context.Context, boards []*boardWatcher) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(boardPollInterval):
		}
		for _, board := range boards {
			_ = board.report() // The agent itself reports a core that is lost.
		}
	}
}
