package bmv2

import (
	"context"
	"errors"
	"fmt"

	"github.com/apache/thrift/lib/go/thrift"
)

// thriftStruct is a Thrift struct by field id, which is also how a method's arguments
// and its result travel. It is written from int32, int64 and string. Read gives int64,
// thriftStruct and []any, and nil for other types.
type thriftStruct map[int16]any

// Write implements thrift.TStruct.
func (s thriftStruct) Write(ctx context.Context, out thrift.TProtocol) error {
	err := out.WriteStructBegin(ctx, "")
	for id := int16(1); s[id] != nil; id++ {
		switch value := s[id].(type) {
		case int32:
			err = errors.Join(err, out.WriteFieldBegin(ctx, "", thrift.I32, id), out.WriteI32(ctx, value))
		case int64:
			err = errors.Join(err, out.WriteFieldBegin(ctx, "", thrift.I64, id), out.WriteI64(ctx, value))
		case string:
			err = errors.Join(err, out.WriteFieldBegin(ctx, "", thrift.STRING, id), out.WriteString(ctx, value))
		}
	}
	return errors.Join(err, out.WriteFieldStop(ctx), out.WriteStructEnd(ctx))
}

// Read implements thrift.TStruct.
func (s thriftStruct) Read(ctx context.Context, in thrift.TProtocol) error { return s.read(ctx, in, 0) }

func (s thriftStruct) read(ctx context.Context, in thrift.TProtocol, depth int) error {
	for {
		_, kind, id, err := in.ReadFieldBegin(ctx)
		if err != nil || kind == thrift.STOP {
			return err
		}
		if s[id], err = readValue(ctx, in, kind, depth+1); err != nil {
			return err
		}
	}
}

func readValue(ctx context.Context, in thrift.TProtocol, kind thrift.TType, depth int) (any, error) {
	const deepest = 8
	switch {
	case depth > deepest:
		return nil, fmt.Errorf("the reply is nested more than %d deep", deepest)
	case kind == thrift.I32:
		value, err := in.ReadI32(ctx)
		return int64(value), err
	case kind == thrift.I64:
		return in.ReadI64(ctx)
	case kind == thrift.STRUCT:
		inner := thriftStruct{}
		return inner, inner.read(ctx, in, depth)
	case kind == thrift.LIST:
		var items []any
		kind, size, err := in.ReadListBegin(ctx)
		for err == nil && len(items) < size {
			var item any
			item, err = readValue(ctx, in, kind, depth+1)
			items = append(items, item)
		}
		return items, err
	}
	return nil, in.Skip(ctx, kind)
}

// number returns an integer field of a value, if that is a struct which has it.
func number(value any, id int16) (n int64, found bool) {
	fields, _ := value.(thriftStruct)
	n, found = fields[id].(int64)
	return n, found
}
