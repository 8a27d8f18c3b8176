package datapath

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/portloss"
)

// These are bmv2's limits, so that what works here works there.
const (
	maxSession = 1<<15 - 1
	maxGroup   = 1<<15 - 1
)

// maxReplicas bounds the work that one packet can cause.
const maxReplicas = 4096

// fanOut is a multicast group or a clone session.
type fanOut struct {
	replicas []replica
	entry    *p4v1.PacketReplicationEngineEntry // as written, to be read back
}

type replica struct {
	port     uint32
	instance uint16
}

// replicate queues a copy of a packet for each replica. It returns the port of the last that
// was queued, if any was.
func (s *Switch) replicate(now time.Duration, inPort uint32, p *Packet, replicas []replica) (port uint32, queued bool) {
	for _, to := range replicas {
		if s.Wired != nil && !s.Wired(to.port) {
			continue
		}
		twin := s.NewPacket()
		p.CopyTo(twin)
		twin.Port, twin.Replica = to.port, to.instance
		if s.enqueue(now, inPort, twin) {
			port, queued = to.port, true
		} else {
			s.Free(twin)
		}
	}
	return port, queued
}

func (s *Switch) multicast(now time.Duration, inPort uint32, p *Packet) (queued bool) {
	group, exists := s.groups[uint32(p.Group)]
	if !exists {
		s.lose(inPort, portloss.NoGroup)
	}
	p.Port, queued = s.replicate(now, inPort, p, group.replicas)
	if queued {
		s.Free(p)
	}
	return queued
}

func (s *Switch) clone(now time.Duration, inPort, session uint32, fill func(*Packet)) {
	to, exists := s.sessions[session]
	if exists {
		clone := s.NewPacket()
		fill(clone)
		s.replicate(now, inPort, clone, to.replicas)
		s.Free(clone)
	}
}

func (s *Switch) writeReplication(kind p4v1.Update_Type, entry *p4v1.PacketReplicationEngineEntry) error {
	session, group := entry.GetCloneSessionEntry(), entry.GetMulticastGroupEntry()
	all, what, id, most, given := s.groups, "multicast group", group.GetMulticastGroupId(), uint32(maxGroup), group.GetReplicas()
	if session != nil {
		all, what, id, most, given = s.sessions, "clone session", session.GetSessionId(), maxSession, session.GetReplicas()
	}
	if id == 0 || id > most {
		return invalid("%s %d is not between 1 and %d", what, id, most)
	}
	_, exists := all[id]
	if err := p4entity.Presence(kind, exists, fmt.Sprint(what, " ", id)); err != nil {
		return err
	}
	if kind == p4v1.Update_DELETE {
		delete(all, id)
		return nil
	}
	if session.GetClassOfService() != 0 || session.GetPacketLengthBytes() != 0 {
		return p4entity.Unimplemented("a clone session can neither set a class of service nor truncate")
	}
	replicas, err := parseReplicas(given)
	if err == nil {
		all[id] = fanOut{replicas, proto.CloneOf(entry)}
	}
	return err
}

func parseReplicas(given []*p4v1.Replica) (replicas []replica, err error) {
	if len(given) > maxReplicas {
		return nil, status.Errorf(codes.ResourceExhausted, "there may be %d replicas", maxReplicas)
	}
	for _, r := range given {
		const portField = 3
		port := uint64(r.GetEgressPort())
		data, found := p4entity.Later(r, portField)
		if found {
			if port, err = p4entity.Word("a replica's port", data, 32); err != nil {
				return nil, err
			}
		}
		next := replica{uint32(port), uint16(r.GetInstance())}
		switch {
		case port >= Ports:
			return nil, invalid("there is no port %d", port)
		case r.GetInstance() > math.MaxUint16:
			return nil, invalid("instance %d does not fit egress_rid", r.GetInstance())
		case slices.Contains(replicas, next):
			return nil, invalid("port %d has instance %d twice", port, next.instance)
		}
		replicas = append(replicas, next)
	}
	return replicas, nil
}

func (s *Switch) readReplication(query *p4v1.PacketReplicationEngineEntry, emit func(*p4v1.Entity)) (err error) {
	read := func(all map[uint32]fanOut, what string, id uint32) error {
		return eachByID(all, what, id, func(found fanOut) {
			emit(&p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: found.entry}})
		})
	}
	if query.GetCloneSessionEntry() == nil {
		err = read(s.groups, "multicast group", query.GetMulticastGroupEntry().GetMulticastGroupId())
	}
	if query.GetMulticastGroupEntry() == nil {
		err = read(s.sessions, "clone session", query.GetCloneSessionEntry().GetSessionId())
	}
	return err
}

// eachByID visits what a controller has inserted under an id, or for id 0 all of it.
func eachByID[T any](all map[uint32]T, what string, id uint32, visit func(T)) error {
	ids := []uint32{id}
	if id == 0 {
		ids = slices.Sorted(maps.Keys(all))
	} else if _, ok := all[id]; !ok {
		return status.Errorf(codes.NotFound, "there is no %s %d", what, id)
	}
	for _, id := range ids {
		visit(all[id])
	}
	return nil
}
