package driver

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// Replicas need no configured election ids. A session joins without an id, which ranks below every other
// client. If there is no primary, it bids in one of two ways:
//
//   - With id 0, which any routing controller outranks whenever it comes. bmv2 and pi2's own
//     switches accept that id. Stratum does not.
//   - With a high id, whose high word (the epoch) is one more than the highest seen. The switch
//     then refuses the writes of whoever was primary, so this also replaces a hung replica.

// Rank is a session's place in the election.
type Rank int

// The ranks.
const (
	// Undecided: the switch has yet to answer.
	Undecided Rank = iota
	// Standby: another client is primary.
	Standby
	// Vacant: nobody is primary, and Bid will make this session so.
	Vacant
	// Primary: this session may write.
	Primary
)

// Kind says whether an election id is pi2's.
type Kind int

// The kinds.
const (
	// Foreign is any controller but pi2.
	Foreign Kind = iota
	// Unmarked may or may not be pi2: it is id 0, or looks like the ids of release 1e8b777.
	Unmarked
	// Replica is pi2.
	Replica
)

// Standing is a session's state in the election, as the switch last reported it.
type Standing struct {
	// Role is the rank, and not the P4Runtime role. It is named so in released versions.
	Role Rank
	// Term changes whenever the rank or the primary does.
	Term uint64
	// Holder is who is primary, for a Standby.
	Holder Kind
	// RoleIgnored says that the switch answered without the P4Runtime role asked for.
	RoleIgnored bool
	// ShutOut is set for a Standby that was refused a stream, and so gets no arbitration updates. bmv2 treats
	// "no id" as id 0, and admits only one client with each id.
	ShutOut bool
}

type electionID struct{ epoch, low uint64 }

// The low word of a high id is the bytes "pi2" followed by 40 random bits.
const (
	mark      = 0x706932
	markShift = 40
)

func idOf(id *p4v1.Uint128) electionID { return electionID{id.GetHigh(), id.GetLow()} }

func (id electionID) kind() Kind {
	switch {
	case id.epoch > 0 && id.low>>markShift == mark:
		return Replica
	case id == electionID{}, id.epoch > 0 && id.epoch < 1<<24 && id.low >= 1<<32:
		return Unmarked
	}
	return Foreign
}

func (id electionID) less(other electionID) bool {
	return id.epoch < other.epoch || id.epoch == other.epoch && id.low < other.low
}

func (id electionID) proto() *p4v1.Uint128 { return &p4v1.Uint128{High: id.epoch, Low: id.low} }

type election struct {
	target Target

	mu           sync.Mutex
	own, highest electionID
	// yielding forbids a high id, so that a routing controller can outrank us. takesZero is set once we know
	// that the switch accepts a primary with id 0.
	yielding, takesZero bool
	// announced is set once own has been sent to the switch. Until then the session has no id.
	announced bool
	standing  Standing
	changed   chan struct{}
}

func (e *election) id() electionID {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.own
}

// prefersZero reports whether to bid with id 0 when there is no primary.
func (e *election) prefersZero(roleIgnored bool) bool {
	return e.yielding || !e.target.Displace && (roleIgnored || e.takesZero && !e.target.HighID)
}

func (e *election) bid() (electionID, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	epoch := max(e.own.epoch, e.highest.epoch)
	switch {
	case e.standing.Role == Vacant && !e.announced && e.prefersZero(e.standing.RoleIgnored):
	case epoch == math.MaxUint64:
		return electionID{}, errors.New("another client has used up the election ids")
	default:
		e.own = electionID{epoch: epoch + 1, low: mark<<markShift | rand.Uint64N(1<<markShift)}
	}
	e.announced, e.standing = true, Standing{Role: Undecided, Term: e.standing.Term + 1}
	return e.own, nil
}

func (e *election) update(message *p4v1.MasterArbitrationUpdate) {
	e.mu.Lock()
	defer e.mu.Unlock()
	highest, verdict := idOf(message.GetElectionId()), message.GetStatus()
	if verdict == nil || highest != (electionID{}) && highest.less(e.own) {
		// Ignore an update with no status, which would read as OK, and one sent before the switch saw our bid.
		return
	}
	next := Standing{Role: Standby, RoleIgnored: e.target.Role != "" && message.GetRole().GetName() != e.target.Role}
	switch codes.Code(verdict.GetCode()) {
	case codes.OK:
		next.Role, e.takesZero = Primary, e.takesZero || e.own == electionID{}
		if e.own.epoch == 0 && !e.prefersZero(next.RoleIgnored) {
			next.Role = Vacant
		}
	case codes.NotFound:
		e.takesZero = verdict.GetMessage() == transport.AnyIDMayLead
		// A switch that has refused id 0 is left to the routing controller.
		if !e.yielding || !e.announced {
			next.Role = Vacant
		}
	default:
		next.Holder, e.takesZero = highest.kind(), e.takesZero || highest == electionID{}
	}
	if next.Role != e.standing.Role || highest != e.highest || e.standing.ShutOut {
		e.highest = highest
		e.enter(next)
	}
}

// shutOut records that the switch refused our stream because another client has id 0. We assume that this
// client is the primary.
func (e *election) shutOut() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.standing.ShutOut {
		e.takesZero = true
		e.enter(Standing{Role: Standby, Holder: Unmarked, ShutOut: true})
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

// Yield makes the session bid with id 0 when there is no primary, so that any routing controller outranks it.
func (s *Session) Yield() {
	s.election.mu.Lock()
	defer s.election.mu.Unlock()
	s.election.yielding = true
}

// TakesZero reports whether the switch is known to let a client of id 0 lead.
func (s *Session) TakesZero() bool {
	s.election.mu.Lock()
	defer s.election.mu.Unlock()
	return s.election.takesZero
}

// Bid asks to be primary, in place of whoever is.
func (s *Session) Bid() error {
	id, err := s.election.bid()
	if err != nil {
		return err
	}
	if s.stream == nil {
		return s.enter(id.proto())
	}
	return s.Send(s.arbitration(id.proto()))
}

// Settle tries again to join the election if the session is shut out. A standby should call it often.
func (s *Session) Settle() error {
	if s.Standing().ShutOut {
		return s.enter(nil)
	}
	return nil
}
