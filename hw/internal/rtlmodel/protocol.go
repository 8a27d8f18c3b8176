package rtlmodel

import (
	"encoding/binary"
	"fmt"
	"io"
)

// hw/model/protocol.h defines these messages.
const (
	opWrite = iota + 1
	opRead
	opSend
	opRun
	opStall
	opConfigure
	opTrace
	opReset
	opMemory
	opFlip
	opFail
)

const (
	kindAnswer = iota + 1
	kindArrival
	kindDeparture
	kindDiscard
)

const messageBytes = 32

// request is buffered until an answer is awaited, which is also when a failure shows.
func (m *Model) request(operation uint32, a, b, c uint64, payload []byte) {
	message := binary.LittleEndian.AppendUint32(m.message[:0], operation)
	message = binary.LittleEndian.AppendUint32(message, uint32(len(payload)))
	for _, argument := range [...]uint64{a, b, c} {
		message = binary.LittleEndian.AppendUint64(message, argument)
	}
	_, _ = m.requests.Write(message)
	_, _ = m.requests.Write(payload)
}

// await collects events up to the next answer, and returns its value.
func (m *Model) await() (uint64, error) {
	if m.err != nil {
		return 0, m.err
	}
	err := m.requests.Flush()
	for err == nil {
		if _, err = io.ReadFull(m.records, m.message[:]); err != nil {
			break
		}
		kind, queue := m.message[0], int(m.message[1])
		value := binary.LittleEndian.Uint64(m.message[8:])
		clock := Clock(binary.LittleEndian.Uint64(m.message[16:]))
		later := Clock(binary.LittleEndian.Uint64(m.message[24:]))
		switch kind {
		case kindAnswer:
			m.now, m.next = clock, later
			return value, nil
		case kindArrival:
			m.Arrivals = append(m.Arrivals, Arrival{Clock: clock, Queue: queue, Fate: Fate(m.message[2])})
		case kindDeparture:
			data := make([]byte, binary.LittleEndian.Uint32(m.message[4:]))
			_, err = io.ReadFull(m.records, data)
			m.Departures = append(m.Departures, Departure{First: clock, Last: later, Queue: queue, Length: int(value), Data: data})
		case kindDiscard:
			m.Departures = append(m.Departures, Departure{First: clock, Last: clock, Queue: queue, Discarded: true})
		default:
			err = fmt.Errorf("unknown record %d", kind)
		}
	}
	exit := m.stop()
	if exit != nil {
		err = exit
	}
	m.err = fmt.Errorf("the RTL model stopped: %w", err)
	return 0, m.err
}
