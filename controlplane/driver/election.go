package driver

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
)

// Replicas need no configured election ids. The high word of an id is an epoch
// and the low word is random. A replica joins with no id, below everyone, and
// bids with the epoch after the highest that the switch has reported. The switch
// then refuses the writes of whoever was primary before.
//
// That works both where a backup must bid once the primary has gone (P4Runtime
// 1.3 and later) and where the highest backup is promoted unasked (bmv2).
//
// Such a bid would outrank a routing controller for good. So a session that has met
// one is modest: it leads only with id 0, which gives way when the other returns.

// Role is a session's standing in the election.
type Role int

// The roles.
const (
	// Undecided: the switch has yet to answer.
	Undecided Role = iota
	// Standby: the place is another client's.
	Standby
	// Vacant: nobody else is primary, and Bid will take the place.
	Vacant
	// Primary: this session may write.
	Primary
)

// Kind is what an election id tells of its owner.
type Kind int

// The kinds.
const (
	// Foreign is any controller but pi2.
	Foreign Kind = iota
	// Unmarked has the shape of a bid by the first release, which another controller could share.
	Unmarked
	// Replica is pi2.
	Replica
)

// Standing is a role, and a term that changes whenever the role or the primary does.
type Standing struct {
	Role Role
	Term uint64
	// Holder is who has the place, for a Standby.
	Holder Kind
	// RoleIgnored says that the switch answered without the P4Runtime role asked for.
	RoleIgnored bool
}

type electionID struct{ epoch, low uint64 }

// A bid's low word is "pi2" above 40 random bits.
const (
	mark      = 0x706932
	markShift = 40
)

func (id electionID) kind() Kind {
	switch {
	case id.epoch > 0 && id.low>>markShift == mark:
		return Replica
	case id.epoch > 0 && id.epoch < 1<<24 && id.low >= 1<<32:
		return Unmarked
	}
	return Foreign
}

func (id electionID) less(other electionID) bool {
	return id.epoch < other.epoch || id.epoch == other.epoch && id.low < other.low
}

func (id electionID) proto() *p4v1.Uint128 { return &p4v1.Uint128{High: id.epoch, Low: id.low} }

type election struct {
	// role is the P4Runtime role's name, and displace rules modesty out.
	role     string
	displace bool

	mu           sync.Mutex
	own, highest electionID
	// named says that own has been announced; until then the session has no id.
	named, modest, empty bool
	standing             Standing
	changed              chan struct{}
}

func (e *election) id() electionID {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.own
}

func (e *election) bid() (electionID, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	epoch := max(e.own.epoch, e.highest.epoch)
	if epoch == math.MaxUint64 {
		return electionID{}, errors.New("another client has used up the election ids")
	}
	e.own, e.named = electionID{epoch: epoch + 1, low: mark<<markShift | rand.Uint64N(1<<markShift)}, true
	e.standing.Role, e.standing.Term = Undecided, e.standing.Term+1
	return e.own, nil
}

// settle returns the id that a standby should announce, if it has yet to.
func (e *election) settle() (id electionID, due bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.named || e.standing.Role != Standby:
		return id, false
	case e.standing.Holder != Foreign:
		// bmv2 takes no id for 0, and admits one client with each.
		e.own = electionID{low: rand.Uint64() | 1}
	case !e.empty:
		return id, false
	}
	e.named = true
	return e.own, true
}

func (e *election) update(message *p4v1.MasterArbitrationUpdate) {
	e.mu.Lock()
	defer e.mu.Unlock()
	highest := electionID{message.GetElectionId().GetHigh(), message.GetElectionId().GetLow()}
	if message.GetStatus() == nil || highest != (electionID{}) && highest.less(e.own) {
		return // Malformed, for a missing status would read as OK; or sent before the switch saw our bid.
	}
	code := codes.Code(message.GetStatus().GetCode())
	next := Standing{Role: Standby, RoleIgnored: e.role != "" && message.GetRole().GetName() != e.role}
	if e.empty = code == codes.NotFound; code != codes.OK && !e.empty {
		next.Holder = highest.kind()
		e.modest = next.Holder == Foreign && !e.displace
	} else if e.standing.Term == 0 {
		e.modest = next.RoleIgnored && !e.displace
	}
	switch {
	case code == codes.OK && (e.own.epoch > 0 || e.modest):
		next.Role = Primary
	case code == codes.OK, e.empty && !e.modest:
		// A primary in epoch 0 must still bid, or the next to join could displace it.
		next.Role = Vacant
	}
	if next.Role != e.standing.Role || highest != e.highest {
		e.highest = highest
		e.enter(next)
	}
}

func (e *election) enter(next Standing) {
	next.Term = e.standing.Term + 1
	e.standing = next
	select {
	case e.changed <- struct{}{}:
	default:
	}
}

// Standing returns what the switch last said of this session.
func (s *Session) Standing() Standing {
	s.election.mu.Lock()
	defer s.election.mu.Unlock()
	return s.election.standing
}

// Changed wakes one goroutine after the switch has changed the Standing.
func (s *Session) Changed() <-chan struct{} { return s.election.changed }

// Bid asks to be primary, in place of whoever is.
func (s *Session) Bid() error {
	id, err := s.election.bid()
	if err != nil {
		return err
	}
	return s.announce(id.proto())
}

// Settle is for a standby to call often. It displaces nobody, but makes room for other
// replicas, and offers id 0 for the place that a foreign primary has left.
func (s *Session) Settle() error {
	if id, due := s.election.settle(); due {
		return s.announce(id.proto())
	}
	return nil
}

func (s *Session) announce(id *p4v1.Uint128) error {
	update := &p4v1.MasterArbitrationUpdate{DeviceId: s.target.DeviceID, Role: s.role(), ElectionId: id}
	return s.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: update}})
}
