package driver

import (
	"context"
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

// Audit finds out whether a switch still holds what Configure wrote.
type Audit struct {
	device *Device
	ports  []binding.Port
	// Period is how often to call Lost, which looks at one part each time.
	Period time.Duration
	parts  []auditPart
	next   int
	// rounded counts the entries that the switch reads back otherwise than they were written.
	rounded int
	// sound is set if the last comparison found every entry intact.
	sound bool
}

type auditPart struct {
	tables []*p4v1.Entity
	// last is the previous reply, encoded. While the audit is sound, an identical reply needs no comparison.
	last string
}

// From manyPorts on, the audit reads one table at a time, because reading all would delay a tick.
const manyPorts = 32

// NewAudit records the entries as the switch reads them back. Call it right after Configure.
func (d *Device) NewAudit(ctx context.Context, ports []binding.Port) (*Audit, error) {
	tables := d.Pipeline.Tables()
	a, atOnce := &Audit{device: d, ports: ports, Period: 500 * time.Millisecond}, len(tables)
	if len(ports) >= manyPorts {
		a.Period, atOnce = time.Second/time.Duration(len(tables)), 1
	}
	var installed []*p4v1.Entity
	for some := range slices.Chunk(tables, atOnce) {
		reply, err := d.Read(ctx, some...)
		if err != nil {
			return nil, err
		}
		a.parts, installed = append(a.parts, auditPart{some, encode(reply)}), append(installed, reply...)
	}
	missing, different, err := a.compare(installed, nil)
	a.rounded, a.sound = different, missing == 0
	return a, err
}

func encode(reply []*p4v1.Entity) string {
	encoded, _ := proto.Marshal(&p4v1.ReadResponse{Entities: reply}) // What was decoded can be encoded.
	return string(encoded)
}

// Lost reads the next part of the tables. If that has changed, it compares all entries with the ports'
// settings, and returns how many are missing or different.
func (a *Audit) Lost(ctx context.Context) (int, error) {
	part := &a.parts[a.next]
	a.next = (a.next + 1) % len(a.parts)
	reply, err := a.device.Read(ctx, part.tables...)
	if err != nil {
		return 0, err
	}
	before := part.last
	part.last = encode(reply)
	if !a.sound || part.last != before {
		missing, different, err := a.compare(a.device.Read(ctx, a.device.Pipeline.Tables()...))
		lost := missing + max(different-a.rounded, 0)
		a.sound = err == nil && lost == 0
		if !a.sound {
			return lost, err
		}
	}
	if a.next > 0 {
		return 0, nil
	}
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

// compare counts the missing and the changed entries in a read of all the tables. It passes readErr on.
func (a *Audit) compare(installed []*p4v1.Entity, readErr error) (missing, different int, err error) {
	if readErr != nil {
		return 0, 0, readErr
	}
	batches, err := a.device.Pipeline.Reconcile(installed, a.ports, nil)
	for _, batch := range batches {
		for _, update := range batch {
			if update.GetType() == p4v1.Update_INSERT {
				missing++
			} else {
				different++
			}
		}
	}
	return missing, different, err
}
