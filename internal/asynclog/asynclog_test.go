package asynclog

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnUnreadLogKeepsItsFirstLinesInOrderAndCountsTheRest(t *testing.T) {
	in, out := io.Pipe()
	log := New(slog.New(slog.NewTextHandler(out, nil))).With("switch", "s")
	for i := range backlog + 10 {
		log.Info("line", "i", i)
	}
	lines := bufio.NewScanner(in)
	for i := range backlog {
		require.True(t, lines.Scan())
		require.Contains(t, lines.Text(), fmt.Sprint("switch=s i=", i))
	}
	require.True(t, lines.Scan())
	assert.Contains(t, lines.Text(), "lines=10")
}
