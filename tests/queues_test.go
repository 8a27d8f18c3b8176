package tests

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// slowLink sends a burst to a link that takes 100 ms a packet, against which the
// machine's noise is small.
func slowLink(t *testing.T, r *rig) {
	if r.shape == nil {
		t.Skip("the target has no real-time shaper")
	}
	r.shape(1500 * 8 / 0.1)
	defer r.shape(0)
	config := bare(aqm.DualPI2)
	config.Limit, config.StepThresh = 8, aqm.Threshold{Time: 450 * time.Millisecond}
	r.configure(t, config, 0)
	before, err := r.device.Counters(t.Context(), outPort)
	require.NoError(t, err)

	shape := testframe.UDP{ECN: testframe.ECT1}.Sized(1500)
	out, counts := r.pass(t, slices.Repeat([][]byte{shape.Bytes()}, 30)...)
	assert.InDelta(t, 10, len(out), 2)
	assert.EqualValues(t, 30-len(out), counts.L.DroppedAtLimit)
	assert.Equal(t, shape.Bytes(), out[0], "the first packet hardly waits")
	assert.Equal(t, shape.With(testframe.CE).Bytes(), out[len(out)-1], "the last waits beyond the step")

	after, err := r.device.Counters(t.Context(), outPort)
	require.NoError(t, err)
	delay := after.Sub(before).L.Delay
	assert.EqualValues(t, len(out), delay.Count())
	assert.InDelta(t, 0.4, delay.Mean().Seconds(), 0.2)
	assert.InDelta(t, 0.9, delay.Quantile(1).Seconds(), 0.5)

	reading, err := r.device.Reading(t.Context(), outPort, binding.FieldQueue|binding.FieldBacklog)
	require.NoError(t, err)
	tracker := r.device.Pipeline.NewTracker()
	sample := tracker.Sample(&reading, 0)
	assert.Zero(t, sample.Delay, "an idle queue has no delay, whatever its last packet had")
	assert.Zero(t, sample.Backlog)
}

// forwardTo sends the test frames' destination address to a port until the test ends.
func (r *rig) forwardTo(t *testing.T, port uint16) (undo func()) {
	info, err := r.program.Info()
	require.NoError(t, err)
	action := &p4v1.Action{Params: []*p4v1.Action_Param{{ParamId: 1, Value: binary.BigEndian.AppendUint16(nil, port)}}}
	entry := &p4v1.TableEntry{
		Match:  []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: testframe.Destination}}}},
		Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	for _, table := range info.GetTables() {
		if table.GetPreamble().GetName() == "l2" {
			entry.TableId, action.ActionId = table.GetPreamble().GetId(), table.GetActionRefs()[0].GetId()
		}
	}
	write := func(kind p4v1.Update_Type) {
		update := &p4v1.Update{Type: kind, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}
		require.NoError(t, r.device.Write(t.Context(), update))
	}
	write(p4v1.Update_INSERT)
	return func() { write(p4v1.Update_DELETE) }
}

// expectDiverted checks that a frame for the test address does not reach the out port.
// A second frame, which the L2 table does not know, shows when the first has gone by.
func (r *rig) expectDiverted(t *testing.T) {
	r.send(testframe.UDP{}.Bytes())
	other := patched(testframe.UDP{}.Bytes(), 5, 0x99)
	r.send(other)
	assert.Equal(t, other, r.next(t))
}

func l2Table(t *testing.T, r *rig) {
	if !r.runsP4 {
		t.Skip("the target does no forwarding")
	}
	r.configure(t, bare(aqm.DualPI2), 0)
	const elsewhere = 7
	before, err := r.device.Events(t.Context(), elsewhere)
	require.NoError(t, err)
	defer r.forwardTo(t, elsewhere)()
	r.expectDiverted(t)
	after, err := r.device.Events(t.Context(), elsewhere)
	require.NoError(t, err)
	assert.EqualValues(t, 1, after.Sub(before).C.Admitted)
}

func forgedProbes(t *testing.T, r *rig) {
	if !r.runsP4 {
		t.Skip("the target has no probes")
	}
	r.configure(t, bare(aqm.DualPI2), 0)
	before, err := r.device.Reading(t.Context(), outPort, binding.FieldProb)
	require.NoError(t, err)
	// On the CPU port these bytes would set the out port's p' to 1.
	forged := patched(testframe.UDP{}.Bytes(), 0, 1, 0, outPort, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0)
	if r.guest {
		forged = r.device.Pipeline.WriteProbe(outPort, 1<<24).GetPayload()
	}
	r.expectOne(t, "forged write", forged, forged, false)
	after, err := r.device.Reading(t.Context(), outPort, binding.FieldProb)
	require.NoError(t, err)
	assert.Equal(t, before.Prob, after.Prob)

	// Not even a careless table entry lets a data frame into the CPU port's queue.
	cpuPort := uint16(p4.CPUPort)
	if r.tofino {
		cpuPort = datapath.ChipCPUPort
	}
	defer r.forwardTo(t, cpuPort)()
	r.expectDiverted(t)
	counts, err := r.device.Events(t.Context(), uint32(cpuPort))
	require.NoError(t, err)
	assert.Zero(t, counts.C.Arrived())
}
