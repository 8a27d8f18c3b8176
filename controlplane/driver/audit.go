package driver

import (
	"bytes"
	"context"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane/binding"
)

// Audit finds out whether a switch still holds what Configure wrote.
type Audit struct {
	device *Device
	ports  []binding.Port
	// good is the last reply in which nothing was amiss. The same again needs no decoding.
	good []byte
	// rounded counts the entries that the switch reads back otherwise than they were written.
	rounded int
}

// NewAudit is to be called just after Configure.
func (d *Device) NewAudit(ctx context.Context, ports []binding.Port) (*Audit, error) {
	a := &Audit{device: d, ports: ports}
	reply, missing, different, err := a.compare(ctx)
	if a.rounded = different; missing == 0 {
		a.good = reply
	}
	return a, err
}

// Lost returns how many entries are gone or changed.
func (a *Audit) Lost(ctx context.Context) (int, error) {
	reply, missing, different, err := a.compare(ctx)
	lost := missing + max(different-a.rounded, 0)
	if err != nil || lost > 0 {
		return lost, err
	}
	a.good = reply
	var sessions []*p4v1.Entity
	for _, port := range a.ports {
		if needsPlaceholders(port) {
			sessions = append(sessions, binding.PlaceholderSession(port.Number))
		}
	}
	if len(sessions) == 0 {
		return 0, nil
	}
	found, err := a.device.Read(ctx, sessions...)
	if err != nil && Code(err) != codes.NotFound {
		return 0, err
	}
	return max(len(sessions)-len(found), 0), nil
}

func (a *Audit) compare(ctx context.Context) (reply []byte, missing, different int, err error) {
	request, err := proto.Marshal(&p4v1.ReadRequest{Entities: a.device.Pipeline.Tables()})
	if err == nil {
		reply, err = a.device.readEncoded(ctx, request, nil)
	}
	if err != nil || len(reply) > 0 && bytes.Equal(reply, a.good) {
		return reply, 0, 0, err
	}
	var response p4v1.ReadResponse
	if err := proto.Unmarshal(reply, &response); err != nil {
		return nil, 0, 0, fmt.Errorf("read: %w", err)
	}
	batches, err := a.device.Pipeline.Reconcile(response.GetEntities(), a.ports, nil)
	for _, batch := range batches {
		for _, update := range batch {
			if update.GetType() == p4v1.Update_INSERT {
				missing++
			} else {
				different++
			}
		}
	}
	return reply, missing, different, err
}
