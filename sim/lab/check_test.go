package lab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/lab"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func TestWhatTheLabCannotHonourIsRefusedByName(t *testing.T) {
	const base = "link: {rate: 10mbit, rtt: 10ms}\nflows: [{cc: prague}, {cc: cubic}]"
	for key, sets := range map[string][]string{
		"aqm.type":             {"aqm.type=fq_codel"},
		"link.rate":            {"link.rate=5kbit"},
		"link.peak_rate":       {"link.peak_rate=20mbit", "link.burst=1MB"},
		"link.grant_delay":     {"link.grant_delay=4ms"},
		"link.map_interval":    {"link.map_interval=2ms"},
		"flows.1.transport":    {"flows.1.cc=web", "flows.1.transport=prague"},
		"flows.1.ack_counting": {"flows.1.cc=reno", "flows.1.ack_counting=true"},
		"flows.1.ecn":          {"flows.1.ecn=ect1"},
		"flows.1.packet_size":  {"flows.1.packet_size=100B"},
		"flows":                {"flows.0.count=1000"},
	} {
		file, err := scenario.Parse("test", []byte(base), sets...)
		require.NoError(t, err)
		_, err = lab.Run(t.Context(), file.Runs[0], lab.Options{On: "switch"})
		assert.ErrorContains(t, err, key+": ")
	}

	file, err := scenario.Parse("test", []byte(base))
	require.NoError(t, err)
	assert.NoError(t, lab.Check(file.Runs[0], "bmv2"))
	assert.ErrorContains(t, lab.Check(file.Runs[0], "tofino"), `not on "tofino"`)
}
