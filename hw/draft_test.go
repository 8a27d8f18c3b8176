package hw

import (
	"slices"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestWritesToASavedPipelineReachTheCoreOnlyAtTheCommit(t *testing.T) {
	core := &Core{bus: memory{}, absent: memory{}, totals: map[uint32]uint64{}}
	agent, err := NewAgent(map[uint32]*Core{1: core})
	require.NoError(t, err)
	saved, err := device{agent}.Save(&p4v1.ForwardingPipelineConfig{P4Info: agent.info})
	require.NoError(t, err)
	table := agent.info.GetTables()[slices.IndexFunc(agent.info.GetTables(), func(t *configv1.Table) bool { return t.GetPreamble().GetName() == "pi2_dscp" })]
	update := &p4v1.Update{Type: p4v1.Update_INSERT, Entity: encodeEntry(table, agent.actionOf(table), values{"port": 1, "dscp": 45}, values{"queue": queueL})}
	require.NoError(t, saved.Write(update))
	assert.Equal(t, codes.AlreadyExists, status.Code(saved.Write(update)))
	for _, want := range []map[uint64]values{{}, {45: {"queue": queueL}}} {
		found, err := dscpTable{}.entries(core)
		require.NoError(t, err)
		assert.Equal(t, want, found)
		require.NoError(t, saved.Commit())
	}
}
