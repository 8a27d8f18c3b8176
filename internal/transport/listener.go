package transport

import (
	"context"
	"net"
	"time"
)

// handshakeTimeout is how long a client may take from connecting to speaking gRPC.
const handshakeTimeout = 10 * time.Second

// Interruptible wraps the listener of a gRPC server, so that stopping the server also ends
// the handshakes in progress. gRPC would wait for each, even for a client that sends nothing.
func Interruptible(inner net.Listener) net.Listener {
	closed, cancel := context.WithCancel(context.Background())
	return &listener{Listener: inner, closed: closed, cancel: cancel}
}

type listener struct {
	net.Listener
	closed context.Context
	cancel context.CancelFunc
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil {
		forget := context.AfterFunc(l.closed, func() { _ = conn.Close() })
		time.AfterFunc(handshakeTimeout, func() { forget() })
	}
	return conn, err
}

func (l *listener) Close() error {
	l.cancel()
	return l.Listener.Close()
}
