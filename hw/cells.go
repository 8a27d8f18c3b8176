package hw

import (
	"errors"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

// The shapes of the P4 program's registers and counters; see p4/v1model/state.p4.
const (
	p4Ports        = 512
	eventsPerQueue = 8
	eventForwarded = 4
	binsPerQueue   = 64
	packetsShift   = 40 // in pi2_head and pi2_tail
)

// array is a register or a counter of the P4 program, of which each core has perPort cells.
type array[T any] struct {
	perPort int64
	read    func(c *Core, cell int) (T, error)
}

var registers = map[string]array[uint64]{
	"pi2_prob":      {1, func(c *Core, _ int) (uint64, error) { return c.probWord() }},
	"pi2_queue":     {2, func(c *Core, queue int) (uint64, error) { return reg.Queue.At(queue).Read(c.bus) }},
	"pi2_delay_sum": {2, func(c *Core, queue int) (uint64, error) { return c.count(reg.DelaySum.At(queue)) }},
	// The core does not measure gaps in its link's service.
	"pi2_least_wait": {1, func(*Core, int) (uint64, error) { return 0, nil }},
	"pi2_head":       {2, (*Core).head},
	"pi2_tail":       {2, (*Core).tail},
}

var counters = map[string]array[*p4v1.CounterData]{
	"pi2_events": {2 * eventsPerQueue, func(c *Core, cell int) (*p4v1.CounterData, error) {
		packets, packetsErr := c.count(reg.EventPackets.At(cell))
		bytes, bytesErr := c.count(reg.EventBytes.At(cell))
		return &p4v1.CounterData{PacketCount: int64(packets), ByteCount: int64(bytes)}, errors.Join(packetsErr, bytesErr)
	}},
	"pi2_discards": {2, func(c *Core, queue int) (*p4v1.CounterData, error) {
		packets, err := c.count(reg.Discards.At(queue))
		return &p4v1.CounterData{PacketCount: int64(packets)}, err
	}},
	"pi2_delay_bins": {2 * binsPerQueue, func(c *Core, cell int) (*p4v1.CounterData, error) {
		packets, err := c.count(reg.DelayBins.At(cell))
		return &p4v1.CounterData{PacketCount: int64(packets)}, err
	}},
}

func (c *Core) head(queue int) (uint64, error) {
	packets, packetsErr := c.count(reg.EventPackets.At(queue*eventsPerQueue + eventForwarded))
	discards, discardsErr := c.count(reg.Discards.At(queue))
	bytes, bytesErr := c.count(reg.SentBytes.At(queue))
	return (packets+discards)<<packetsShift + bytes, errors.Join(packetsErr, discardsErr, bytesErr)
}

func (c *Core) tail(queue int) (uint64, error) {
	head, headErr := c.head(queue)
	packets, packetsErr := reg.BacklogFrames.At(queue).Read(c.bus)
	bytes, bytesErr := reg.BacklogBytes.At(queue).Read(c.bus)
	return head + packets<<packetsShift + bytes, errors.Join(headErr, packetsErr, bytesErr)
}

// prob returns the p' from which a controller should carry on.
func (c *Core) prob() (uint64, error) {
	source, err := reg.Source.Read(c.bus)
	if err != nil {
		return 0, err
	}
	if source == sourceOnChip {
		return reg.ProbNow.Read(c.bus)
	}
	return reg.Prob.Read(c.bus)
}

func (c *Core) probWord() (uint64, error) {
	prob, probErr := c.prob()
	sequence, sequenceErr := reg.Sequence.Read(c.bus)
	return sequence<<reg.Prob.Bits | prob, errors.Join(probErr, sequenceErr)
}

func (c *Core) setProbWord(word uint64) error {
	if err := c.noticeReset(); err != nil {
		return err
	}
	if c.wasReset {
		// The controller starts again, as with a restarted switch, and restores the entries.
		return errors.New("the core has been reset")
	}
	if err := reg.Prob.Write(c.bus, word&reg.Prob.Max()); err != nil {
		return err
	}
	// As in the P4 program, only a new sequence number is a sign of life.
	old, err := reg.Sequence.Read(c.bus)
	if err != nil || old == word>>reg.Prob.Bits {
		return err
	}
	return reg.Sequence.Write(c.bus, word>>reg.Prob.Bits)
}

// noticeReset finds out whether the core has been reset or given a new bitstream.
func (c *Core) noticeReset() error {
	existing, err := reg.Entries.Read(c.bus)
	if err != nil {
		return err
	}
	was := c.configured
	c.configured = existing&portSettings.bit != 0
	if c.configured || !was {
		return nil
	}
	clear(c.totals)
	c.wasReset = true
	return c.set(slices.Concat(c.shaping, c.law)...)
}

func (a *Agent) writeRegister(kind p4v1.Update_Type, entry *p4v1.RegisterEntry) error {
	info, err := p4entity.Find(a.info.GetRegisters(), "register", entry.GetRegisterId())
	if err != nil {
		return err
	}
	name := info.GetPreamble().GetName()
	if name != "pi2_prob" {
		return unimplemented("%s cannot be written on the FPGA core", name)
	}
	if kind != p4v1.Update_MODIFY {
		return invalid("the cells of %s always exist: use MODIFY", name)
	}
	word, err := p4entity.Word(name, entry.GetData().GetBitstring(), int(reg.Prob.Bits+reg.Sequence.Bits))
	if err != nil {
		return err
	}
	return a.eachCell(1, entry.GetIndex(), func(c *Core, _ int64) error { return c.setProbWord(word) })
}

// eachCell visits the cell that an index names, or without one every cell that has a core.
func (a *Agent) eachCell(perPort int64, index *p4v1.Index, visit func(c *Core, index int64) error) error {
	if index != nil {
		i := index.GetIndex()
		if i < 0 {
			return invalid("index %d is negative", i)
		}
		return a.withCore(uint64(i/perPort), func(c *Core) error { return visit(c, i) })
	}
	for _, port := range a.ports {
		for cell := range perPort {
			if err := a.eachCell(perPort, &p4v1.Index{Index: int64(port)*perPort + cell}, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// readArrays serves a query of registers or of counters. A wildcard leaves out those
// that are internal to the P4 program.
func readArrays[Info p4entity.Described, T any](a *Agent, infos []Info, arrays map[string]array[T], id uint32, index *p4v1.Index,
	emit func(id uint32, index *p4v1.Index, value T),
) error {
	infos, err := p4entity.Matching(infos, "register or counter", id)
	if err != nil {
		return err
	}
	for _, info := range infos {
		cells, served := arrays[info.GetPreamble().GetName()]
		if !served && id != 0 {
			return unimplemented("the FPGA core has no %s", info.GetPreamble().GetName())
		}
		if !served {
			continue
		}
		// As on a switch, the cells of a port that is not there hold 0.
		port := index.GetIndex() / cells.perPort
		if index != nil && index.GetIndex() >= 0 && port < p4Ports && a.cores[uint32(port)] == nil {
			var zero T
			emit(info.GetPreamble().GetId(), index, zero)
			continue
		}
		err := a.eachCell(cells.perPort, index, func(c *Core, i int64) error {
			value, err := cells.read(c, int(i%cells.perPort))
			if err == nil {
				emit(info.GetPreamble().GetId(), &p4v1.Index{Index: i}, value)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *Agent) readRegisters(query *p4v1.RegisterEntry, emit func(*p4v1.Entity)) error {
	return readArrays(a, a.info.GetRegisters(), registers, query.GetRegisterId(), query.GetIndex(), func(id uint32, index *p4v1.Index, word uint64) {
		data := &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: p4bytes.Append(nil, word)}}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{RegisterId: id, Index: index, Data: data}}})
	})
}

func (a *Agent) readCounters(query *p4v1.CounterEntry, emit func(*p4v1.Entity)) error {
	return readArrays(a, a.info.GetCounters(), counters, query.GetCounterId(), query.GetIndex(), func(id uint32, index *p4v1.Index, data *p4v1.CounterData) {
		emit(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: id, Index: index, Data: data}}})
	})
}
