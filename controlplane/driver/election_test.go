package driver

import (
	"math"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func (e *election) hear(code codes.Code, highest electionID) Role {
	e.update(&p4v1.MasterArbitrationUpdate{ElectionId: highest.proto(), Status: status.New(code, "").Proto()})
	return e.standing.Role
}

func TestAReplicaJoinsBelowThePrimaryAndBidsAboveIt(t *testing.T) {
	var e election
	primary := electionID{epoch: 4, low: 1}
	assert.True(t, e.join().less(primary))
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, primary))
	assert.Equal(t, Vacant, e.hear(codes.NotFound, primary))

	bid, err := e.bid()
	require.NoError(t, err)
	assert.Equal(t, uint64(5), bid.epoch)
	assert.Equal(t, Undecided, e.hear(codes.NotFound, primary), "that was sent before the bid arrived")
	assert.Equal(t, Primary, e.hear(codes.OK, bid))
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, electionID{epoch: 6}))
}

func TestAReplicaPromotedUnaskedStillBids(t *testing.T) {
	var e election
	assert.Equal(t, Vacant, e.hear(codes.OK, e.join()))
}

func TestLosingAndRegainingThePlaceIsANewTerm(t *testing.T) {
	var e election
	bid, err := e.bid()
	require.NoError(t, err)
	e.hear(codes.OK, bid)
	first := e.standing
	e.hear(codes.OK, bid)
	assert.Equal(t, first, e.standing, "a repeated message changes nothing")
	e.hear(codes.AlreadyExists, electionID{epoch: 2})
	assert.Equal(t, Primary, e.hear(codes.OK, bid))
	assert.NotEqual(t, first, e.standing)
}

func TestAMessageWithoutAStatusMakesNoPrimary(t *testing.T) {
	var e election
	bid, err := e.bid()
	require.NoError(t, err)
	e.update(&p4v1.MasterArbitrationUpdate{ElectionId: bid.proto()})
	assert.Equal(t, Undecided, e.standing.Role)
}

func TestTheEpochNeverWraps(t *testing.T) {
	var e election
	e.hear(codes.NotFound, electionID{epoch: math.MaxUint64})
	_, err := e.bid()
	assert.ErrorContains(t, err, "used up the election ids")
}
