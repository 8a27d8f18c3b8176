package sim

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/audit"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/record"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// eventsPerCheck is how many events pass between looks at the context.
const eventsPerCheck = 1 << 13

// network is one run.
type network struct {
	scenario   *scenario.Scenario
	clock      clock
	bottleneck bottleneck.Bottleneck
	recorder   *record.Recorder
	controller *controller
	meter      *meter
	capture    *capture
	senders    []scenario.Sender
	// audit is nil unless the program is the user's. dropped counts what the bottleneck has dropped.
	audit   *audit.Audit
	dropped int64
	// jitter draws the noise on the paths. Each source has a generator of its
	// own, so that it offers the same traffic to every AQM.
	jitter rand.PCG

	// slots finds the sender of a packet from its tag.
	slots []slot
	paths map[time.Duration]*returnPath
	// connections counts those ever opened, and webConnections those kept for web flows.
	connections    uint32
	webConnections int
	refused        int64
	// inside counts the packets that the bottleneck has admitted and not accounted for.
	inside int64
	err    error
}

// slot is a source of packets. Only responsive ones have a connection.
type slot struct {
	flow       int
	connection *connection
}

// tag identifies a packet inside the bottleneck. It holds the sender's slot, the generation of
// that slot's connection, and the low bits of the packet's number.
type tag uint64

const (
	numberBits     = 37
	generationBits = 8
	numberMask     = 1<<numberBits - 1
)

func newTag(slot int, generation uint8, number uint64) tag {
	return tag(uint64(slot)<<(generationBits+numberBits) | uint64(generation)<<numberBits | number&numberMask)
}

func (t tag) slot() int { return int(t >> (generationBits + numberBits)) }

func (t tag) generation() uint8 { return uint8(t >> numberBits) }

// number restores the high bits from the latest number sent.
func (t tag) number(latest uint64) uint64 { return latest - (latest-uint64(t))&numberMask }

func newNetwork(s *scenario.Scenario) *network {
	n := &network{scenario: s, recorder: record.New(s), paths: map[time.Duration]*returnPath{}}
	n.jitter.Seed(s.Seed, 1<<63)
	return n
}

func (n *network) run(ctx context.Context, options Options) error {
	if err := n.build(options); err != nil {
		return err
	}
	end := n.scenario.Duration
	for now := time.Duration(0); now < end; {
		now = n.advance(end)
		if err := cmp.Or(ctx.Err(), n.bottleneck.Err(), n.err); err != nil {
			return err
		}
		if options.Progress != nil {
			options.Progress(now)
		}
	}
	n.meter.wake(end)
	return cmp.Or(n.bottleneck.Err(), n.capture.flush())
}

func (n *network) build(options Options) (err error) {
	if options.Pcap != nil {
		if n.capture, err = newCapture(options.Pcap); err != nil {
			return err
		}
	}
	if err := n.startLink(options.Law); err != nil {
		return err
	}
	n.meter = &meter{network: n}
	n.clock.add(n.meter, 0)
	if options.Program != nil {
		n.audit = &audit.Audit{}
	}
	n.senders = n.scenario.Senders()
	for flow := range n.senders {
		sender := &n.senders[flow]
		random := rand.New(rand.NewPCG(n.scenario.Seed, uint64(flow)+1))
		switch sender.CC {
		case scenario.CBR:
			n.startCBR(flow, sender, random)
		case scenario.Web:
			n.startWeb(flow, sender, random)
		default:
			n.startLongFlow(flow, sender, random)
		}
	}
	return n.err
}

// advance runs some events, and returns the time reached. The link goes first
// among events at the same time.
func (n *network) advance(end time.Duration) (now time.Duration) {
	for range eventsPerCheck {
		link, actor := n.bottleneck.Next(), n.clock.next()
		now = min(link, actor)
		switch {
		case now >= end:
			return end
		case link <= actor:
			n.bottleneck.Advance(now)
		default:
			n.clock.ring()
		}
	}
	return now
}

func (n *network) addSlot(flow int, c *connection) int {
	n.slots = append(n.slots, slot{flow, c})
	return len(n.slots) - 1
}

// newHeader gives each connection addresses and ports of its own.
func (n *network) newHeader(sender *scenario.Sender) wire.Header {
	n.connections++
	tcp := sender.Control().IsClassic()
	header := wire.NewHeader(n.connections-1, tcp, uint8(sender.DSCP), uint8(sender.ECN), sender.PacketSize)
	if n.scenario.Hosts != (scenario.Hosts{}) {
		header.Readdress(hostsOf(n.scenario))
	}
	return header
}

// noise returns a random time within spread of zero.
func (n *network) noise(spread time.Duration) time.Duration {
	const one = 1 << 63
	return time.Duration(float64(int64(n.jitter.Uint64())) / one * float64(spread))
}

// halfPacket returns half of a packet's transmission time, which is the jitter that senders get.
// Without jitter, phase effects at a full buffer would always drop the same flow's packets.
func (n *network) halfPacket(sender *scenario.Sender) time.Duration {
	return units.Rate(n.scenario.Link.Rate).Time(sender.PacketSize) / 2
}

// transmit hands a packet to the bottleneck.
func (n *network) transmit(now time.Duration, header *wire.Header, ipBytes int, t tag) {
	frame := bottleneck.Frame{Header: header[:], Length: wire.EthernetBytes + ipBytes, Tag: uint64(t)}
	queue, admitted := n.bottleneck.Arrive(now, frame)
	n.recorder.Arrive(now, queue)
	n.inside++
	if !admitted {
		n.Dropped(now, uint64(t), queue)
	}
	// On an idle link the first packet of a burst is gone before the second comes.
	if n.bottleneck.Next() <= now {
		n.bottleneck.Advance(now)
	}
}

// Dropped implements bottleneck.Observer.
func (n *network) Dropped(now time.Duration, t uint64, queue int) {
	n.inside--
	n.dropped++
	n.recorder.Drop(now, queue)
	n.recorder.AddFlow(now, n.slots[tag(t).slot()].flow, record.FlowCounts{Lost: 1})
}

// Departed implements bottleneck.Observer.
func (n *network) Departed(d *bottleneck.Departure) {
	n.inside--
	from := &n.slots[tag(d.Tag).slot()]
	bytes, ce := d.Length-wire.EthernetBytes, wire.ECN(d.Header) == wire.CE
	n.recorder.Depart(&record.Departure{
		Start: d.Start, End: d.End, Sojourn: d.Start - d.Enqueued,
		Queue: d.Queue, Flow: from.flow, Bytes: bytes, Marked: ce,
	})
	counts := record.FlowCounts{Delivered: 1, Bytes: int64(bytes)}
	if ce {
		counts.Marked = 1
	}
	n.recorder.AddFlow(d.Start, from.flow, counts)
	if n.audit != nil {
		n.audit.See(d.Header, &n.senders[from.flow].Flow)
	}
	if n.capture != nil {
		n.fail(n.capture.write(d))
	}
	if from.connection != nil {
		from.connection.receive(d, ce)
	}
}

// fail ends the run at the next check, unless err is nil.
func (n *network) fail(err error) {
	if n.err == nil {
		n.err = err
	}
}

// hasFixedStep reports whether the bottleneck runs a program that does not measure gaps in service.
func (n *network) hasFixedStep() bool {
	device, ok := n.bottleneck.(bottleneck.Programmable)
	return ok && !device.Pipeline().MeasuresGaps()
}

func (n *network) result() *result.Result {
	r := n.recorder.Result("sim")
	r.UnexplainedLoss = n.inside - int64(n.bottleneck.Backlog())
	if n.controller != nil {
		delay := units.Milliseconds(n.scenario.Controller.Delay)
		r.Controller = result.Controller{Ticks: n.controller.ticks, Missed: n.controller.missed, Latency: result.Latency{P50: delay, P99: delay}}
	}
	if n.controller != nil && n.controller.lastErr != nil {
		r.Notes = append(r.Notes, n.controller.lastErr.Error())
	}
	if n.audit != nil {
		// The program's own egress may have dropped a packet that the AQM marked.
		counters := n.meter.last
		ownDrops := max(n.dropped-int64(counters.L.Dropped()+counters.C.Dropped()), 0)
		r.Notes = append(r.Notes, n.audit.Notes(counters, ownDrops)...)
	}
	if n.refused > 0 {
		r.Notes = append(r.Notes, refusalNote(n.refused))
	}
	return r
}
