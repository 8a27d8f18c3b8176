package datapath

import (
	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// array is a register, a counter or a meter.
type array[T any] struct {
	preamble *configv1.Preamble
	cells    []T
	width    int
	signed   bool
}

func (a *array[T]) GetPreamble() *configv1.Preamble { return a.preamble }

// span returns the cells that an index names: all of them if it is unset.
func (a *array[T]) span(index *p4v1.Index) (first, end int64, err error) {
	if index == nil {
		return 0, int64(len(a.cells)), nil
	}
	i := index.GetIndex()
	if i < 0 {
		return 0, 0, invalid("index %d of %s is negative", i, a.preamble.GetName())
	}
	if i >= int64(len(a.cells)) {
		return 0, 0, status.Errorf(codes.OutOfRange, "%s has %d cells, so no index %d", a.preamble.GetName(), len(a.cells), i)
	}
	return i, i + 1, nil
}

// read visits copies of the cells that an index names.
func (a *array[T]) read(s *Switch, index *p4v1.Index, visit func(index int64, cell T)) error {
	first, end, err := a.span(index)
	cells := a.cells[first:end]
	eachLive(s, len(cells), func(i int) T { return cells[i] }, func(i int, cell T) { visit(first+int64(i), cell) })
	return err
}

func (a *array[T]) write(kind p4v1.Update_Type, index *p4v1.Index, change func(*T)) error {
	if kind != p4v1.Update_MODIFY {
		return invalid("the cells of %s always exist: use MODIFY", a.preamble.GetName())
	}
	first, end, err := a.span(index)
	for i := first; i < end; i++ {
		change(&a.cells[i])
	}
	return err
}

func (s *Switch) writeRegister(kind p4v1.Update_Type, entry *p4v1.RegisterEntry) error {
	register, err := p4entity.Find(s.registers, "register", entry.GetRegisterId())
	if err != nil {
		return err
	}
	data, ok := entry.GetData().GetData().(*p4v1.P4Data_Bitstring)
	if !ok {
		return invalid("%s takes a bitstring", register.preamble.GetName())
	}
	word, err := p4entity.Word(register.preamble.GetName(), data.Bitstring, register.width)
	if register.signed {
		word, err = p4entity.Signed(register.preamble.GetName(), data.Bitstring, register.width)
	}
	if err != nil {
		return err
	}
	return register.write(kind, entry.GetIndex(), func(cell *uint64) { *cell = word })
}

func (s *Switch) writeCounter(kind p4v1.Update_Type, entry *p4v1.CounterEntry) error {
	counter, err := p4entity.Find(s.counters, "counter", entry.GetCounterId())
	if err != nil {
		return err
	}
	return counter.write(kind, entry.GetIndex(), func(cell *engine.Count) {
		if entry.GetData() != nil {
			*cell = parseCount(entry.GetData())
		}
	})
}

// counterReply holds all the parts of an entity in one allocation: a controller reads
// thousands of them a second.
type counterReply struct {
	entity  p4v1.Entity
	wrapper p4v1.Entity_CounterEntry
	entry   p4v1.CounterEntry
	index   p4v1.Index
	data    p4v1.CounterData
}

func (s *Switch) readRegisters(query *p4v1.RegisterEntry, emit func(*p4v1.Entity)) error {
	return p4entity.Each(s.registers, "register", query.GetRegisterId(), func(register *array[uint64]) error {
		return register.read(s, query.GetIndex(), func(i int64, cell uint64) {
			var room [8]byte
			word := p4bytes.Append(room[:0], cell)
			if register.signed {
				word = p4bytes.FromSigned(cell, register.width)
			}
			emit(p4bytes.Cell(register.preamble.GetId(), i, word))
		})
	})
}

func (s *Switch) readCounters(query *p4v1.CounterEntry, emit func(*p4v1.Entity)) error {
	return p4entity.Each(s.counters, "counter", query.GetCounterId(), func(counter *array[engine.Count]) error {
		return counter.read(s, query.GetIndex(), func(i int64, cell engine.Count) {
			r := &counterReply{}
			r.index.Index, r.data.PacketCount, r.data.ByteCount = i, int64(cell.Packets), int64(cell.Bytes)
			r.entry.CounterId, r.entry.Index, r.entry.Data = counter.preamble.GetId(), &r.index, &r.data
			r.wrapper.CounterEntry, r.entity.Entity = &r.entry, &r.wrapper
			emit(&r.entity)
		})
	})
}
