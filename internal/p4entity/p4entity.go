// Package p4entity reads what a P4Runtime request says, for a device that serves it.
// Its errors are the gRPC statuses that the specification asks for.
package p4entity

import (
	"math/big"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// Described is an object of a P4Info, or something that holds one.
type Described interface{ GetPreamble() *configv1.Preamble }

// Matching returns the object that has the id, or for id 0 all of them.
func Matching[T Described](objects []T, kind string, id uint32) ([]T, error) {
	if id == 0 {
		return objects, nil
	}
	for i, object := range objects {
		if object.GetPreamble().GetId() == id {
			return objects[i : i+1], nil
		}
	}
	return nil, status.Errorf(codes.NotFound, "there is no %s with id %d", kind, id)
}

// Find is Matching where a wildcard makes no sense.
func Find[T Described](objects []T, kind string, id uint32) (object T, err error) {
	if id == 0 {
		return object, Invalid("the %s id is not set", kind)
	}
	found, err := Matching(objects, kind, id)
	if err != nil {
		return object, err
	}
	return found[0], nil
}

// Each visits what Matching returns.
func Each[T Described](objects []T, kind string, id uint32, visit func(T) error) error {
	found, err := Matching(objects, kind, id)
	for i := 0; i < len(found) && err == nil; i++ {
		err = visit(found[i])
	}
	return err
}

// Word reads the byte string of a named field of up to 64 bits.
func Word(name string, data []byte, width int) (uint64, error) {
	value, err := p4bytes.Uint(data, width)
	return value, outOfRange(name, err)
}

// Signed is Word for a field of type int.
func Signed(name string, data []byte, width int) (uint64, error) {
	value, err := p4bytes.Signed(data, width)
	return value, outOfRange(name, err)
}

// Number reads the byte string of a named field of any width.
func Number(name string, data []byte, width int) (*big.Int, error) {
	value, err := p4bytes.Big(data, width)
	return value, outOfRange(name, err)
}

func outOfRange(name string, err error) error {
	if err == nil {
		return nil
	}
	return status.Errorf(codes.OutOfRange, "%s: %v", name, err)
}

// Params returns the arguments of a call, in the order of the action's P4Info.
func Params(info *configv1.Action, call *p4v1.Action) ([]*big.Int, error) {
	name, given := info.GetPreamble().GetName(), call.GetParams()
	if call.GetActionId() != info.GetPreamble().GetId() || len(given) != len(info.GetParams()) {
		return nil, Invalid("the action must be %s, with %d parameters", name, len(info.GetParams()))
	}
	values := make([]*big.Int, len(given))
	for i, param := range info.GetParams() {
		j := slices.IndexFunc(given, func(p *p4v1.Action_Param) bool { return p.GetParamId() == param.GetId() })
		if j < 0 {
			return nil, Invalid("%s lacks its parameter %s", name, param.GetName())
		}
		var err error
		if values[i], err = Number(param.GetName(), given[j].GetValue(), int(param.GetBitwidth())); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Call is the reverse of Params.
func Call(info *configv1.Action, values []*big.Int) *p4v1.Action {
	call := &p4v1.Action{ActionId: info.GetPreamble().GetId()}
	for i, param := range info.GetParams() {
		call.Params = append(call.Params, &p4v1.Action_Param{ParamId: param.GetId(), Value: p4bytes.FromBig(values[i])})
	}
	return call
}

// Presence refuses to insert what exists, and to modify or delete what does not.
func Presence(kind p4v1.Update_Type, exists bool, what string) error {
	switch {
	case exists && kind == p4v1.Update_INSERT:
		return status.Errorf(codes.AlreadyExists, "%s: the entry exists already", what)
	case !exists && kind != p4v1.Update_INSERT:
		return status.Errorf(codes.NotFound, "%s: there is no such entry", what)
	}
	return nil
}

// Invalid is the error for a request that is wrong on any device.
func Invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// Unimplemented is the error for a request that this device cannot serve.
func Unimplemented(format string, args ...any) error {
	return status.Errorf(codes.Unimplemented, format, args...)
}
