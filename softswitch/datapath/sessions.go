package datapath

import (
	"maps"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxSession is bmv2's limit, so that what works here works there.
const maxSession = 1<<15 - 1

// replica is where a clone session sends its one copy.
type replica struct {
	port  uint32
	entry *p4v1.CloneSessionEntry // as written, to be read back
}

var errNoMulticast = status.Error(codes.Unimplemented, "multicast is not supported: a clone session has one replica")

func (s *Switch) writeSession(kind p4v1.Update_Type, entry *p4v1.CloneSessionEntry) error {
	if entry == nil {
		return errNoMulticast
	}
	id := entry.GetSessionId()
	_, exists := s.sessions[id]
	switch {
	case id == 0 || id > maxSession:
		return invalid("clone session %d is not between 1 and %d", id, maxSession)
	case kind == p4v1.Update_INSERT && exists:
		return status.Errorf(codes.AlreadyExists, "clone session %d exists already", id)
	case kind != p4v1.Update_INSERT && !exists:
		return status.Errorf(codes.NotFound, "there is no clone session %d", id)
	case kind == p4v1.Update_DELETE:
		delete(s.sessions, id)
		return nil
	case len(entry.GetReplicas()) != 1:
		return errNoMulticast
	case entry.GetClassOfService() != 0 || entry.GetPacketLengthBytes() != 0:
		return status.Error(codes.Unimplemented, "a clone session can neither set a class of service nor truncate")
	}
	port := entry.GetReplicas()[0].GetEgressPort()
	if port >= Ports {
		return invalid("there is no port %d", port)
	}
	s.sessions[id] = replica{port: port, entry: entry}
	return nil
}

func (s *Switch) readSessions(query *p4v1.CloneSessionEntry, emit func(*p4v1.Entity)) error {
	if query == nil {
		return errNoMulticast
	}
	ids := []uint32{query.GetSessionId()}
	if ids[0] == 0 {
		ids = slices.Sorted(maps.Keys(s.sessions))
	}
	for _, id := range ids {
		session, ok := s.sessions[id]
		if !ok {
			return status.Errorf(codes.NotFound, "there is no clone session %d", id)
		}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: &p4v1.PacketReplicationEngineEntry{
			Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: session.entry},
		}}})
	}
	return nil
}
