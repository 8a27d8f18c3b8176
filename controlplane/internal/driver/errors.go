package driver

import (
	"errors"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// callError is a failed call, with the code that says most about it.
type callError struct {
	call    string
	code    codes.Code
	message string
}

func (e *callError) Error() string { return fmt.Sprintf("%s: %s: %.300s", e.call, e.code, e.message) }

// describe unpacks the first failure of a batch, for which P4Runtime itself
// reports only UNKNOWN (section 12.3). It passes nil through.
func describe(call string, err error) error {
	if err == nil {
		return nil
	}
	outer := status.Convert(err)
	for _, detail := range outer.Details() {
		if inner, ok := detail.(*p4v1.Error); ok && inner.GetCanonicalCode() != int32(codes.OK) {
			return &callError{call, codes.Code(inner.GetCanonicalCode()), inner.GetMessage()}
		}
	}
	return &callError{call, outer.Code(), outer.Message()}
}

// Code returns the gRPC code behind an error from this package, or Unknown.
func Code(err error) codes.Code {
	var failed *callError
	if errors.As(err, &failed) {
		return failed.code
	}
	return codes.Unknown
}
