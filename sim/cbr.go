package sim

import (
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// cbrSource sends at a constant bit rate, and ignores marks and losses.
type cbrSource struct {
	network  *network
	settings *scenario.Sender
	header   wire.Header
	tag      tag
	// The nth burst is due n periods after first, give or take spread. Both are
	// in nanoseconds with a fraction, so that rounding never adds up.
	first, period float64
	spread        time.Duration
	bursts        int64
}

func (n *network) startCBR(flow int, settings *scenario.Sender, random *rand.Rand) {
	period := float64(8*settings.PacketSize*settings.Burst) / settings.Rate * float64(time.Second)
	c := &cbrSource{
		network: n, settings: settings, header: n.newHeader(settings), tag: newTag(n.addSlot(flow, nil), 0, 0),
		first: float64(settings.Start) + random.Float64()*period, period: period,
	}
	// The jitter is at most half the idle time between bursts. With more, a flow that is slower
	// than the link would queue behind its own packets.
	halfPacket := n.halfPacket(settings)
	c.spread = min(halfPacket, (time.Duration(period)-2*halfPacket*time.Duration(settings.Burst)).Abs()/2, time.Duration(period/2))
	n.clock.add(c, time.Duration(c.first))
}

func (c *cbrSource) wake(now time.Duration) time.Duration {
	if now >= c.settings.Stop {
		return never
	}
	for range c.settings.Burst {
		c.network.transmit(now, &c.header, c.settings.PacketSize, c.tag)
	}
	c.bursts++
	return max(now, time.Duration(c.first+float64(c.bursts)*c.period)+c.network.noise(c.spread))
}
