// Package p4wire handles the two messages of a tick in protobuf's wire format. As generated
// structs they cost seven allocations a register cell, at both ends, and a controller
// of 5,000 ports moves two million cells a second.
//
// It knows only the encoding that protobuf's own libraries give. Whatever it does not
// recognise, its callers hand to the generated code.
package p4wire

import (
	"encoding/binary"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// Cell is one index of a register, and its word where a message has one.
type Cell struct {
	ID    uint32
	Index int64
	Word  uint64
}

// List is a repeated field that can hold cells, by its tag.
type List byte

// The lists of a ReadRequest, a ReadResponse and a WriteRequest.
const (
	Queries List = 2<<3 | delimited
	Replies List = 1<<3 | delimited
	Updates List = 4<<3 | delimited
)

// Tags of p4runtime.proto and p4data.proto.
const (
	delimited = 2

	updateType    = 1 << 3
	updateEntity  = 2<<3 | delimited
	registerEntry = 11<<3 | delimited
	registerID    = 1 << 3
	registerIndex = 2<<3 | delimited
	registerData  = 3<<3 | delimited
	indexIndex    = 1 << 3
	dataBitstring = 1<<3 | delimited
)

// Append encodes a cell as an item of Replies or Updates.
func (l List) Append(out []byte, cell Cell) []byte {
	out, item := open(out, byte(l))
	entity := item
	if l == Updates {
		out, entity = open(append(out, updateType, byte(p4v1.Update_MODIFY)), updateEntity)
	}
	out, entry := open(out, registerEntry)
	out, index := open(binary.AppendUvarint(append(out, registerID), uint64(cell.ID)), registerIndex)
	out = finish(binary.AppendUvarint(append(out, indexIndex), uint64(cell.Index)), index)
	out, data := open(out, registerData)
	out, bitstring := open(out, dataBitstring)
	return finish(p4bytes.Append(out, cell.Word), bitstring, data, entry, entity, item)
}

// open starts a delimited field, and returns where its content begins.
func open(out []byte, tag byte) ([]byte, int) { return append(out, tag, 0), len(out) + 2 }

// finish fills in the lengths, each of which must be under 128.
func finish(out []byte, starts ...int) []byte {
	for _, start := range starts {
		out[start-1] = byte(len(out) - start)
	}
	return out
}

// Split appends the list's items to cells, and returns the message's other fields. It
// reports false unless every item is one cell of a register.
func (l List) Split(message []byte, cells []Cell) (_ []Cell, others []byte, ok bool) {
	for len(message) > 0 {
		if message[0] == byte(l) {
			item, rest := field(message, byte(l))
			cell, ok := l.parse(item)
			if !ok {
				return cells, nil, false
			}
			cells, message = append(cells, cell), rest
			continue
		}
		number, _, size := protowire.ConsumeField(message)
		if size < 0 || number == protowire.Number(l>>3) {
			return cells, nil, false
		}
		others, message = append(others, message[:size]...), message[size:]
	}
	return cells, others, true
}

func (l List) parse(entity []byte) (cell Cell, ok bool) {
	if l == Updates {
		kind, rest := number(entity, updateType)
		if entity, rest = field(rest, updateEntity); kind != uint64(p4v1.Update_MODIFY) || len(rest) > 0 {
			return cell, false
		}
	}
	entry, afterEntry := field(entity, registerEntry)
	id, entry := number(entry, registerID)
	index, entry := field(entry, registerIndex)
	data, afterData := field(entry, registerData)
	at, afterIndex := number(index, indexIndex)
	word, afterWord := field(data, dataBitstring)
	cell = Cell{ID: uint32(id), Index: int64(at)}
	for _, b := range word {
		cell.Word = cell.Word<<8 | uint64(b)
	}
	return cell, cell.ID != 0 && index != nil && len(word) <= 8 && (len(word) > 0 || l == Queries) &&
		len(afterEntry)+len(afterData)+len(afterIndex)+len(afterWord) == 0
}

// field takes a short delimited field off the front of a message, or else returns nil and all of it.
func field(message []byte, tag byte) (content, rest []byte) {
	if len(message) < 2 || message[0] != tag || message[1] >= 0x80 || int(message[1]) > len(message)-2 {
		return nil, message
	}
	end := 2 + int(message[1])
	return message[2:end], message[end:]
}

// number is field for a varint.
func number(message []byte, tag byte) (value uint64, rest []byte) {
	if len(message) == 0 || message[0] != tag {
		return 0, message
	}
	value, size := protowire.ConsumeVarint(message[1:])
	if size < 0 {
		return 0, message
	}
	return value, message[1+size:]
}
