package driver

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
)

// prober reaches registers through packet-outs. Every read probe has a tag of
// its own, so a reply that is late, repeated or meant for an earlier primary
// matches nothing and is dropped.
type prober struct {
	session  *Session
	pipeline *binding.Pipeline

	mu      sync.Mutex
	nextTag uint32
	rounds  map[*round]struct{}
}

// round is one batch of read probes, with consecutive tags.
type round struct {
	firstTag uint32
	readings []binding.Reading
	fresh    []bool
	answered int
	// progress is signalled at each reply. reached is the index after the last probe that was answered.
	progress chan struct{}
	reached  int
}

// probeWindow is the most read probes in flight. bmv2 queues only 64 packets for
// the CPU port, and drops the rest in silence; two rounds can be open at once.
const probeWindow = 32

func newProber(session *Session, pipeline *binding.Pipeline) *prober {
	p := &prober{session: session, pipeline: pipeline, nextTag: rand.Uint32(), rounds: map[*round]struct{}{}}
	session.probes.Store(p)
	return p
}

// handle reports whether a packet is a reply to a probe. A nil prober expects none.
func (p *prober) handle(packet *p4v1.PacketIn) bool {
	if p == nil {
		return false
	}
	tag, reading, err := p.pipeline.DecodeProbe(packet)
	if err != nil {
		return false // If it was a damaged reply, the round will report its port as unanswered.
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for r := range p.rounds {
		i := tag - r.firstTag
		if i >= uint32(len(r.readings)) || r.fresh[i] || r.readings[i].Port != reading.Port {
			continue
		}
		r.readings[i], r.fresh[i] = reading, true
		r.answered++
		r.reached = max(r.reached, int(i)+1)
		select {
		case r.progress <- struct{}{}:
		default:
		}
	}
	return true
}

// read fills the readings of the ports that they name, and marks them fresh.
func (p *prober) read(ctx context.Context, readings []binding.Reading, fresh []bool) error {
	r := &round{readings: readings, fresh: fresh, progress: make(chan struct{}, 1)}
	requests := make([]*p4v1.StreamMessageRequest, len(readings))
	p.mu.Lock()
	r.firstTag = p.nextTag
	p.nextTag += uint32(len(readings))
	for i := range readings {
		requests[i] = packetOut(p.pipeline.ReadProbe(readings[i].Port, r.firstTag+uint32(i)))
	}
	p.rounds[r] = struct{}{}
	p.mu.Unlock()

	err := p.exchange(ctx, r, requests)

	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.rounds, r)
	if err == nil && r.answered < len(readings) {
		err = fmt.Errorf("%d of %d probes went unanswered", len(readings)-r.answered, len(readings))
	}
	return err
}

// exchange sends the requests as the window allows. Replies come in order, so
// once the last has come nothing is gained by waiting for others.
func (p *prober) exchange(ctx context.Context, r *round, requests []*p4v1.StreamMessageRequest) error {
	for sent := 0; ; {
		p.mu.Lock()
		reached := r.reached
		p.mu.Unlock()
		if reached == len(requests) {
			return nil
		}
		if sent < len(requests) && sent-reached <= probeWindow/2 {
			end := min(reached+probeWindow, len(requests))
			if err := p.session.Send(requests[sent:end]...); err != nil {
				return err
			}
			sent = end
		}
		select {
		case <-r.progress:
		case <-ctx.Done():
			return nil
		case <-p.session.ctx.Done():
			return context.Cause(p.session.ctx)
		}
	}
}

func (p *prober) write(words []binding.Word) error {
	requests := make([]*p4v1.StreamMessageRequest, len(words))
	for i, word := range words {
		requests[i] = packetOut(p.pipeline.WriteProbe(word.Port, word.Value))
	}
	return p.session.Send(requests...)
}

func packetOut(packet *p4v1.PacketOut) *p4v1.StreamMessageRequest {
	return &p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: packet}}
}
