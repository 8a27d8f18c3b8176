package p4proxy

import (
	"bytes"
	"context"
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// delayed is a message on its way to the controller.
type delayed struct {
	message *p4v1.StreamMessageResponse
	due     time.Time
}

// StreamChannel implements P4Runtime.
func (p *Proxy) StreamChannel(controller p4v1.P4Runtime_StreamChannelServer) error {
	ctx, fail := context.WithCancelCause(controller.Context())
	defer fail(nil)
	_, cut := p.current()
	device, err := p.upstream.StreamChannel(ctx)
	if err != nil {
		return err
	}
	queue := make(chan delayed, 4096)
	go func() { fail(p.toDevice(ctx, controller, device)) }()
	go func() { fail(p.fromDevice(ctx, device, queue)) }()
	for {
		select {
		case <-cut:
			return status.Error(codes.Unavailable, "the stream was cut")
		case <-ctx.Done():
			return context.Cause(ctx)
		case next := <-queue:
			if _, err := p.pass(ctx); err != nil {
				return err
			}
			if err := sleep(ctx, time.Until(next.due)); err != nil {
				return err
			}
			if err := controller.Send(next.message); err != nil {
				return err
			}
		}
	}
}

func (p *Proxy) toDevice(
	ctx context.Context, controller p4v1.P4Runtime_StreamChannelServer, device p4v1.P4Runtime_StreamChannelClient,
) error {
	for {
		request, err := controller.Recv()
		if err == nil {
			_, err = p.pass(ctx)
		}
		if err == nil {
			err = device.Send(request)
		}
		if err != nil {
			return err
		}
	}
}

func (p *Proxy) fromDevice(ctx context.Context, device p4v1.P4Runtime_StreamChannelClient, queue chan<- delayed) error {
	for {
		message, err := device.Recv()
		if err != nil {
			return err
		}
		next := delayed{message: message}
		copies := 1
		packet := message.GetPacket()
		if packet != nil {
			faults, _ := p.current()
			next.due, copies = time.Now().Add(faults.Delay), p.damage(packet, faults)
		}
		for range copies {
			select {
			case queue <- next:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}

// damage may malform a packet, and returns how many copies of it to deliver.
func (p *Proxy) damage(packet *p4v1.PacketIn, faults Faults) int {
	metadata := packet.GetMetadata()
	if len(metadata) > 0 && p.chance(faults.Malform) {
		metadata[len(metadata)/2].Value = tooWide
	}
	isDeaf := func(m *p4v1.PacketMetadata) bool {
		const portField = 2
		return m.GetMetadataId() == portField && bytes.Equal(bytes.TrimLeft(m.GetValue(), "\x00"), []byte{faults.DeafPort})
	}
	switch {
	case slices.ContainsFunc(packet.GetMetadata(), isDeaf), p.chance(faults.Lose):
		return 0
	case p.chance(faults.Duplicate):
		return 2
	}
	return 1
}
