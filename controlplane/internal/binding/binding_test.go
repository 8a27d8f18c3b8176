package binding

import (
	"math"
	"slices"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	ms  = time.Millisecond
	one = 1 << 24
)

// v1model binds to the built-in program, after any edits of its P4Info.
func v1model(t testing.TB, edits ...func(*configv1.P4Info)) *Pipeline {
	info, err := p4.V1Model().Info()
	require.NoError(t, err)
	for _, edit := range edits {
		edit(info)
	}
	pipeline, err := New(info)
	require.NoError(t, err)
	return pipeline
}

// written returns the parameters that a port's entries carry, by name.
func written(t *testing.T, p *Pipeline, port Port) settings {
	entries, err := p.Entries(port)
	require.NoError(t, err)
	values := settings{}
	for _, entry := range entries {
		tables := p.tables()
		owner := tables[slices.IndexFunc(tables, func(t table) bool { return t.id == entry.GetTableId() })]
		for i, param := range entry.GetAction().GetAction().GetParams() {
			values[owner.params[i].name], err = p4bytes.Uint(param.GetValue(), owner.params[i].width)
			require.NoError(t, err)
		}
	}
	return values
}

func with(kind aqm.Type, change func(*aqm.Config)) aqm.Config {
	c := aqm.Default(kind)
	change(&c)
	return c
}

func TestDualPI2IsWrittenInTheDataPlanesUnits(t *testing.T) {
	assert.Equal(t, settings{
		"dual": 1, "l4s": 1, "any_ect": 0, "source": 1, "squared": 1, "coupling": 512, "ecn_max": one / 2, "limit": 10000,
		"min_backlog": 3000, "watchdog": 128000, "protect": 0, "classic_share": 10, "placeholder": 0,
		"step_in_packets": 0, "step_thresh": 1000, "step_range": 0, "min_qlen_step": 0,
		"ramp_in_packets": 0, "ramp_weight": one / 32, "ramp_floor": 7500, "ramp_ceiling": 67500,
		"ramp_slope": 18325194, "ramp_max": one,
		"gap_max": 15000, "gap_min": 100, "gap_margin": 500, "guard_at_head": 1, "guard_delay": 135000, "guard_overload_delay": 22500, "guard_fallback_delay": 45000, "guard_overload": one * 65 / 100,
		"guard_rate": 0, "guard_sample_time": 3750, "guard_sample_bytes": 48000, "slow_link": 0,
	}, written(t, v1model(t), Port{Number: 2, AQM: aqm.Default(aqm.DualPI2)}))
}

func TestEachSettingReachesItsParameter(t *testing.T) {
	p := v1model(t)
	for name, c := range map[string]struct {
		port Port
		want settings
	}{
		"a slow link raises the step": {Port{Rate: 4e6, AQM: aqm.Default(aqm.DualPI2)}, settings{"step_thresh": 6000}},
		"a fast link leaves it":       {Port{Rate: 1e9, AQM: aqm.Default(aqm.DualPI2)}, settings{"step_thresh": 1000}},
		"overflow": {
			Port{AQM: with(aqm.DualPI2, func(c *aqm.Config) { c.DropOnOverload = false })},
			settings{"ecn_max": one, "ramp_max": one / 2},
		},
		"queue protection": {
			Port{AQM: with(aqm.DualPI2, func(c *aqm.Config) { c.QueueProtection = true }), Rate: 1e9},
			settings{"protect": 1, "protect_floor": 475, "protect_range": 525, "protect_cost": 488, "protect_delay": 1000, "protect_score": 4000, "protect_byte_time": 524},
		},
		"pi2": {Port{AQM: aqm.Default(aqm.PI2)}, settings{"dual": 0, "squared": 1, "coupling": 512, "ecn_max": one}},
		"pie": {Port{AQM: aqm.Default(aqm.PIE)}, settings{"squared": 0, "coupling": 256, "ecn_max": 1677722}},
		"pie without ECN": {
			Port{AQM: with(aqm.PIE, func(c *aqm.Config) { c.ECN = false })}, settings{"coupling": 0, "ecn_max": 0},
		},
		"curvy-red": {
			Port{AQM: aqm.Default(aqm.CurvyRED)},
			settings{"source": 2, "coupling": 8 * 256, "ramp_ceiling": 500000, "step_in_packets": 1, "step_thresh": 5, "watchdog": 0},
		},
		"red": {
			Port{AQM: aqm.Default(aqm.RED)},
			settings{"source": 2, "ramp_in_packets": 1, "ramp_floor": 80, "ramp_ceiling": 240, "ramp_slope": 687194767},
		},
		"taildrop": {Port{AQM: aqm.Default(aqm.TailDrop)}, settings{"source": 0, "limit": 1000}},
	} {
		assert.Subset(t, written(t, p, c.port), c.want, name)
	}
}

func TestTimesFollowTheClockThatThePipelineDeclares(t *testing.T) {
	p := v1model(t, func(info *configv1.P4Info) {
		find(info.Registers, "pi2_prob").Preamble.Annotations = []string{"@pi2_tick_ns(8)"}
	})
	assert.Subset(t, written(t, p, Port{AQM: aqm.Default(aqm.DualPI2)}), settings{"step_thresh": 125000, "ramp_floor": 937500})

	_, err := p.Entries(Port{Number: 3, AQM: with(aqm.DualPI2, func(c *aqm.Config) { c.Target = 100 * ms })})
	assert.ErrorContains(t, err, "port 3: ramp_ceiling would be 56250000, but this pipeline holds at most 16777215")
}

func TestWhatAPipelineCannotDoIsRefusedByName(t *testing.T) {
	p := v1model(t, func(info *configv1.P4Info) {
		info.Tables = slices.DeleteFunc(info.Tables, func(t *configv1.Table) bool {
			return shortName(t) == "pi2_protect" || shortName(t) == "pi2_dscp"
		})
	})
	_, err := p.Entries(Port{AQM: aqm.Default(aqm.DualPI2)})
	require.NoError(t, err)
	for want, config := range map[string]aqm.Config{
		"queue_protection": with(aqm.DualPI2, func(c *aqm.Config) { c.QueueProtection = true }),
		"DSCP steering":    with(aqm.DualPI2, func(c *aqm.Config) { c.DSCPToL = []aqm.DSCP{45} }),
		"type codel":       aqm.Default(aqm.CoDel),
	} {
		_, err := p.Entries(Port{AQM: config})
		assert.ErrorContains(t, err, "does not support "+want)
	}
	_, err = New(&configv1.P4Info{})
	assert.EqualError(t, err, "the pipeline lacks table pi2_port, register pi2_prob, register pi2_queue, counter pi2_events")
}

func TestReconcileWritesOnlyTheDifferenceInASafeOrder(t *testing.T) {
	p := v1model(t)
	var installed []*p4v1.Entity
	for number := range uint32(4) {
		entries, err := p.Entries(Port{Number: number, AQM: aqm.Default(aqm.DualPI2)})
		require.NoError(t, err)
		for _, entry := range entries {
			// A switch may pad values and reorder parameters.
			entry.Match[0].GetExact().Value = append([]byte{0}, entry.Match[0].GetExact().Value...)
			slices.Reverse(entry.GetAction().GetAction().Params)
			installed = append(installed, tableEntity(entry))
		}
	}
	// Port 0 is someone else's, 1 stays, 2 changes and 3 goes.
	protected := with(aqm.DualPI2, func(c *aqm.Config) { c.QueueProtection, c.WatchdogUpdates = true, 0 })
	batches, err := p.Reconcile(installed, []Port{{Number: 1, AQM: aqm.Default(aqm.DualPI2)}, {Number: 2, AQM: protected, Rate: 1e9}}, []uint32{3})
	require.NoError(t, err)

	type write struct {
		kind  p4v1.Update_Type
		table string
		port  uint32
	}
	for i, want := range [3][]write{
		{{p4v1.Update_INSERT, "pi2_protect", 2}, {p4v1.Update_MODIFY, "pi2_step", 2}, {p4v1.Update_MODIFY, "pi2_guard", 2}, {p4v1.Update_MODIFY, "pi2_gaps", 2}},
		{{p4v1.Update_MODIFY, "pi2_port", 2}, {p4v1.Update_DELETE, "pi2_port", 3}},
		{
			{p4v1.Update_DELETE, "pi2_ramp", 2}, {p4v1.Update_DELETE, "pi2_ramp", 3}, {p4v1.Update_DELETE, "pi2_step", 3},
			{p4v1.Update_DELETE, "pi2_guard", 3}, {p4v1.Update_DELETE, "pi2_discard", 3}, {p4v1.Update_DELETE, "pi2_gaps", 3},
		},
	} {
		var got []write
		for _, update := range batches[i] {
			entry := update.GetEntity().GetTableEntry()
			port, _ := p.portOf(entry)
			owner := slices.IndexFunc(p.portTables, func(t table) bool { return t.id == entry.GetTableId() })
			got = append(got, write{update.GetType(), p.portTables[owner].name, port})
		}
		assert.ElementsMatch(t, want, got, "batch %d", i)
	}
}

func TestEveryWordOfProbHasANewSequenceNumber(t *testing.T) {
	p := v1model(t)
	word := p.ProbWord(0, 0.25)
	assert.Equal(t, uint64(1<<25|one/4), word)
	assert.Equal(t, 0.25, Prob(word))
	assert.Equal(t, uint64(one), p.ProbWord(0xffff<<25, 7), "the number wraps, and p' stops at 1")
	assert.Zero(t, Prob(p.ProbWord(0, math.NaN()))+Prob(p.ProbWord(0, -1)))
	assert.Equal(t, 1.0, Prob(1<<25-1))
}

func TestQueueProtectionIsRefusedWithoutTheRate(t *testing.T) {
	_, err := v1model(t).Entries(Port{AQM: with(aqm.DualPI2, func(c *aqm.Config) { c.QueueProtection = true })})
	assert.ErrorContains(t, err, "needs the port's rate")
}
