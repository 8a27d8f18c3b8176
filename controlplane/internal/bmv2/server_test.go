package bmv2

import (
	"context"
	"fmt"
	"net"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

// serveThrift answers one connection as bmv2 would, and then sends the calls it got.
func serveThrift(t *testing.T) (address string, calls <-chan []string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	result := make(chan []string, 1)
	go func() {
		var heard []string
		defer func() { result <- heard }()
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = conn.Close() }()
		wire := thrift.NewTBinaryProtocolConf(thrift.NewTSocketFromConnConf(conn, nil), nil)
		for call := answerCall(t.Context(), wire); call != ""; call = answerCall(t.Context(), wire) {
			heard = append(heard, call)
		}
	}()
	return listener.Addr().String(), result
}

func answerCall(ctx context.Context, wire thrift.TProtocol) string {
	name, _, sequence, err := wire.ReadMessageBegin(ctx)
	call := name
	for err == nil {
		var kind thrift.TType
		var id int16
		var value any
		if _, kind, id, err = wire.ReadFieldBegin(ctx); err != nil {
			break
		}
		switch kind {
		case thrift.I32:
			value, err = wire.ReadI32(ctx)
		case thrift.I64:
			value, err = wire.ReadI64(ctx)
		default:
			// The reply names the method without its service.
			_ = wire.WriteMessageBegin(ctx, name[len("simple_switch:"):], thrift.REPLY, sequence)
			_ = wire.WriteFieldStop(ctx)
			return call
		}
		call += fmt.Sprintf(" %d:%T=%[2]v", id, value)
	}
	return ""
}

func TestBmv2IsShapedInPacketsOfThePortsMTU(t *testing.T) {
	address, calls := serveThrift(t)
	config := aqm.Default(aqm.DualPI2)
	require.NoError(t, Shape(t.Context(), address, []binding.Port{{Number: 2, Rate: 40e6, AQM: config}, {Number: 3, AQM: config}}))
	assert.Equal(t, []string{
		"simple_switch:set_egress_queue_depth 1:int32=2 2:int32=20000",
		"simple_switch:set_egress_queue_rate 1:int32=2 2:int64=3333",
		"simple_switch:set_egress_queue_depth 1:int32=3 2:int32=20000",
	}, <-calls)
}
