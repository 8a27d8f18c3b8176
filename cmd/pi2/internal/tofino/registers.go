package tofino

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
)

// emptyBelow is the depth, in cells, under which the program too takes a queue to be empty.
const emptyBelow = 4

// cell is the query for one index of a register or a counter.
func cell(array *bfrt.Table, index uint64) bfrt.Entry {
	return bfrt.Entry{Table: array, Key: bfrt.Values{array.Key[0].Name: index}, FromChip: true}
}

func valueOf(cell bfrt.Entry) uint64 { return cell.Data.Number(cell.Table.Data[0].Name) }

// indexOf refuses a wildcard, as the chip is slow to read a whole array.
func indexOf(index *p4v1.Index, size int64) (uint64, error) {
	if index == nil {
		return 0, p4entity.Unimplemented("the agent reads and writes arrays only by index")
	}
	if index.GetIndex() < 0 || index.GetIndex() >= size {
		return 0, status.Errorf(codes.OutOfRange, "index %d is not below %d", index.GetIndex(), size)
	}
	return uint64(index.GetIndex()), nil
}

func (d *device) probWord(update *p4v1.Update) (bfrt.Entry, error) {
	given, prob := update.GetEntity().GetRegisterEntry(), d.program.prob
	if update.GetType() != p4v1.Update_MODIFY || given.GetRegisterId() != probID {
		return bfrt.Entry{}, p4entity.Invalid("the only change to a register is a MODIFY of pi2_prob")
	}
	port, err := indexOf(given.GetIndex(), prob.Size)
	if err != nil {
		return bfrt.Entry{}, err
	}
	word, err := p4entity.Word("pi2_prob", given.GetData().GetBitstring(), 32)
	return bfrt.Entry{Table: prob, Key: cell(prob, port).Key, Data: bfrt.Values{prob.Data[0].Name: word}}, err
}

// place names one word of one of the P4Info's registers.
type place struct {
	id    uint32
	index uint64
}

// registerRead gathers what one request needs from the chip, by pipe.
type registerRead struct {
	queries map[uint32][]bfrt.Entry
	// spans says where the answers for a word are. A queue's two words share those of pi2_queue.
	spans map[place]span
}

type span struct {
	pipe       uint32
	first, end int
}

func (r *registerRead) add(at place, pipe uint32, queries ...bfrt.Entry) {
	if _, ok := r.spans[at]; !ok {
		first := len(r.queries[pipe])
		r.queries[pipe] = append(r.queries[pipe], queries...)
		r.spans[at] = span{pipe, first, first + len(queries)}
	}
}

func (d *device) readRegisters(wanted []*p4v1.RegisterEntry, emit func(*p4v1.Entity)) error {
	read := registerRead{queries: map[uint32][]bfrt.Entry{}, spans: map[place]span{}}
	for _, query := range wanted {
		if err := d.plan(&read, query); err != nil {
			return err
		}
	}
	answers := map[uint32][]bfrt.Entry{}
	for pipe, queries := range read.queries {
		var err error
		if answers[pipe], err = d.client.Read(pipe, queries...); err != nil {
			return err
		}
	}
	answersAt := func(at place) []bfrt.Entry {
		span := read.spans[at]
		return answers[span.pipe][span.first:span.end]
	}
	for _, query := range wanted {
		id, index := query.GetRegisterId(), uint64(query.GetIndex().GetIndex())
		var word uint64
		switch id {
		case probID:
			word = valueOf(answersAt(place{probID, index})[0])
		case queueID:
			word, _ = queueWords(answersAt(place{queueID, index}))
		case cellsID:
			_, word = queueWords(answersAt(place{queueID, index}))
		}
		data := &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: p4bytes.Append(nil, word)}}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{RegisterId: id, Index: query.GetIndex(), Data: data}}})
	}
	return nil
}

func (d *device) plan(read *registerRead, query *p4v1.RegisterEntry) error {
	p := d.program
	info, err := p4entity.Find(p.info.GetRegisters(), "register", query.GetRegisterId())
	if err != nil {
		return err
	}
	index, err := indexOf(query.GetIndex(), int64(info.GetSize()))
	if err != nil {
		return err
	}
	if query.GetRegisterId() == probID {
		// Every pipe has the same word.
		read.add(place{probID, index}, bfrt.AllPipes, cell(p.prob, index))
		return nil
	}
	port, err := d.traffic.locate(index / 2)
	if err != nil {
		return err
	}
	stamp, wait := cell(p.stamp, index), cell(p.wait, index)
	queries := []bfrt.Entry{stamp, wait, stamp, wait, stamp, cell(p.sent, index)}
	read.add(place{queueID, index}, port.pipe, append(queries, d.traffic.counter(port, index%2, "usage_cells")...)...)
	return nil
}

// queueWords makes a queue's words of pi2_queue and pi2_cells from the answers that plan asked for.
//
// Each departure writes both the wait and the stamp, and plan reads stamp, wait, stamp, wait, stamp. A wait
// between two equal stamps belongs to that stamp. If there is no such wait, packets leave faster than the chip
// can be read, and the last wait and stamp are recent enough.
//
// The depth is the traffic manager's. The program's own is as old as the last departure, and so
// would miss both a queue that was flushed and one that filled while it was not served.
func queueWords(answers []bfrt.Entry) (queue, cells uint64) {
	stamp, wait := valueOf(answers[4]), valueOf(answers[3])
	if valueOf(answers[2]) != stamp && valueOf(answers[2]) == valueOf(answers[0]) {
		stamp, wait = valueOf(answers[0]), valueOf(answers[1])
	}
	sent, depth := valueOf(answers[5]), uint64(0)
	if len(answers) > 6 {
		depth = answers[6].Data.Number("usage_cells")
	}
	// While a wait is not 0 and its word stands still, the controller adds the time that passes.
	wait = max(wait, 1)
	if depth < emptyBelow {
		wait = 0
	}
	return wait<<32 | stamp, sent<<32 | depth
}
