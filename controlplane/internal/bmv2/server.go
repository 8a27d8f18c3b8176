package bmv2

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
)

// Server is a connection to bmv2's Thrift server, which has what P4Runtime lacks: the
// queues and the ports. It lasts as long as the context of Dial.
type Server struct {
	ctx      context.Context
	address  string
	protocol thrift.TProtocol
}

// Dial connects to a Thrift server. There is no Close: the caller must cancel ctx.
func Dial(ctx context.Context, address string) (*Server, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("bmv2's Thrift server: %w", err)
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	config := &thrift.TConfiguration{MaxMessageSize: 1 << 20}
	buffered := thrift.NewTBufferedTransport(thrift.NewTSocketFromConnConf(conn, config), 1<<10)
	return &Server{ctx: ctx, address: address, protocol: thrift.NewTBinaryProtocolConf(buffered, config)}, nil
}

// call returns a method's result, which is nil if it threw an exception that it declares.
func (b *Server) call(service, method string, arguments ...any) (any, error) {
	request, reply := thriftStruct{}, thriftStruct{}
	for i, argument := range arguments {
		request[int16(i+1)] = argument
	}
	client := thrift.NewTStandardClient(b.protocol, thrift.NewTMultiplexedProtocol(b.protocol, service))
	if _, err := client.Call(b.ctx, method, request, reply); err != nil {
		return nil, fmt.Errorf("bmv2's Thrift server at %s: %s: %w", b.address, method, err)
	}
	return reply[0], nil
}

// threw reports whether err is a Thrift application exception of the given kind.
func threw(err error, kind int32) bool {
	var exception thrift.TApplicationException
	return errors.As(err, &exception) && exception.TypeId() == kind
}

// ErrOtherSwitch says that a Thrift server is not that of the switch behind the session.
var ErrOtherSwitch = errors.New("belongs to another switch")

// Verify checks that the server belongs to the device, without writing over Thrift. Two switches may have the
// same device id, so it also reads the counter pi2_probes over both Thrift and P4Runtime, and compares them. A
// primary sets that counter to a random value for the duration.
func (b *Server) Verify(d *driver.Device) (err error) {
	info, err := b.call("standard", "bm_mgmt_get_info")
	if err != nil {
		return err
	}
	other := fmt.Errorf("the Thrift server at %s %w", b.address, ErrOtherSwitch)
	id, _ := number(info, 1)
	if uint64(id) != d.Target().DeviceID {
		return fmt.Errorf("%w, device %d", other, id)
	}
	if !d.UsesProbes() {
		return other
	}
	before, err := d.ProbeWrites(b.ctx)
	if err != nil {
		return err
	}
	if d.Standing().Role == driver.Primary {
		defer func(count int64) { err = errors.Join(err, setProbeWrites(d, count)) }(before)
		before = 1<<40 + rand.Int64N(1<<50)
		if err := setProbeWrites(d, before); err != nil {
			return err
		}
	}
	value, err := b.call("standard", "bm_counter_read", int32(0), d.ProbeCounter, int32(0))
	if err != nil {
		return err
	}
	// Ticks add to the count meanwhile.
	after, err := d.ProbeWrites(b.ctx)
	seen, _ := number(value, 2)
	if err == nil && (seen < min(before, after) || seen > max(before, after)) {
		return fmt.Errorf("%w with the same device id", other)
	}
	return err
}

func setProbeWrites(d *driver.Device, count int64) error {
	ctx, cancel := context.WithTimeout(d.Context(), 2*time.Second)
	defer cancel()
	entity := d.Pipeline.ProbeWrites()
	entity.GetCounterEntry().Data = &p4v1.CounterData{PacketCount: count}
	return d.Write(ctx, &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: entity})
}

// HasOneQueue reports whether the ports lack a queue for L. bmv2 has no query for that, so this tries to set
// L's depth on the drop port, where it is harmless.
func (b *Server) HasOneQueue() (bool, error) {
	const dropPort, defaultDepth int32 = 511, 64
	_, err := b.call("simple_switch", "set_egress_priority_queue_depth", dropPort, int32(binding.L), defaultDepth)
	if threw(err, thrift.INTERNAL_ERROR) || threw(err, thrift.UNKNOWN_APPLICATION_EXCEPTION) {
		return true, nil
	}
	if threw(err, thrift.UNKNOWN_METHOD) {
		return false, nil
	}
	return false, err
}

// Ports returns the numbers of the ports that have an interface.
func (b *Server) Ports() ([]uint32, error) {
	reply, err := b.call("standard", "bm_dev_mgr_show_ports")
	items, _ := reply.([]any)
	var ports []uint32
	for _, item := range items {
		port, found := number(item, 1)
		if found {
			ports = append(ports, uint32(port))
		}
	}
	return ports, err
}

// Shape sets the rate and depth of ports' queues. A port without a rate keeps the one it has.
func (b *Server) Shape(ports []binding.Port) error {
	for _, port := range ports {
		// The program enforces the limit and counts its drops. bmv2 drops silently at its own depth, so set
		// that high enough for the limit and as many placeholders.
		depth := 2 * int32(port.AQM.ForLink(port.Rate, 0).Limit)
		_, err := b.call("simple_switch", "set_egress_queue_depth", int32(port.Number), depth)
		if err == nil && port.Rate > 0 {
			_, err = b.call("simple_switch", "set_egress_queue_rate", int32(port.Number), PacketRate(port.Rate, port.AQM.MTU))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// PacketRate converts a rate for bmv2, which counts packets.
func PacketRate(rate float64, mtu int) int64 { return max(int64(math.Round(rate/8/float64(mtu))), 1) }

// Shape dials and calls Server.Shape, without Verify. It is for a caller that started this bmv2 itself.
func Shape(ctx context.Context, address string, ports []binding.Port) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	b, err := Dial(ctx, address)
	if err != nil {
		return err
	}
	return b.Shape(ports)
}
