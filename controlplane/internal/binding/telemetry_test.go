package binding

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

func queueWord(wait time.Duration, stamp uint32) uint64 {
	return uint64(wait.Microseconds())<<32 | uint64(stamp)
}

func TestDelayIsZeroWhenIdleAndGrowsWhenStarved(t *testing.T) {
	tracker := v1model(t).NewTracker()
	for i, step := range []struct {
		why  string
		c, l uint64
		want time.Duration
	}{
		{"idle", queueWord(0, 77), 0, 0},
		{"still idle", queueWord(0, 77), 0, 0},
		{"served", queueWord(9*ms, 1000), queueWord(ms, 1000), 9 * ms},
		{"C starved", queueWord(9*ms, 1000), queueWord(ms, 17000), 25 * ms},
		{"C still starved", queueWord(9*ms, 1000), queueWord(ms, 33000), 41 * ms},
		{"L the longer", queueWord(2*ms, 1<<32-5), queueWord(30*ms, 1<<32-5), 30 * ms},
		{"the switch's clock has wrapped", queueWord(2*ms, 15995), queueWord(30*ms, 15995), 30 * ms},
		{"drained", queueWord(0, 16000), queueWord(0, 16000), 0},
	} {
		sample := tracker.Sample(&Reading{Queue: [2]uint64{step.c, step.l}}, time.Duration(i)*16*ms)
		assert.Equal(t, step.want, sample.Delay, step.why)
	}
}

func TestBacklogAndDeparturesSurviveAWrap(t *testing.T) {
	const packet = 1<<40 + 1500
	tracker, head := v1model(t).NewTracker(), ^uint64(0)-packet
	tracker.Sample(&Reading{Head: [2]uint64{head}, Tail: [2]uint64{head}}, 0)
	sample := tracker.Sample(&Reading{Head: [2]uint64{head + 2*packet}, Tail: [2]uint64{head + 5*packet}}, 20*ms)
	assert.Equal(t, aqm.Sample{Elapsed: 20 * ms, Backlog: 4500, Departed: 3000}, sample)

	sample = tracker.Sample(&Reading{Head: [2]uint64{packet / 2}}, 40*ms)
	assert.Equal(t, aqm.Sample{Elapsed: 20 * ms}, sample, "sums that go backwards count nothing")
}

// answer replies to a register read with a value for each cell.
func answer(query *Query, value func(*p4v1.RegisterEntry) []byte) (reply []*p4v1.Entity) {
	for _, entity := range query.Entities {
		cell := entity.GetRegisterEntry()
		data := &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: value(cell)}}
		entry := &p4v1.RegisterEntry{RegisterId: cell.GetRegisterId(), Index: cell.GetIndex(), Data: data}
		reply = append(reply, &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: entry}})
	}
	return reply
}

func TestRegistersAreDecodedInAnyOrderAndPadding(t *testing.T) {
	query := v1model(t).NewQuery([]uint32{3, 0}, FieldProb|FieldQueue)
	reply := answer(query, func(cell *p4v1.RegisterEntry) []byte {
		return append(make([]byte, 9), byte(10+cell.GetIndex().GetIndex()))
	})
	slices.Reverse(reply)
	require.NoError(t, query.Decode(slices.Concat(reply, reply)))
	assert.Equal(t, []Reading{{Port: 3, Prob: 13, LeastWait: 13, Queue: [2]uint64{16, 17}}, {Prob: 10, LeastWait: 10, Queue: [2]uint64{10, 11}}}, query.Readings)

	assert.ErrorContains(t, query.Decode(slices.Concat(reply[1:], reply[1:])), "lacks 1 of 8")
	for _, bad := range [][]byte{nil, {1, 0, 0, 0, 0, 0, 0, 0, 0}, {2, 0, 0, 0, 0, 0}} {
		assert.Error(t, query.Decode(answer(query, func(*p4v1.RegisterEntry) []byte { return bad })), "%v", bad)
	}
}

func TestTheWireFormsAgreeWithTheGeneratedCode(t *testing.T) {
	p := v1model(t)
	for port, word := range map[uint32]uint64{0: 0, 511: 1<<41 - 1, 1<<32 - 1: 1<<64 - 1} {
		var request p4v1.WriteRequest
		require.NoError(t, proto.Unmarshal(p.AppendProbUpdate(p.AppendProbUpdate(nil, port, word), 7, 7), &request))
		want := &p4v1.WriteRequest{Updates: []*p4v1.Update{p.ProbUpdate(port, word), p.ProbUpdate(7, 7)}}
		assert.True(t, proto.Equal(want, &request), "%v", &request)
	}

	query := p.NewQuery([]uint32{300, 0}, FieldProb|FieldQueue|FieldBacklog)
	reply := answer(query, func(cell *p4v1.RegisterEntry) []byte {
		return []byte{byte(cell.GetRegisterId()), byte(cell.GetIndex().GetIndex())}
	})
	encoded, err := proto.Marshal(&p4v1.ReadResponse{Entities: append(p.Events(1), reply...)})
	require.NoError(t, err)
	require.NoError(t, query.DecodeWire(encoded))
	fromWire := slices.Clone(query.Readings)
	require.NoError(t, query.Decode(reply))
	assert.Equal(t, query.Readings, fromWire)

	exact, err := proto.Marshal(&p4v1.ReadResponse{Entities: reply})
	require.NoError(t, err)
	clear(query.Readings[1].Head[:])
	require.NoError(t, query.DecodeWire(exact))
	assert.Equal(t, fromWire, query.Readings)
	for _, whole := range [][]byte{encoded, exact} {
		for length := range whole {
			require.Error(t, query.DecodeWire(whole[:length]), length)
		}
	}
}

func TestAWordMayBeSplitOverTwoRegisters(t *testing.T) {
	const highID = 99
	p := v1model(t, func(info *configv1.P4Info) {
		low := find(info.Registers, "pi2_queue")
		low.Preamble.Name, low.TypeSpec.GetBitstring().GetBit().Bitwidth = "pipe.Egress.pi2_queue_lo", 32
		high := proto.CloneOf(low)
		high.Preamble = &configv1.Preamble{Id: highID, Name: "pi2_queue_hi"}
		info.Registers = append(info.Registers, high)
	})
	query := p.NewQuery([]uint32{1}, FieldQueue)
	require.NoError(t, query.Decode(answer(query, func(cell *p4v1.RegisterEntry) []byte {
		if cell.GetRegisterId() == highID {
			return []byte{5}
		}
		return []byte{7}
	})))
	assert.Equal(t, [2]uint64{5<<32 | 7, 5<<32 | 7}, query.Readings[0].Queue)
}

func countersOf(p *Pipeline, port uint32) []*p4v1.Entity {
	reply := p.Counters(port)
	for i, entity := range reply {
		entity.GetCounterEntry().Data = &p4v1.CounterData{PacketCount: int64(i), ByteCount: 100 * int64(i)}
	}
	return reply
}

func TestCountersLandInTheirFields(t *testing.T) {
	p := v1model(t)
	reply := countersOf(p, 5)
	counts, err := p.DecodeCounters(5, reply, [2]uint64{L: 2e6})
	require.NoError(t, err)
	l := counts.L
	assert.Equal(t, []uint64{8, 9, 10, 11, 12, 1200, 13, 14, 15}, []uint64{
		l.Admitted, l.DroppedNotECT, l.DroppedECN, l.DroppedAtLimit, l.Forwarded, l.ForwardedBytes, l.Marked, l.Redirected, l.Fallback,
	})
	assert.Equal(t, []uint64{17, 18, 145}, []uint64{l.Discarded, counts.C.Delay.Counts[0], l.Delay.Counts[63]})
	assert.InDelta(t, 2, l.Delay.Seconds, 1e-9)

	for _, partial := range [][]*p4v1.Entity{reply[1:], reply[:len(reply)-1]} {
		_, err = p.DecodeCounters(5, partial, [2]uint64{})
		assert.Error(t, err)
	}
}

// Whatever a switch sends, the law must get a sane sample and give a word that fits.
func FuzzTelemetryFromASwitch(f *testing.F) {
	p := v1model(f)
	query := p.NewQuery([]uint32{1}, FieldProb|FieldQueue|FieldBacklog|FieldDelaySum)
	packet := &p4v1.PacketIn{}
	for _, field := range p.probe.reply {
		packet.Metadata = append(packet.Metadata, &p4v1.PacketMetadata{MetadataId: field.id, Value: p4bytes.Append(nil, mask(field.width))})
	}
	for _, seed := range []proto.Message{
		packet,
		&p4v1.ReadResponse{Entities: answer(query, func(*p4v1.RegisterEntry) []byte { return []byte{1, 2, 3, 4, 5} })},
		&p4v1.ReadResponse{Entities: countersOf(p, 1)[:2*eventsPerQueue]},
	} {
		data, err := proto.Marshal(seed)
		require.NoError(f, err)
		f.Add(data)
	}
	config := aqm.DefaultPIE(aqm.Paper)
	f.Fuzz(func(t *testing.T, data []byte) {
		var readings []Reading
		if query.DecodeWire(data) == nil {
			readings = append(readings, query.Readings[0])
		}
		var response p4v1.ReadResponse
		if proto.Unmarshal(data, &response) == nil {
			if query.Decode(response.GetEntities()) == nil {
				readings = append(readings, query.Readings[0])
			}
			if counts, err := p.DecodeCounters(1, response.GetEntities(), [2]uint64{}); err == nil {
				_, err = json.Marshal(counts)
				require.NoError(t, err)
			}
		}
		var packet p4v1.PacketIn
		if proto.Unmarshal(data, &packet) == nil {
			if _, reading, err := p.DecodeProbe(&packet); err == nil {
				readings = append(readings, reading)
			}
		}
		for _, reading := range readings {
			tracker := p.NewTracker()
			tracker.Sample(&Reading{}, 0)
			sample := tracker.Sample(&reading, 16*ms)
			require.True(t, sample.Delay >= 0 && sample.Backlog >= 0 && sample.Departed >= 0, "%+v", sample)
			_, prob := config.Update(config.Resume(Prob(reading.Prob), 0), sample)
			require.True(t, prob >= 0 && prob <= 1, prob)
			require.Less(t, p.ProbWord(reading.Prob, prob), uint64(1)<<p.prob.width())
		}
	})
}
