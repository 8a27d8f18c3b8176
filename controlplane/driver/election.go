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
// and the low word is random. A replica joins in epoch 0, below every primary,
// and bids with the epoch after the highest that the switch has reported. The
// switch then refuses the writes of whoever was primary before.
//
// That works both where a backup must bid once the primary has gone (P4Runtime
// 1.3 and later) and where the highest backup is promoted unasked (bmv2).

// Role is a session's standing in the election.
type Role int

// The roles.
const (
	// Undecided: the switch has yet to answer.
	Undecided Role = iota
	// Standby: another client is primary.
	Standby
	// Vacant: nobody else is primary, and Bid will take the place.
	Vacant
	// Primary: this session may write.
	Primary
)

// Standing is a role, and a term that changes whenever the role or the primary does.
type Standing struct {
	Role Role
	Term uint64
}

type electionID struct{ epoch, low uint64 }

func (id electionID) less(other electionID) bool {
	return id.epoch < other.epoch || id.epoch == other.epoch && id.low < other.low
}

func (id electionID) proto() *p4v1.Uint128 { return &p4v1.Uint128{High: id.epoch, Low: id.low} }

type election struct {
	mu           sync.Mutex
	own, highest electionID
	standing     Standing
	changed      chan struct{}
}

func (e *election) id() electionID {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.own
}

func (e *election) join() electionID {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.own = electionID{low: rand.Uint64() | 1}
	return e.own
}

func (e *election) bid() (electionID, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	epoch := max(e.own.epoch, e.highest.epoch)
	if epoch == math.MaxUint64 {
		return electionID{}, errors.New("another client has used up the election ids")
	}
	e.own = electionID{epoch: epoch + 1, low: rand.Uint64()}
	e.standing = Standing{Role: Undecided, Term: e.standing.Term + 1}
	return e.own, nil
}

func (e *election) update(message *p4v1.MasterArbitrationUpdate) {
	e.mu.Lock()
	defer e.mu.Unlock()
	highest := electionID{message.GetElectionId().GetHigh(), message.GetElectionId().GetLow()}
	if highest != (electionID{}) && highest.less(e.own) {
		return // Sent before the switch saw our bid.
	}
	role := Standby
	switch code := codes.Code(message.GetStatus().GetCode()); {
	case message.GetStatus() == nil:
		return // Malformed: a missing status would read as OK.
	case code == codes.OK && e.own.epoch > 0:
		role = Primary
	case code == codes.OK, code == codes.NotFound:
		// A primary in epoch 0 must still bid, or the next to join could displace it.
		role = Vacant
	}
	if role == e.standing.Role && highest == e.highest {
		return
	}
	e.highest, e.standing = highest, Standing{Role: role, Term: e.standing.Term + 1}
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
	return s.announce(id)
}

func (s *Session) announce(id electionID) error {
	update := &p4v1.MasterArbitrationUpdate{DeviceId: s.target.DeviceID, Role: s.role(), ElectionId: id.proto()}
	return s.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: update}})
}
