package driver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/pi2-aqm/pi2/controlplane/binding"
)

// ShapeBmv2 sets the rate and depth of ports' queues through bmv2's Thrift
// server, which P4Runtime cannot do. bmv2 counts packets, so a port's rate is
// converted at its MTU. A port without a rate keeps the one it has.
func ShapeBmv2(ctx context.Context, address string, ports []binding.Port) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("bmv2's Thrift server: %w", err)
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	config := &thrift.TConfiguration{MaxMessageSize: 1 << 16}
	buffered := thrift.NewTBufferedTransport(thrift.NewTSocketFromConnConf(conn, config), 1<<10)
	protocol := thrift.NewTBinaryProtocolConf(buffered, config)
	client := thrift.NewTStandardClient(protocol, thrift.NewTMultiplexedProtocol(protocol, "simple_switch"))
	for _, port := range ports {
		for _, call := range queueCalls(port) {
			if _, err := client.Call(ctx, call.method, call, call); err != nil {
				return fmt.Errorf("bmv2's Thrift server: %s for port %d: %w", call.method, port.Number, err)
			}
		}
	}
	return nil
}

func queueCalls(port binding.Port) []*queueCall {
	// The program enforces the limit and counts what it drops, so bmv2's own,
	// silent one is kept out of reach, placeholders included.
	calls := []*queueCall{{method: "set_egress_queue_depth", port: int32(port.Number), value: 2 * int64(port.AQM.Limit)}}
	if port.Rate > 0 {
		packetRate := max(int64(math.Round(port.Rate/8/float64(port.AQM.MTU))), 1)
		calls = append(calls, &queueCall{method: "set_egress_queue_rate", port: int32(port.Number), value: packetRate, wide: true})
	}
	return calls
}

// queueCall is the arguments and the result of a Thrift method of the form
// i32 method(1: i32 port, 2: i32 or i64 value).
type queueCall struct {
	method string
	port   int32
	value  int64
	wide   bool
}

// Write sends the arguments.
func (c *queueCall) Write(ctx context.Context, out thrift.TProtocol) error {
	err := errors.Join(
		out.WriteStructBegin(ctx, c.method),
		out.WriteFieldBegin(ctx, "port", thrift.I32, 1), out.WriteI32(ctx, c.port), out.WriteFieldEnd(ctx),
	)
	if c.wide {
		err = errors.Join(err, out.WriteFieldBegin(ctx, "value", thrift.I64, 2), out.WriteI64(ctx, c.value))
	} else {
		err = errors.Join(err, out.WriteFieldBegin(ctx, "value", thrift.I32, 2), out.WriteI32(ctx, int32(c.value)))
	}
	return errors.Join(err, out.WriteFieldEnd(ctx), out.WriteFieldStop(ctx), out.WriteStructEnd(ctx))
}

// Read passes over the result, which is always 0. Failures come as exceptions.
func (c *queueCall) Read(ctx context.Context, in thrift.TProtocol) error {
	return in.Skip(ctx, thrift.STRUCT)
}
