package p4server

import (
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4wire"
)

// Registers is the quick way to a device's registers, for a controller of many ports. If a
// method reports false, the request is carried out again through Entities, which names the fault.
type Registers interface {
	ReadCells([]p4wire.Cell) bool
	WriteCells([]p4wire.Cell) bool
}

// packed is a request that p4wire.Codec may have left encoded.
type packed struct {
	encoded, reply []byte
	cells          []p4wire.Cell
}

var packs = sync.Pool{New: func() any { return new(packed) }}

func (p *packed) release() {
	p4wire.Release(p.encoded)
	p.encoded = nil
	packs.Put(p)
}

// unpack decodes a request. If its list holds only register cells, it puts them in p.cells instead.
func (p *packed) unpack(request proto.Message, list p4wire.List) error {
	p.encoded = request.ProtoReflect().GetUnknown()
	cells, others, plain := list.Split(p.encoded, p.cells[:0])
	if p.cells = cells; !plain || len(cells) > readBatch {
		p.cells, others = cells[:0], p.encoded
	}
	return merge(request, others)
}

func merge(request proto.Message, encoded []byte) error {
	request.ProtoReflect().SetUnknown(nil)
	if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(encoded, request); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return nil
}

// try reports whether there are cells and the target has taken them. If not, the request is made whole.
func (p *packed) try(request proto.Message, target Entities, use func(Registers, []p4wire.Cell) bool) (done bool, err error) {
	if len(p.cells) == 0 {
		return false, nil
	}
	if registers, ok := target.(Registers); ok && use(registers, p.cells) {
		return true, nil
	}
	p.cells = p.cells[:0]
	return false, merge(request, p.encoded)
}
