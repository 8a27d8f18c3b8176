package transport

import (
	"encoding/binary"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// cellCodec is gRPC's protobuf codec with a shortcut for messages of register cells. It takes
// and gives the same complete messages, so no interceptor or handler can tell the difference.
//
// A controller of 1,000 ports reads 375,000 cells a second. The protobuf library handles
// their oneofs by reflection, which costs half a core at each end.
type cellCodec struct{ encoding.CodecV2 }

var codec = cellCodec{encoding.GetCodecV2(protocodec.Name)}

// Name is empty so that the content type stays application/grpc, which every server takes.
func (cellCodec) Name() string { return "" }

// Tags from p4runtime.proto and p4data.proto.
const (
	delimited = 2

	requestEntities  = 2<<3 | delimited
	responseEntities = 1<<3 | delimited
	requestUpdates   = 4<<3 | delimited
	updateType       = 1 << 3
	updateEntity     = 2<<3 | delimited
	registerEntry    = 11<<3 | delimited
	registerID       = 1 << 3
	registerIndex    = 2<<3 | delimited
	registerData     = 3<<3 | delimited
	indexValue       = 1 << 3
	dataBitstring    = 1<<3 | delimited
)

func (c cellCodec) Marshal(from any) (mem.BufferSlice, error) {
	var out mem.Buffer
	switch m := from.(type) {
	case *p4v1.ReadRequest:
		out = encode(m, &p4v1.ReadRequest{DeviceId: m.GetDeviceId(), Role: m.GetRole()}, requestEntities, m.GetEntities(), appendCell)
	case *p4v1.ReadResponse:
		out = encode(m, &p4v1.ReadResponse{}, responseEntities, m.GetEntities(), appendCell)
	case *p4v1.WriteRequest:
		header := &p4v1.WriteRequest{DeviceId: m.GetDeviceId(), Role: m.GetRole(), ElectionId: m.GetElectionId(), Atomicity: m.GetAtomicity()}
		header.RoleId = m.GetRoleId() //nolint:staticcheck // Older clients send it.
		out = encode(m, header, requestUpdates, m.GetUpdates(), appendUpdate)
	}
	if out == nil {
		return c.CodecV2.Marshal(from)
	}
	return mem.BufferSlice{out}, nil
}

func allKnown(m proto.Message) bool { return len(m.ProtoReflect().GetUnknown()) == 0 }

// encode encodes a message that is given as its repeated field, items, and a header with its other fields. It
// returns nil unless every item is a register cell.
func encode[T any](whole, header proto.Message, tag byte, items []T, appendItem func([]byte, byte, T) []byte) mem.Buffer {
	const usualSize = 32
	pool := mem.DefaultBufferPool()
	room := pool.Get(usualSize * (1 + len(items)))
	out, err := proto.MarshalOptions{}.MarshalAppend((*room)[:0], header)
	for i := 0; i < len(items) && out != nil; i++ {
		out = appendItem(out, tag, items[i])
	}
	if err != nil || out == nil || !allKnown(whole) {
		pool.Put(room)
		return nil
	}
	*room = out
	return mem.NewBuffer(room, pool)
}

// appendCell encodes an entity that is one register cell with at most 8 bytes of data, so that each length
// fits one byte. For any other entity it returns nil.
func appendCell(out []byte, tag byte, entity *p4v1.Entity) []byte {
	entry := entity.GetRegisterEntry()
	index, data := entry.GetIndex(), entry.GetData()
	word := data.GetBitstring()
	isCell := index != nil && allKnown(entity) && allKnown(entry) && allKnown(index)
	if !isCell || data != nil && (len(word) == 0 || len(word) > 8 || !allKnown(data)) {
		return nil
	}
	start, at := len(out), uint64(index.GetIndex())
	out = binary.AppendUvarint(append(out, tag, 0, registerEntry, 0, registerID), uint64(entry.GetRegisterId()))
	out = binary.AppendUvarint(append(out, registerIndex, byte(1+protowire.SizeVarint(at)), indexValue), at)
	if data != nil {
		out = append(append(out, registerData, byte(2+len(word)), dataBitstring, byte(len(word))), word...)
	}
	out[start+1], out[start+3] = byte(len(out)-start-2), byte(len(out)-start-4)
	return out
}

func appendUpdate(out []byte, tag byte, update *p4v1.Update) []byte {
	start := len(out)
	out = appendCell(append(out, tag, 0, updateType, byte(p4v1.Update_MODIFY)), updateEntity, update.GetEntity())
	if out == nil || update.GetType() != p4v1.Update_MODIFY || !allKnown(update) {
		return nil
	}
	out[start+1] = byte(len(out) - start - 2)
	return out
}

func (c cellCodec) Unmarshal(data mem.BufferSlice, into any) error {
	var ok bool
	switch m := into.(type) {
	case *p4v1.ReadRequest:
		m.Entities, ok = decode(data, m, requestEntities, nil, decodeCell)
	case *p4v1.ReadResponse:
		// If the caller reuses its last response, overwrite those cells and allocate nothing.
		m.Entities, ok = decode(data, m, responseEntities, m.GetEntities(), decodeCell)
	case *p4v1.WriteRequest:
		m.Updates, ok = decode(data, m, requestUpdates, nil, decodeUpdate)
	}
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	return nil
}

// decode returns a message's list, and puts its other fields into header. It reports false unless every item is a cell.
func decode[T any](data mem.BufferSlice, header proto.Message, tag byte, old []*T, decodeItem func([]byte, *T) *T) ([]*T, bool) {
	items := old[:0]
	buffer := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer buffer.Free()
	var otherFields []byte
	for rest := buffer.ReadOnlyData(); len(rest) > 0; {
		number, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			return nil, false
		}
		if number == protowire.Number(tag>>3) {
			content, _ := field(rest, tag)
			var item *T
			if len(items) < len(old) {
				item = old[len(items)]
			}
			item = decodeItem(content, item)
			if item == nil {
				return nil, false
			}
			items = append(items, item)
		} else {
			otherFields = append(otherFields, rest[:size]...)
		}
		rest = rest[size:]
	}
	return items, proto.Unmarshal(otherFields, header) == nil
}

func decodeUpdate(update []byte, _ *p4v1.Update) *p4v1.Update {
	kind, rest := varint(update, updateType)
	content, rest := field(rest, updateEntity)
	entity := decodeCell(content, nil)
	if entity == nil || len(rest) > 0 {
		return nil
	}
	return &p4v1.Update{Type: p4v1.Update_Type(kind), Entity: entity}
}

// decodeCell returns nil for anything but a cell with its fields in the usual order. It reuses old if that is a cell.
func decodeCell(entity []byte, old *p4v1.Entity) *p4v1.Entity {
	entry, afterEntry := field(entity, registerEntry)
	id, entry := varint(entry, registerID)
	index, entry := field(entry, registerIndex)
	data, afterData := field(entry, registerData)
	at, afterIndex := varint(index, indexValue)
	word, afterWord := field(data, dataBitstring)
	if index == nil || data != nil && word == nil || len(afterEntry)+len(afterData)+len(afterIndex)+len(afterWord) > 0 {
		return nil
	}
	cell := old.GetRegisterEntry()
	bits, ok := cell.GetData().GetData().(*p4v1.P4Data_Bitstring)
	if !ok || word == nil || cell.GetIndex() == nil {
		return p4bytes.Cell(uint32(id), int64(at), word)
	}
	cell.RegisterId, cell.Index.Index, bits.Bitstring = uint32(id), int64(at), append(bits.Bitstring[:0], word...)
	return old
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
