package p4server

import (
	"cmp"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxClients bounds the streams that have joined the election.
const maxClients = 64

// election follows the specification's section on client arbitration. The primary is the
// client with the highest id ever seen, so a backup is never promoted without asking.
type election struct {
	clients map[*client]bool
	highest *p4v1.Uint128
	primary atomic.Pointer[client] // atomic because packet-ins take no lock
}

func compare(a, b *p4v1.Uint128) int {
	return cmp.Or(cmp.Compare(a.GetHigh(), b.GetHigh()), cmp.Compare(a.GetLow(), b.GetLow()))
}

// bid records a client's election id; nil means that it never wants to be primary.
func (e *election) bid(c *client, id *p4v1.Uint128) error {
	if !e.clients[c] && len(e.clients) >= maxClients {
		return status.Errorf(codes.ResourceExhausted, "%d clients are connected already", maxClients)
	}
	for other := range e.clients {
		if other != c && id != nil && other.id != nil && compare(other.id, id) == 0 {
			return status.Error(codes.InvalidArgument, "another client has this election id")
		}
	}
	e.clients[c], c.id = true, id
	switch {
	case id != nil && compare(id, e.highest) >= 0:
		e.highest = id
		e.elect(c)
	case e.primary.Load() == c:
		e.elect(nil)
	default:
		c.advise()
	}
	return nil
}

func (e *election) leave(c *client) {
	delete(e.clients, c)
	if e.primary.Load() == c {
		e.elect(nil)
	}
}

func (e *election) elect(primary *client) {
	e.primary.Store(primary)
	for c := range e.clients {
		c.advise()
	}
}

// standing is what an arbitration update tells a client.
func (e *election) standing(c *client) *status.Status {
	switch e.primary.Load() {
	case c:
		return status.New(codes.OK, "you are the primary")
	case nil:
		return status.New(codes.NotFound, "there is no primary")
	default:
		return status.New(codes.AlreadyExists, "another client is the primary")
	}
}
