package binding

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
)

// probeFormat describes the probes: packets that read and write registers on a target without RegisterEntry.
// Its fields are in the order of requestFields and replyFields, and are zero where the pipeline lacks them.
type probeFormat struct {
	request, reply, cells []field
	// inPayload is set for a program that includes guest.p4, where the user's program owns the packet-in and
	// packet-out headers. request then describes the user's packet_out, and reply is empty.
	inPayload bool
}

var (
	requestFields = []string{"write", "port", "tag", "prob"}
	replyFields   = []string{
		"tag", "port", "prob", "queue_c", "queue_l", "head_c", "head_l", "tail_c", "tail_l", "delay_sum_c", "delay_sum_l",
	}
)

func (b *binder) probeFormat() *probeFormat {
	format := probeFormat{request: b.metadata("packet_out", requestFields), reply: b.metadata("packet_in", replyFields)}
	format.cells = b.metadata("packet_in", []string{C: "cells_c", L: "cells_l"})
	if !hasFields(format.request, "port", "tag") || !hasFields(format.reply, "tag", "port", "queue_c", "queue_l") {
		return b.payloadFormat()
	}
	return &format
}

func hasFields(fields []field, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return !hasField(fields, name) })
}

func (b *binder) metadata(header string, names []string) []field {
	fields := make([]field, len(names))
	for i, name := range names {
		for _, m := range find(b.info.GetControllerPacketMetadata(), header).GetMetadata() {
			if m.GetName() == name {
				fields[i] = field{m.GetId(), name, int(m.GetBitwidth())}
				break
			}
		}
	}
	return fields
}

// HasProbes reports whether probes can read and write all of the pipeline's registers. The other probe methods
// need that. ReadProbe and DecodeProbe also work if QueuesNeedProbes.
func (p *Pipeline) HasProbes() bool {
	return p.probe != nil && p.probeWrites.size > 0 &&
		(p.probe.inPayload || hasFields(p.probe.request, requestFields...) && hasFields(p.probe.reply, replyFields...))
}

// ReadProbe returns the packet that asks for a port's Reading.
func (p *Pipeline) ReadProbe(port, tag uint32) *p4v1.PacketOut {
	packet := p.probe.packet(0, uint64(port), uint64(tag), 0)
	if p.QueuesNeedProbes() {
		packet.Payload = probePadding[:]
	}
	return packet
}

// WriteProbe returns the packet that stores a word of pi2_prob.
func (p *Pipeline) WriteProbe(port uint32, word uint64) *p4v1.PacketOut {
	return p.probe.packet(1, uint64(port), 0, word)
}

// packet takes the values of requestFields.
func (f *probeFormat) packet(values ...uint64) *p4v1.PacketOut {
	if f.inPayload {
		return f.payloadPacket(values)
	}
	packet := &p4v1.PacketOut{Metadata: make([]*p4v1.PacketMetadata, 0, len(values))}
	for i, value := range values {
		if f.request[i] != (field{}) {
			packet.Metadata = append(packet.Metadata, &p4v1.PacketMetadata{MetadataId: f.request[i].id, Value: p4bytes.Append(nil, value)})
		}
	}
	return packet
}

// ProbeWrites returns a read request's entity for the count of write probes.
func (p *Pipeline) ProbeWrites() *p4v1.Entity { return p.probeWrites.entity(0) }

// DecodeProbe reads the reply to a ReadProbe. Any other packet is an error.
func (p *Pipeline) DecodeProbe(packet *p4v1.PacketIn) (tag uint32, reading Reading, err error) {
	var tagWord, portWord uint64
	words := [...]*uint64{
		&tagWord, &portWord, &reading.Prob, &reading.Queue[C], &reading.Queue[L], &reading.Head[C], &reading.Head[L],
		&reading.Tail[C], &reading.Tail[L], &reading.DelaySum[C], &reading.DelaySum[L],
	}
	if p.probe.inPayload {
		if err := decodePayload(packet.GetPayload(), words[:]); err != nil {
			return 0, Reading{}, err
		}
	}
	if err := cmp.Or(decodeMetadata(packet, p.probe.reply, words[:]...), decodeMetadata(packet, p.probe.cells, &reading.Cells[C], &reading.Cells[L])); err != nil {
		return 0, Reading{}, err
	}
	reading.Port = uint32(portWord)
	return uint32(tagWord), reading, nil
}

func decodeMetadata(packet *p4v1.PacketIn, fields []field, words ...*uint64) (err error) {
	for i, f := range fields {
		if f == (field{}) {
			continue
		}
		at := slices.IndexFunc(packet.GetMetadata(), func(m *p4v1.PacketMetadata) bool { return m.GetMetadataId() == f.id })
		if at < 0 {
			return errors.New("the reply lacks " + f.name)
		}
		if *words[i], err = p4bytes.Uint(packet.GetMetadata()[at].GetValue(), f.width); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return nil
}
