package aqm

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatTCPrintsCanBePasted(t *testing.T) {
	want := parse(t, "{limit: 500, target: 5ms, step_thresh: 4p, overflow: true, any_ect: true, classic_protection: 20, coupling_factor: 3}")
	const line = ": dev eth0 parent 1:1 limit 500p target 5ms step_thresh 4p coupling_factor 3 overflow classic_protection 20% any_ect\n"
	const statistics = " Sent 1500 bytes 1 pkt (dropped 0, overlimits 0 requeues 0)\n backlog 0b 0p requeues 0\n" +
		"prob 0.000000 delay_c 0us delay_l 0us\ncredit -121120 (L)\nmemory_used 0 (max 0) of memory limit 30280000\n"
	for _, text := range []string{
		"qdisc htb 1: dev eth0 root refcnt 2 r2q 10\n" + statistics + "qdisc dualpi2 2" + line + statistics + "qdisc dualpi2 3" + line + "qdisc noqueue 0: dev lo root",
		`[{"kind":"htb","options":{"r2q":10}},{"kind":"dualpi2","handle":"2:","options":{"limit":500,"target":5000,"step-thresh-pkts":4,
		"coupling":3,"drop-overload":"overflow","c-protection":20,"ecn-mask":"any-ect"},"bytes":0}]`,
	} {
		got, warnings, err := ReadTC(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got)
		assert.Empty(t, warnings)
	}
}

func TestTCsTrapsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"tc qdisc add dev e root stab overhead 4 dualpi2": "stab is ignored here",
		"target 20":                 "target 20 is 20us",
		"target 5ms max_rtt 200ms":  "tc ignores target beside max_rtt",
		"alpha 0.1 typical_rtt 9ms": "tc ignores alpha beside typical_rtt",
	} {
		_, warnings, err := ReadTC(text)
		require.NoError(t, err)
		require.Len(t, warnings, 1)
		assert.Contains(t, warnings[0], want)
	}
	for text, want := range map[string]string{
		"dualpi2 target 20ms l_thresh 1ms l4s_dualq":          "l_thresh is now step_thresh; l4s_dualq is the default",
		"qdisc fq_codel 0: root limit 10240p":                 "no dualpi2",
		"qdisc dualpi2 1: limit 1p qdisc dualpi2 2: limit 2p": "several",
		`[{"kind":`: "tc -j",
	} {
		_, _, err := ReadTC(text)
		assert.ErrorContains(t, err, want)
	}
}
