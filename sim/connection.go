package sim

import (
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/cc"
	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// connection is the sender and the receiver of a long flow or a web transfer. Later transfers reuse it.
type connection struct {
	network *network
	path    *returnPath
	// transfer is nil in a long flow.
	transfer *transfer
	// The sender is silent outside these times.
	start, stop time.Duration
	// latest is the number in the last tag. Data starts at 1; 0 is the handshake.
	latest     uint64
	slot       int
	packetSize int
	alarm      alarm
	// generation tells this transfer's packets from stragglers of the one before.
	generation uint8
	sender     cc.Sender
	receiver   cc.Receiver
	header     wire.Header
}

func (n *network) newConnection(flow int, settings *scenario.Sender) *connection {
	law := string(settings.Control())
	if settings.CC == scenario.Reno && settings.AckCounting {
		law = cc.AckCountingReno
	}
	sender, err := cc.NewSender(law)
	if err != nil {
		n.fail(err)
		return nil
	}
	c := &connection{network: n, path: n.pathFor(settings), sender: *sender, packetSize: settings.PacketSize}
	c.slot, c.alarm = n.addSlot(flow, c), n.clock.add(c, never)
	return c
}

// startLongFlow starts within an RTT of the given time, so that the flows of a
// group are not synchronised.
func (n *network) startLongFlow(flow int, settings *scenario.Sender, random *rand.Rand) {
	c := n.newConnection(flow, settings)
	if c == nil {
		return
	}
	c.header = n.newHeader(settings)
	c.start, c.stop = settings.Start+time.Duration(random.Int64N(int64(settings.RTT)+1)), settings.Stop
	c.sender.Connect(max(settings.RTT, time.Microsecond))
	n.clock.wakeBy(c.alarm, c.start)
}

func (c *connection) wake(now time.Duration) time.Duration {
	if now >= c.receiver.Deadline() {
		c.acknowledge(now)
	}
	next := c.send(now)
	return min(next, c.receiver.Deadline())
}

// send transmits what the sender allows, and returns when it may allow more.
func (c *connection) send(now time.Duration) time.Duration {
	switch {
	case now >= c.stop:
		return never
	case c.transfer != nil && !c.transfer.connected:
		return c.greet(now)
	case now < c.start:
		return c.start
	}
	for c.sender.Ready(now) {
		number := c.sender.Send(now).Number
		c.latest = number + 1
		header, size := &c.header, c.packetSize
		if c.latest == c.sender.Packets {
			header, size = &c.transfer.lastHeader, c.transfer.lastSize
		}
		header.SetSequence(uint32(number) * uint32(c.packetSize-wire.OverheadBytes))
		c.network.transmit(now, header, size, newTag(c.slot, c.generation, c.latest))
	}
	return c.sender.Wake()
}

// receive gives the receiver a packet, which arrives when its transmission ends.
func (c *connection) receive(d *bottleneck.Departure, ce bool) {
	t := tag(d.Tag)
	if t.generation() != c.generation {
		return
	}
	number := t.number(c.latest)
	if number == 0 {
		*c.path.carry(d.End, c) = cc.Ack{Echo: d.Enqueued}
		return
	}
	ackNow := c.receiver.Receive(d.End, cc.Data{Number: number - 1, Sent: d.Enqueued}, ce)
	if ackNow || c.receiver.Received() == c.sender.Packets {
		c.acknowledge(d.End)
	} else {
		c.network.clock.wakeBy(c.alarm, c.receiver.Deadline())
	}
}

func (c *connection) acknowledge(now time.Duration) {
	*c.path.carry(now, c) = c.receiver.Ack(now)
}

// hear gives the sender a reply. r points into the return path's ring, and is valid only until the next reply is sent.
func (c *connection) hear(now time.Duration, r *reply) {
	if r.generation != c.generation {
		return
	}
	if r.ack.Received > 0 {
		c.sender.Acknowledge(now, r.ack)
	} else if !c.transfer.connected {
		c.transfer.connected = true
		c.sender.Connect(now - r.ack.Echo)
	}
	if c.sender.Done() {
		c.finish(now)
		return
	}
	c.network.clock.wakeBy(c.alarm, max(c.send(now), now))
}

// reply is an Ack or, with nothing received, the end of a handshake.
type reply struct {
	at         time.Duration
	to         *connection
	generation uint8
	ack        cc.Ack
}

// returnPath delays the replies of all flows with the same RTT, in order.
type returnPath struct {
	network     *network
	alarm       alarm
	rtt, spread time.Duration
	replies     ring.Ring[reply]
	last        time.Duration
}

func (n *network) pathFor(settings *scenario.Sender) *returnPath {
	const mostNoise = 20 // The RTT varies by at most a twentieth.
	path := n.paths[settings.RTT]
	if path == nil {
		path = &returnPath{network: n, rtt: settings.RTT, spread: min(n.halfPacket(settings), settings.RTT/mostNoise)}
		path.alarm = n.clock.add(path, never)
		n.paths[settings.RTT] = path
	}
	return path
}

// carry sends a reply, and returns the Ack for the caller to fill in.
func (p *returnPath) carry(now time.Duration, to *connection) *cc.Ack {
	p.last = max(p.last, now+p.rtt+p.network.noise(p.spread))
	r := p.replies.Extend()
	r.at, r.to, r.generation = p.last, to, to.generation
	if p.replies.Len() == 1 {
		p.network.clock.wakeBy(p.alarm, r.at)
	}
	return &r.ack
}

func (p *returnPath) wake(now time.Duration) time.Duration {
	for p.replies.Len() > 0 {
		r := p.replies.Front()
		if r.at > now {
			return r.at
		}
		p.replies.Pop()
		r.to.hear(now, r)
	}
	return never
}
