package driver

import (
	"math"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/transport"
)

func (e *election) hear(code codes.Code, highest electionID) Rank {
	e.update(&p4v1.MasterArbitrationUpdate{ElectionId: highest.proto(), Status: status.New(code, "").Proto()})
	return e.standing.Role
}

func TestAReplicaJoinsBelowThePrimaryAndBidsAboveIt(t *testing.T) {
	var e election
	primary := electionID{epoch: 4, low: 1 << 50}
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, primary))
	assert.Equal(t, Vacant, e.hear(codes.NotFound, primary))

	bid, err := e.bid()
	require.NoError(t, err)
	assert.Equal(t, uint64(5), bid.epoch)
	assert.Equal(t, Undecided, e.hear(codes.NotFound, primary), "that was sent before the bid arrived")
	assert.Equal(t, Primary, e.hear(codes.OK, bid))
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, electionID{epoch: 6}))
}

func TestAVacantPlaceIsTakenWithIDZeroOnlyWhereThatIsKnownToWork(t *testing.T) {
	assert.Equal(t, Primary, new(election).hear(codes.OK, electionID{}), "bmv2 promotes a client with no id")
	assert.Equal(t, Vacant, (&election{target: Target{HighID: true}}).hear(codes.OK, electionID{}))
	for message, epoch := range map[string]uint64{transport.AnyIDMayLead: 0, "no primary": 1} {
		var e election
		e.update(&p4v1.MasterArbitrationUpdate{Status: status.New(codes.NotFound, message).Proto()})
		bid, err := e.bid()
		require.NoError(t, err)
		assert.Equal(t, epoch, bid.epoch, message)
	}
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

func TestTheIdsOfOtherControllersAreForeign(t *testing.T) {
	for _, id := range []electionID{{0, 1}, {1, 0}, {7, 7}, {0, math.MaxUint64}, {1_766_000_000, 0}, {1 << 60, 1 << 60}} {
		assert.Equal(t, Foreign, id.kind(), id)
	}
	bid, err := (&election{highest: electionID{epoch: 1 << 60}}).bid()
	require.NoError(t, err)
	assert.Equal(t, Replica, bid.kind())
	assert.Equal(t, Unmarked, electionID{3, 0x9e3779b97f4a7c15}.kind())
}

func TestThePlaceOfAForeignPrimaryIsTakenOnlyWithIDZero(t *testing.T) {
	e := election{yielding: true}
	foreign := electionID{low: 1}
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, foreign))
	assert.Equal(t, Vacant, e.hear(codes.NotFound, foreign))
	id, err := e.bid()
	require.NoError(t, err)
	assert.Zero(t, id)
	assert.Equal(t, Standby, e.hear(codes.NotFound, foreign), "the switch refuses id 0, and a high one would lock the router out")
	assert.Equal(t, Primary, e.hear(codes.OK, id))
	assert.Equal(t, Standby, e.hear(codes.AlreadyExists, foreign))
}

func TestTheEpochNeverWraps(t *testing.T) {
	var e election
	e.hear(codes.NotFound, electionID{epoch: math.MaxUint64})
	_, err := e.bid()
	assert.ErrorContains(t, err, "used up the election ids")
}
