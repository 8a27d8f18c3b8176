package main

import (
	"context"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/netlab/netlabtest"
)

func TestSwitchStopsDespiteAnUnreadLogAndASilentClient(t *testing.T) {
	if !netlabtest.Enter(t) {
		return
	}
	require.NoError(t, netlab.Veth(netlab.End{Name: "h1"}, netlab.End{Name: "p1"}))
	_, unread := io.Pipe()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan int)
	go func() { ended <- execute(ctx, []string{"switch", "--port", "1=p1"}, io.Discard, unread) }()
	var silent net.Conn
	require.Eventually(t, func() bool {
		silent, _ = new(net.Dialer).DialContext(ctx, "tcp", netlab.P4RuntimeAddress)
		return silent != nil
	}, 30*time.Second, 10*time.Millisecond)
	defer silent.Close()

	stop()
	select {
	case status := <-ended:
		assert.Equal(t, exitOK, status)
	case <-time.After(8 * time.Second): // A handshake would time out after 10.
		assert.Fail(t, "it has not stopped")
	}
}
