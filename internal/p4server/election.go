package p4server

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
)

const (
	maxClients = 64 // in one role
	maxRoles   = 64
)

var errNotPrimary = status.Error(codes.PermissionDenied, "only the primary client may do this")

// Origin is a number that identifies a P4Runtime role within one Arbiter.
type Origin uint64

// Everyone addresses all roles.
const Everyone Origin = 0

// Request is one that only a primary may make: a write, or a change of pipeline.
type Request interface {
	GetDeviceId() uint64
	GetRole() string
	GetRoleId() uint64
	GetElectionId() *p4v1.Uint128
}

// roleName identifies a role: by name, or for clients before P4Runtime 1.4 by number.
type roleName struct {
	name   string
	number uint64
}

// Arbiter serves the StreamChannels of one device, and elects a primary in each role.
// Every role has access to the whole pipeline.
//
// As on bmv2, the primary is the connected client with the highest id. The specification compares with the
// highest id ever seen, which would lock out a controller with a fixed id for good once a higher one had come
// and gone.
type Arbiter struct {
	deviceID uint64
	handle   func(Origin, *p4v1.StreamMessageRequest) error

	// mu is held for reading throughout a primary's call, so none lands after it is deposed.
	mu        sync.RWMutex
	roles     map[roleName]*election
	origins   Origin
	primaries atomic.Pointer[[]primary] // for Notify, which takes no lock
}

// NewArbiter takes the handler of a primary's stream messages. An error from it goes back
// to the client as a StreamError.
func NewArbiter(deviceID uint64, handle func(Origin, *p4v1.StreamMessageRequest) error) *Arbiter {
	a := &Arbiter{deviceID: deviceID, handle: handle, roles: map[roleName]*election{{}: {origin: 1}}, origins: 1}
	a.primaries.Store(new([]primary))
	return a
}

// CheckDevice refuses any device id but the Arbiter's.
func (a *Arbiter) CheckDevice(id uint64) error {
	if id != a.deviceID {
		return status.Errorf(codes.NotFound, "there is no device %d: this is device %d", id, a.deviceID)
	}
	return nil
}

// AsPrimary runs do if the request comes from the primary of its role, which stays so meanwhile.
func (a *Arbiter) AsPrimary(request Request, do func() error) error {
	if err := a.CheckDevice(request.GetDeviceId()); err != nil {
		return err
	}
	a.mu.RLock()
	defer a.mu.RUnlock()
	e, id := a.roles[roleName{request.GetRole(), request.GetRoleId()}], request.GetElectionId()
	switch {
	case e == nil:
		return status.Errorf(codes.NotFound, "no client has joined in role %q", request.GetRole())
	case e.primary == nil || id == nil || compare(e.primary.id, id) != 0:
		return errNotPrimary
	}
	return do()
}

// Notify sends a message to the primary of one role, or of each. It never blocks, and
// returns false if nobody could take the message.
func (a *Arbiter) Notify(to Origin, message *p4v1.StreamMessageResponse) (taken bool) {
	for _, c := range *a.primaries.Load() {
		if to == Everyone || to == c.election.origin {
			taken = c.post(message) || taken
		}
	}
	return taken
}

// leads reports whether id is that of the role's current primary. It takes no lock.
func (a *Arbiter) leads(role string, id *p4v1.Uint128) bool {
	return slices.ContainsFunc(*a.primaries.Load(), func(c primary) bool { return c.election.name.name == role && compare(c.id, id) == 0 })
}

// primary is a client, with the id that it was elected by.
type primary struct {
	*client
	id *p4v1.Uint128
}

// election is the state of one role's leader election.
type election struct {
	name    roleName
	origin  Origin
	clients []*client
	primary *client
	last    *p4v1.Uint128 // of the latest primary
}

func compare(a, b *p4v1.Uint128) int {
	return cmp.Or(cmp.Compare(a.GetHigh(), b.GetHigh()), cmp.Compare(a.GetLow(), b.GetLow()))
}

// bid records a client's election id; nil means that it never wants to be primary.
func (a *Arbiter) bid(c *client, update *p4v1.MasterArbitrationUpdate) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	name, id := roleName{update.GetRole().GetName(), update.GetRole().GetId()}, update.GetElectionId() //nolint:staticcheck // Older clients send it.
	if c.election != nil && (update.GetDeviceId() != a.deviceID || name != c.election.name) {
		return status.Error(codes.FailedPrecondition, "a stream cannot change its device or role")
	}
	if err := a.CheckDevice(update.GetDeviceId()); err != nil {
		return err
	}
	config := update.GetRole().GetConfig()
	if config.GetTypeUrl() != "" || len(config.GetValue()) > 0 {
		return status.Error(codes.InvalidArgument, "a role takes no configuration: each has the whole pipeline")
	}
	e := a.role(name)
	if e == nil || c.election == nil && len(e.clients) >= maxClients {
		return status.Errorf(codes.ResourceExhausted, "at most %d roles are served, each with %d clients", maxRoles, maxClients)
	}
	for _, other := range e.clients {
		if other != c && id != nil && other.id != nil && compare(other.id, id) == 0 {
			return status.Error(codes.InvalidArgument, "another client has this election id")
		}
	}
	if c.election == nil {
		c.election, e.clients = e, append(e.clients, c)
	}
	c.id = id
	a.elect(e, c)
	return nil
}

// role returns the election of a role, creating it if need be. It returns nil if there are too many.
func (a *Arbiter) role(name roleName) *election {
	if a.roles[name] == nil && len(a.roles) >= maxRoles {
		maps.DeleteFunc(a.roles, func(name roleName, e *election) bool { return len(e.clients) == 0 && name != roleName{} })
	}
	if a.roles[name] == nil && len(a.roles) < maxRoles {
		a.origins++
		a.roles[name] = &election{name: name, origin: a.origins}
	}
	return a.roles[name]
}

func (a *Arbiter) leave(c *client) {
	a.mu.Lock()
	defer a.mu.Unlock()
	e := c.election
	if e != nil {
		e.clients = slices.DeleteFunc(e.clients, func(other *client) bool { return other == c })
		a.elect(e, c)
	}
}

// elect chooses the primary after a client has bid or left. That client is always told the result, and the
// others if it was or is the primary.
func (a *Arbiter) elect(e *election, changed *client) {
	before := e.primary
	e.primary = nil
	for _, c := range e.clients {
		if c.id != nil && (e.primary == nil || compare(c.id, e.last) > 0) {
			e.primary, e.last = c, c.id
		}
	}
	var primaries []primary
	for _, role := range a.roles {
		if role.primary != nil {
			primaries = append(primaries, primary{role.primary, role.primary.id})
		}
	}
	a.primaries.Store(&primaries)
	for _, c := range e.clients {
		if c == changed || changed == before || changed == e.primary {
			c.advise()
		}
	}
}

// standing is the arbitration update for a client that has joined.
func (a *Arbiter) standing(c *client) *p4v1.StreamMessageResponse {
	a.mu.RLock()
	defer a.mu.RUnlock()
	e, verdict := c.election, status.New(codes.AlreadyExists, "another client is the primary")
	switch e.primary {
	case c:
		verdict = status.New(codes.OK, "you are the primary")
	case nil:
		verdict = status.New(codes.NotFound, transport.AnyIDMayLead)
	}
	update := &p4v1.MasterArbitrationUpdate{DeviceId: a.deviceID, ElectionId: e.last, Status: verdict.Proto()}
	if e.name != (roleName{}) {
		update.Role = &p4v1.Role{Name: e.name.name, Id: e.name.number} //nolint:staticcheck // Older clients send it.
	}
	return &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Arbitration{Arbitration: update}}
}
