package testbed

import (
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/cc"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// schedule decides when a UDP flow's packets leave. Its methods are those of cc.Sender.
type schedule interface {
	Ready(now time.Duration) bool
	Send(now time.Duration) cc.Data
	Acknowledge(now time.Duration, ack cc.Ack)
	Wake() time.Duration
}

const (
	// pacingSlack is how much of a timer's lateness a paced sender makes up for. A burst
	// that long stays under L's default step of 1 ms, even at the link's full rate.
	pacingSlack = 500 * time.Microsecond
	// constantSlack is the same for a constant rate, where the mean matters more.
	constantSlack = 20 * time.Millisecond
	// pacingGain is Linux's tcp_pacing_ca_ratio.
	pacingGain = 1.2
)

func newSchedule(spec scenario.Flow) (schedule, error) {
	if spec.CC == scenario.CBR {
		period := units.Rate(spec.Rate).Time(spec.Burst * spec.PacketSize)
		return &constantRate{period: period, burst: uint64(spec.Burst)}, nil
	}
	sender, err := cc.NewSender(string(spec.CC))
	if err != nil {
		return nil, err
	}
	sender.Slack = pacingSlack
	if spec.CC == scenario.Prague {
		return sender, nil // It paces itself.
	}
	return &paced{Sender: sender}, nil
}

// paced spreads out the packets of a sender that follows its Acks. On a real host Acks
// come in bunches, and each bunch would otherwise go straight into the queue.
type paced struct {
	*cc.Sender
	release time.Duration
}

func (p *paced) Ready(now time.Duration) bool { return now >= p.release && p.Sender.Ready(now) }

func (p *paced) Send(now time.Duration) cc.Data {
	gap := time.Duration(float64(p.RTT()) / (pacingGain * max(p.Window(), 1)))
	p.release = max(p.release, now-pacingSlack) + gap
	return p.Sender.Send(now)
}

func (p *paced) Wake() time.Duration { return max(p.release, p.Sender.Wake()) }

// constantRate sends a burst every period, whatever becomes of it.
type constantRate struct {
	period, due time.Duration
	burst, sent uint64
}

func (c *constantRate) Ready(now time.Duration) bool { return now >= c.due }

func (c *constantRate) Send(now time.Duration) cc.Data {
	c.sent++
	if c.sent%c.burst == 0 {
		c.due = max(c.due, now-constantSlack) + c.period
	}
	return cc.Data{Number: c.sent - 1, Sent: now}
}

func (c *constantRate) Acknowledge(time.Duration, cc.Ack) {}

func (c *constantRate) Wake() time.Duration { return c.due }
