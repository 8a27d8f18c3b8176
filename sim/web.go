package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/cc"
	"github.com/pi2-aqm/pi2/sim/internal/web"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	handshakeBytes = 60
	// handshakeTimeout doubles each time that the handshake is lost (RFC 6298).
	handshakeTimeout = time.Second
	// maxWebConnections bounds the memory of a run whose web load never clears.
	maxWebConnections = 100_000
)

// webSource opens a connection for each transfer.
type webSource struct {
	network  *network
	flow     int
	settings *scenario.Sender
	random   *rand.Rand
	idle     []*connection
}

// transfer is what a connection knows of the object that it carries.
type transfer struct {
	source *webSource
	began  time.Duration
	bytes  int64
	// The last packet holds what is left over.
	lastHeader wire.Header
	lastSize   int

	connected bool
	greeting  wire.Header
	greetAt   time.Duration
}

func (n *network) startWeb(flow int, settings *scenario.Sender, random *rand.Rand) {
	w := &webSource{network: n, flow: flow, settings: settings, random: random}
	n.clock.add(w, w.arrivalAfter(settings.Start))
}

func (w *webSource) arrivalAfter(now time.Duration) time.Duration {
	next := now + web.Gap(&w.settings.Flow, w.random)
	if next >= w.settings.Stop {
		return never
	}
	return next
}

func (w *webSource) wake(now time.Duration) time.Duration {
	w.network.recorder.Begin(now, w.flow)
	bytes := web.Size(&w.settings.Flow, w.random)
	c := w.idleConnection()
	if c != nil {
		c.open(now, bytes)
	}
	return w.arrivalAfter(now)
}

func (w *webSource) idleConnection() *connection {
	n := w.network
	last := len(w.idle) - 1
	if last >= 0 {
		c := w.idle[last]
		w.idle = w.idle[:last]
		return c
	}
	if n.webConnections == maxWebConnections {
		n.refused++
		return nil
	}
	n.webConnections++
	c := n.newConnection(w.flow, w.settings)
	if c != nil {
		c.transfer = &transfer{source: w}
	}
	return c
}

func refusalNote(refused int64) string {
	return fmt.Sprintf("%d web transfers never began, because %d were already open", refused, maxWebConnections)
}

func (c *connection) open(now time.Duration, bytes int64) {
	source, payload := c.transfer.source, int64(c.packetSize-wire.OverheadBytes)
	c.header = c.network.newHeader(source.settings)
	*c.transfer = transfer{
		source: source, began: now, bytes: bytes, greetAt: now,
		lastHeader: c.header, lastSize: wire.OverheadBytes + int((bytes-1)%payload+1),
	}
	c.transfer.lastHeader.SetLength(c.transfer.lastSize)
	c.sender.Reset()
	c.sender.Packets = uint64((bytes + payload - 1) / payload)
	c.latest, c.stop = 0, never
	c.network.clock.wakeBy(c.alarm, now)
}

// greet sends the server's half of the handshake through the bottleneck. Classic
// ECN forbids ECT on it (RFC 3168 section 6.1.1); Scalable controls set it.
func (c *connection) greet(now time.Duration) time.Duration {
	t := c.transfer
	if now >= t.greetAt {
		header := &t.greeting
		*header = c.header
		if !t.source.settings.Transport.IsScalable() {
			header.SetECN(wire.NotECT)
		}
		header.SetLength(handshakeBytes)
		c.network.transmit(now, header, handshakeBytes, newTag(c.slot, c.generation, 0))
		t.greetAt = now + (now - t.began) + handshakeTimeout
	}
	return t.greetAt
}

func (c *connection) finish(now time.Duration) {
	t := c.transfer
	c.network.recorder.Complete(t.began, now, t.source.flow, t.bytes)
	c.generation++
	c.stop, c.receiver = 0, cc.Receiver{}
	t.source.idle = append(t.source.idle, c)
}
