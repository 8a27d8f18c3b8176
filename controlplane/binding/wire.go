package binding

import (
	"errors"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// A tick's two messages are handled in protobuf's wire format. As generated
// structs they cost seven allocations a cell, which at a thousand ports is half
// of the controller's time and all of its garbage.

// Field numbers of p4runtime.proto and p4data.proto.
const (
	writeRequestUpdates  = 4
	updateType           = 1
	updateEntity         = 2
	readResponseEntities = 1
	entityRegisterEntry  = 11
	registerEntryID      = 1
	registerEntryIndex   = 2
	registerEntryData    = 3
	indexIndex           = 1
	dataBitstring        = 1
)

// AppendProbUpdate appends ProbUpdate, encoded as a field of a WriteRequest.
func (p *Pipeline) AppendProbUpdate(out []byte, port uint32, word uint64) []byte {
	out, update := openField(out, writeRequestUpdates)
	out = appendVarintField(out, updateType, uint64(p4v1.Update_MODIFY))
	out, entity := openField(out, updateEntity)
	out, entry := openField(out, entityRegisterEntry)
	out = appendVarintField(out, registerEntryID, uint64(p.prob.parts[0].id))

	out, index := openField(out, registerEntryIndex)
	out = closeFields(appendVarintField(out, indexIndex, uint64(port)), index)

	out, data := openField(out, registerEntryData)
	out, bitstring := openField(out, dataBitstring)
	return closeFields(p4bytes.Append(out, word), bitstring, data, entry, entity, update)
}

func appendVarintField(out []byte, number protowire.Number, value uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(out, number, protowire.VarintType), value)
}

// openField starts a length-delimited field, and returns where its content begins.
func openField(out []byte, number protowire.Number) ([]byte, int) {
	out = append(protowire.AppendTag(out, number, protowire.BytesType), 0)
	return out, len(out)
}

// closeFields fills in the lengths, each of which must be under 128.
func closeFields(out []byte, starts ...int) []byte {
	for _, start := range starts {
		out[start-1] = byte(len(out) - start)
	}
	return out
}

var errWireFormat = errors.New("the reply is not valid protobuf")

// DecodeWire is Decode for the encoded ReadResponses of a reply, joined together.
func (q *Query) DecodeWire(reply []byte) error {
	clear(q.seen)
	var s scanner
	for len(reply) > 0 {
		var entity wireField
		if entity, reply = s.next(reply); entity.number != readResponseEntities {
			continue
		}
		entry := s.find(entity.bytes, entityRegisterEntry).bytes
		id := s.find(entry, registerEntryID).varint
		index := s.find(s.find(entry, registerEntryIndex).bytes, indexIndex).varint
		value := s.find(s.find(entry, registerEntryData).bytes, dataBitstring).bytes
		if err := q.store(cell{uint32(id), int64(index)}, value); err != nil {
			return err
		}
	}
	if s.broken {
		return errWireFormat
	}
	return q.complete()
}

type wireField struct {
	number protowire.Number
	varint uint64
	bytes  []byte
}

// scanner reads fields, and remembers whether any was malformed.
type scanner struct{ broken bool }

func (s *scanner) next(message []byte) (f wireField, rest []byte) {
	number, kind, length := protowire.ConsumeTag(message)
	if length >= 0 {
		f.number, message = number, message[length:]
		switch kind {
		case protowire.VarintType:
			f.varint, length = protowire.ConsumeVarint(message)
		case protowire.BytesType:
			f.bytes, length = protowire.ConsumeBytes(message)
		default:
			length = protowire.ConsumeFieldValue(number, kind, message)
		}
	}
	if length < 0 {
		s.broken = true
		return wireField{}, nil
	}
	return f, message[length:]
}

// find returns a field of a message, which is zero if it is absent.
func (s *scanner) find(message []byte, number protowire.Number) (found wireField) {
	for len(message) > 0 {
		var f wireField
		if f, message = s.next(message); f.number == number {
			found = f
		}
	}
	return found
}
