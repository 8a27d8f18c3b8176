package driver

import (
	"context"
	"sync"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Host is a program that owns the connection, the stream and the election, and lends
// them to one Session at a time.
type Host struct {
	Stub p4v1.P4RuntimeClient
	Send func(context.Context, *p4v1.PacketOut) error

	// probes is kept from one session to the next, because a reply to a probe may arrive after its session has
	// ended.
	probes atomic.Pointer[prober]

	mu    sync.Mutex
	id    *p4v1.Uint128
	heard bool
	guest *election
}

// Elected takes the id under which the host is primary, or nil if it is not.
func (h *Host) Elected(id *p4v1.Uint128) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.id, h.heard = id, true
	h.tell()
}

func (h *Host) admit(guest *election) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.guest = guest
	h.tell()
}

func (h *Host) tell() {
	e := h.guest
	if e == nil || !h.heard {
		return
	}
	id, rank := idOf(h.id), Primary
	if h.id == nil {
		rank = Standby
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if rank != e.standing.Role || id != e.own {
		e.own = id
		e.enter(Standing{Role: rank})
	}
}

// Packet takes a packet-in if it answers a probe, and reports whether it did.
func (h *Host) Packet(packet *p4v1.PacketIn) bool { return h.probes.Load().handle(packet) }
