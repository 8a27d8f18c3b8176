package transport

import (
	"encoding/binary"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// readCodec is gRPC's protobuf codec with a shortcut for a read of register cells. It takes
// and gives the same complete messages, so no interceptor or handler can tell the difference.
//
// A controller of 1,000 ports reads 375,000 cells a second. The protobuf library handles
// their oneofs by reflection, which costs half a core at each end.
type readCodec struct{ encoding.CodecV2 }

var codec = readCodec{encoding.GetCodecV2(protocodec.Name)}

// Name is empty so that the content type stays application/grpc, which every server takes.
func (readCodec) Name() string { return "" }

// Tags from p4runtime.proto and p4data.proto.
const (
	delimited = 2

	requestEntities  = 2<<3 | delimited
	responseEntities = 1<<3 | delimited
	registerEntry    = 11<<3 | delimited
	registerID       = 1 << 3
	registerIndex    = 2<<3 | delimited
	registerData     = 3<<3 | delimited
	indexValue       = 1 << 3
	dataBitstring    = 1<<3 | delimited
)

func (c readCodec) Marshal(from any) (mem.BufferSlice, error) {
	var out []byte
	var ok bool
	switch m := from.(type) {
	case *p4v1.ReadRequest:
		header, err := proto.Marshal(&p4v1.ReadRequest{DeviceId: m.GetDeviceId(), Role: m.GetRole()})
		out, ok = appendCells(header, requestEntities, m.GetEntities())
		ok = ok && err == nil && allKnown(m)
	case *p4v1.ReadResponse:
		out, ok = appendCells(nil, responseEntities, m.GetEntities())
		ok = ok && allKnown(m)
	}
	if !ok {
		return c.CodecV2.Marshal(from)
	}
	return mem.BufferSlice{mem.SliceBuffer(out)}, nil
}

func allKnown(m proto.Message) bool { return len(m.ProtoReflect().GetUnknown()) == 0 }

// appendCells reports false unless every entity is one cell, with at most a word of data.
// So every length fits one byte.
func appendCells(out []byte, tag byte, entities []*p4v1.Entity) ([]byte, bool) {
	const usualSize = 28
	for i, entity := range entities {
		entry := entity.GetRegisterEntry()
		index, data := entry.GetIndex(), entry.GetData()
		word := data.GetBitstring()
		isCell := index != nil && allKnown(entity) && allKnown(entry) && allKnown(index)
		if !isCell || data != nil && (len(word) == 0 || len(word) > 8 || !allKnown(data)) {
			return nil, false
		}
		if i == 0 {
			out = append(make([]byte, 0, len(out)+usualSize*len(entities)), out...)
		}
		start, at := len(out), uint64(index.GetIndex())
		out = binary.AppendUvarint(append(out, tag, 0, registerEntry, 0, registerID), uint64(entry.GetRegisterId()))
		out = binary.AppendUvarint(append(out, registerIndex, byte(1+protowire.SizeVarint(at)), indexValue), at)
		if data != nil {
			out = append(append(out, registerData, byte(2+len(word)), dataBitstring, byte(len(word))), word...)
		}
		out[start+1], out[start+3] = byte(len(out)-start-2), byte(len(out)-start-4)
	}
	return out, true
}

func (c readCodec) Unmarshal(data mem.BufferSlice, into any) error {
	var ok bool
	switch m := into.(type) {
	case *p4v1.ReadRequest:
		ok = decodeCells(data, requestEntities, m, &m.Entities)
	case *p4v1.ReadResponse:
		ok = decodeCells(data, responseEntities, m, &m.Entities)
	}
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	return nil
}

// decodeCells reports false unless every entity of the message is one cell.
func decodeCells(data mem.BufferSlice, tag byte, into proto.Message, list *[]*p4v1.Entity) bool {
	buffer := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer buffer.Free()
	var entities []*p4v1.Entity
	var otherFields []byte
	for rest := buffer.ReadOnlyData(); len(rest) > 0; {
		number, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			return false
		}
		if number == protowire.Number(tag>>3) {
			content, _ := field(rest, tag)
			entity := decodeCell(content)
			if entity == nil {
				return false
			}
			entities = append(entities, entity)
		} else {
			otherFields = append(otherFields, rest[:size]...)
		}
		rest = rest[size:]
	}
	err := proto.Unmarshal(otherFields, into)
	*list = entities
	return err == nil
}

// cell holds all the parts of an entity in one allocation.
type cell struct {
	entity  p4v1.Entity
	wrapper p4v1.Entity_RegisterEntry
	entry   p4v1.RegisterEntry
	index   p4v1.Index
	data    p4v1.P4Data
	bits    p4v1.P4Data_Bitstring
	word    [8]byte
}

// decodeCell returns nil for anything but a cell with its fields in the usual order.
func decodeCell(entity []byte) *p4v1.Entity {
	entry, afterEntry := field(entity, registerEntry)
	id, entry := varint(entry, registerID)
	index, entry := field(entry, registerIndex)
	data, afterData := field(entry, registerData)
	at, afterIndex := varint(index, indexValue)
	word, afterWord := field(data, dataBitstring)
	if index == nil || data != nil && word == nil || len(afterEntry)+len(afterData)+len(afterIndex)+len(afterWord) > 0 {
		return nil
	}
	c := &cell{}
	c.entity.Entity, c.wrapper.RegisterEntry = &c.wrapper, &c.entry
	c.entry.RegisterId, c.entry.Index, c.index.Index = uint32(id), &c.index, int64(at)
	if data != nil {
		c.entry.Data, c.data.Data, c.bits.Bitstring = &c.data, &c.bits, append(c.word[:0], word...)
	}
	return &c.entity
}

// field takes a short delimited field off the front of a message, or else returns nil and all of it.
func field(message []byte, tag byte) (content, rest []byte) {
	if len(message) < 2 || message[0] != tag || message[1] >= 0x80 || int(message[1]) > len(message)-2 {
		return nil, message
	}
	end := 2 + int(message[1])
	return message[2:end], message[end:]
}

// varint is field for a number.
func varint(message []byte, tag byte) (value uint64, rest []byte) {
	if len(message) == 0 || message[0] != tag {
		return 0, message
	}
	value, size := protowire.ConsumeVarint(message[1:])
	if size < 0 {
		return 0, message
	}
	return value, message[1+size:]
}
