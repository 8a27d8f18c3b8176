package bottleneck

import (
	"cmp"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/p4/tna"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const (
	// chipInPort is in another pipe than Port.
	chipInPort = 136
	// chipBoot makes the chip's clock wrap, at both 32 and 48 bits, in every run's tenth second.
	chipBoot = 1<<48 - 9500*time.Millisecond
)

// chip is the Tofino program in the model of its chip. It is reached as a controller
// reaches a real one: queues by probes, and all else by P4Runtime's entities.
type chip struct {
	link
	device   *datapath.Chip
	pipeline *binding.Pipeline
	observer Observer
	prob     *binding.Query
	reply    *p4v1.PacketIn
	// sent is the packet of the last departure, which is wasted if egress dropped it.
	sent   *datapath.Packet
	wasted bool
	spare  []*datapath.Packet
	err    error
}

// NewTNA returns a chip whose traffic manager is set up for config, and whose AQM has no entries yet.
func NewTNA(config aqm.Config, settings scenario.Link, seed uint64, observer Observer) (Programmable, error) {
	program := tna.Model()
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	c := &chip{observer: observer}
	if c.device, err = datapath.NewChip(program.Config, info, seed); err != nil {
		return nil, err
	}
	if c.pipeline, err = binding.New(info); err != nil {
		return nil, err
	}
	cells := binding.Port{AQM: config, Rate: settings.Rate}.Depth().Cells(datapath.ChipCellBytes)
	c.device.SetUp(Port, config.ClassicProtection, cells, cells)
	c.device.Boot, c.device.OnPacketIn = chipBoot, func(packet *p4v1.PacketIn) { c.reply = packet }
	c.link, c.prob = newLink(settings, c, c), c.pipeline.NewQuery([]uint32{Port}, binding.FieldProb)
	return c, c.device.Write(wireEntry(info))
}

// wireEntry forwards what comes in to the link.
func wireEntry(info *configv1.P4Info) *p4v1.Update {
	from := &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: p4bytes.Append(nil, chipInPort)}}
	action := &p4v1.Action{Params: []*p4v1.Action_Param{{ParamId: 1, Value: p4bytes.Append(nil, Port)}}}
	entry := &p4v1.TableEntry{
		Match:  []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: from}},
		Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	for _, table := range info.GetTables() {
		if table.GetPreamble().GetName() == "wire" {
			entry.TableId, action.ActionId = table.GetPreamble().GetId(), table.GetActionRefs()[0].GetId()
		}
	}
	return &p4v1.Update{Type: p4v1.Update_INSERT, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
}

func (c *chip) enqueue(now time.Duration, frame Frame) (queue int, admitted bool) {
	if len(c.spare) == 0 {
		c.spare = append(c.spare, &datapath.Packet{})
	}
	p := c.spare[len(c.spare)-1]
	p.Data, p.Length, p.Tag = append(p.Data[:0], frame.Header...), frame.Length, frame.Tag
	admitted = c.device.Receive(now, chipInPort, p)
	if admitted {
		c.spare = c.spare[:len(c.spare)-1]
	}
	return p.Queue, admitted
}

func (c *chip) dequeue(now time.Duration, d *Departure) bool {
	if c.sent != nil {
		c.spare = append(c.spare, c.sent)
	}
	p, forward := c.device.Dequeue(now, Port)
	c.sent, c.wasted = p, !forward
	if p == nil {
		return false
	}
	d.Header, d.Length, d.Tag, d.Queue, d.Enqueued = p.Data, p.Length, p.Tag, p.Queue, p.Enqueued
	return true
}

// Departed hears from the link, which spends time on a packet whether or not egress drops it.
func (c *chip) Departed(d *Departure) {
	if c.wasted {
		c.Dropped(d.Start, d.Tag, d.Queue)
	} else {
		c.observer.Departed(d)
	}
}

func (c *chip) Dropped(now time.Duration, tag uint64, queue int) { c.observer.Dropped(now, tag, queue) }

func (c *chip) Backlog() int { return c.device.Backlog(Port) }

func (c *chip) read(queries []*p4v1.Entity) (reply []*p4v1.Entity) {
	for _, query := range queries {
		c.err = cmp.Or(c.err, c.device.Read(query, func(entity *p4v1.Entity) { reply = append(reply, entity) }))
	}
	return reply
}

func (c *chip) Counters(time.Duration) stats.Port {
	counters, err := c.pipeline.DecodeCounters(Port, c.read(c.pipeline.Events(Port)), [2]uint64{})
	c.err = cmp.Or(c.err, err)
	counters.C.DroppedAtLimit, counters.L.DroppedAtLimit = c.device.TailDrops(Port, binding.C), c.device.TailDrops(Port, binding.L)
	return counters
}

func (c *chip) Pipeline() *binding.Pipeline { return c.pipeline }

func (c *chip) Write(_ time.Duration, update *p4v1.Update) error { return c.device.Write(update) }

func (c *chip) Read(now time.Duration, reading *binding.Reading) {
	c.reply = nil
	sendErr := c.device.PacketOut(now, c.pipeline.ReadProbe(Port, 0))
	_, probed, replyErr := c.pipeline.DecodeProbe(c.reply)
	probErr := c.prob.Decode(c.read(c.prob.Entities))
	c.err = cmp.Or(c.err, sendErr, replyErr, probErr)
	*reading = probed
	reading.Prob = c.prob.Readings[0].Prob
}

func (c *chip) WriteProb(_ time.Duration, word uint64) {
	c.err = cmp.Or(c.err, c.device.Write(c.pipeline.ProbUpdate(Port, word)))
}

func (c *chip) Err() error { return c.err }

func (c *chip) Close() error { return nil }
