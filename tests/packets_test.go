package tests

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/testframe"
)

// TestPackets is the packet-level suite. Expected frames are built independently of any
// target, so all that pass give identical bytes.
func TestPackets(t *testing.T) {
	claims := []struct {
		name  string
		check func(*testing.T, *rig)
	}{
		{"AtZeroEveryFrameIsUnchangedAndInItsQueue", atZero},
		{"AtOneOnlyECNAndChecksumChange", atOne},
		{"MalformedFramesPassUnchangedThroughC", malformedFrames},
		{"PPPoEIsClassifiedAndMarked", pppoeSessions},
		{"ADamagedChecksumStaysDamaged", damagedChecksum},
		{"RatesAreTheSquareAndTheCoupling", rates},
		{"OverloadDropsInBothQueues", overload},
		{"StraysKeepTheSignalOfTheirCodepoint", strays},
		{"WithL4SOffECT1IsNotECT", l4sOff},
		{"AnyECTSendsECT0ToL", anyECT},
		{"SingleQueueAQMsAreSettings", singleQueue},
		{"AShortBacklogIsNeverHit", shortBacklog},
		{"ASlowLinkStepsThenDropsAtTheLimit", slowLink},
		{"TheL2TableOverridesTheCrossConnect", l2Table},
		{"ADataFrameIsNeverAProbe", forgedProbes},
	}
	all := append(slices.Clip(targets), tofinoTarget)
	for _, on := range targets {
		if on.startWithCPUPort != nil {
			on.name, on.guest = "guest-on-"+on.name, true
			all = append(all, on)
		}
	}
	for _, on := range all {
		t.Run(on.name, func(t *testing.T) {
			w := on.start(t)
			if w == nil {
				return
			}
			r := newRig(t, on, w)
			for _, claim := range claims {
				t.Run(claim.name, func(t *testing.T) { claim.check(t, r) })
			}
		})
	}
}

var codepoints = []uint8{testframe.NotECT, testframe.ECT1, testframe.ECT0, testframe.CE}

// shapes holds every kind of packet whose ECN field must be found.
func shapes() map[string]testframe.UDP {
	vlan, qinq := layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ
	all := map[string]testframe.UDP{}
	for tagging, tags := range map[string][]layers.EthernetType{
		"untagged": nil, "vlan": {vlan}, "qinq": {qinq, vlan}, "two 802.1Q tags": {vlan, vlan},
	} {
		for name, shape := range map[string]testframe.UDP{
			"ipv4, padded": {}, "ipv4, dscp": {DSCP: 63, Payload: 333}, "ipv4, full": {Payload: 1472},
			"ipv4, jumbo": {Payload: 8972}, "options": {Options: true, Payload: 41},
			"first fragment": {More: true, Payload: 800}, "last fragment": {Fragment: 101, Payload: 3},
			"ipv6": {IPv6: true}, "ipv6, dscp": {IPv6: true, DSCP: 63, Payload: 1452},
		} {
			shape.Tags = tags
			all[name+", "+tagging] = shape
		}
	}
	return all
}

// inQueue returns the counts of L or of C.
func inQueue(counts stats.Port, l bool) stats.Queue {
	if l {
		return counts.L
	}
	return counts.C
}

// expectOne sends a frame alone. A nil want means that it is dropped.
func (r *rig) expectOne(t *testing.T, name string, frame, want []byte, inL bool) stats.Queue {
	t.Helper()
	out, counts := r.pass(t, frame)
	require.EqualValues(t, 1, inQueue(counts, inL).Arrived(), "%s is in the wrong queue", name)
	if want == nil {
		require.Empty(t, out, name)
	} else {
		require.Equal(t, [][]byte{want}, out, name)
	}
	return inQueue(counts, inL)
}

func atZero(t *testing.T, r *rig) {
	r.configure(t, bare(aqm.DualPI2), 0)
	for name, shape := range shapes() {
		for _, ecn := range codepoints {
			frame := shape.With(ecn).Bytes()
			counts := r.expectOne(t, fmt.Sprint(name, ", ECN ", ecn), frame, frame, ecn&1 == 1)
			require.EqualValues(t, len(frame), counts.ForwardedBytes)
		}
	}
}

// markOnly never drops what it can mark, whatever p' is.
func markOnly() aqm.Config {
	config := bare(aqm.DualPI2)
	config.DropOnOverload = false
	return config
}

func atOne(t *testing.T, r *rig) {
	r.configure(t, markOnly(), 1)
	for name, shape := range shapes() {
		marked := shape.With(testframe.CE).Bytes()
		assert.EqualValues(t, 1, r.expectOne(t, name, shape.With(testframe.NotECT).Bytes(), nil, false).DroppedNotECT)
		assert.EqualValues(t, 1, r.expectOne(t, name, shape.With(testframe.ECT0).Bytes(), marked, false).Marked)
		assert.EqualValues(t, 1, r.expectOne(t, name, shape.With(testframe.ECT1).Bytes(), marked, true).Marked)
		assert.Zero(t, r.expectOne(t, name, marked, marked, true).Marked)
	}
	// The patched checksum must also be right where it wraps round.
	var frames, want [][]byte
	for low := range uint16(256) {
		for _, ecn := range []uint8{testframe.ECT0, testframe.ECT1} {
			shape := testframe.UDP{ID: 0xf600 | low, ECN: ecn}
			frames, want = append(frames, shape.Bytes()), append(want, shape.With(testframe.CE).Bytes())
		}
	}
	require.True(t, slices.ContainsFunc(want, func(frame []byte) bool { return frame[24] == 0 && frame[25] == 0 }))
	out, _ := r.pass(t, frames...)
	assert.ElementsMatch(t, want, out)
}

func patched(frame []byte, offset int, with ...byte) []byte {
	frame = bytes.Clone(frame)
	copy(frame[offset:], with)
	return frame
}

func malformedFrames(t *testing.T, r *rig) {
	vlan := layers.EthernetTypeDot1Q
	v4 := testframe.UDP{ECN: testframe.ECT1, Options: true, Payload: 40}.Bytes()
	v6 := testframe.UDP{ECN: testframe.ECT1, IPv6: true, Payload: 40}.Bytes()
	tagged := testframe.UDP{ECN: testframe.ECT1, Tags: []layers.EthernetType{vlan, vlan}, Payload: 40}.Bytes()
	frames := map[string][]byte{
		"arp": patched(v4, 12, 0x08, 0x06), "mpls": patched(v4, 12, 0x88, 0x47), "802.3": patched(v4, 12, 0, 46),
		"version 5": patched(v4, 14, 0x57), "ipv6 in name only": patched(v6, 14, 0x40),
		"header of four words": patched(v4, 14, 0x44),
		"three tags":           testframe.UDP{ECN: testframe.ECT1, Tags: []layers.EthernetType{vlan, vlan, vlan}}.Bytes(),
	}
	wrongLength := map[string][]byte{"length within the header": patched(v4, 16, 0, 24)}
	shortest := 24
	if r.runts {
		shortest = 1
	}
	for name, whole := range map[string][]byte{"ipv4": v4, "ipv6": v6, "qinq": tagged} {
		for size := shortest; size < len(whole); size++ {
			wrongLength[fmt.Sprint(name, " cut to ", size)] = whole[:size]
		}
	}
	if !r.tofino { // See TestTofinoDropsAFrameCutInAHeaderAndTakesOneCutLaterAsWhole.
		maps.Copy(frames, wrongLength)
	}
	// An ECT(1) packet that the program did recognise would be in L, and marked.
	config := bare(aqm.DualPI2)
	config.CouplingFactor = 128
	config.DropOnOverload = false
	r.configure(t, config, 1.0/127)
	for name, frame := range frames {
		// Like any Not-ECT packet they meet p'^2, here once in 16,000.
		out, counts := r.pass(t, frame)
		if counts.C.DroppedNotECT == 0 {
			require.EqualValues(t, 1, counts.C.Forwarded, name)
			require.Equal(t, [][]byte{frame}, out, name)
		}
	}
	r.configure(t, config, 0)
	for name, frame := range frames {
		r.expectOne(t, name, frame, frame, false)
	}
}

func pppoeSessions(t *testing.T, r *rig) {
	r.configure(t, markOnly(), 1)
	for name, shape := range shapes() {
		shape.PPPoE = true
		marked := shape.With(testframe.CE).Bytes()
		r.expectOne(t, name, shape.With(testframe.NotECT).Bytes(), nil, false)
		r.expectOne(t, name, shape.With(testframe.ECT0).Bytes(), marked, false)
		r.expectOne(t, name, shape.With(testframe.ECT1).Bytes(), marked, true)
	}

	r.configure(t, markOnly(), 0)
	whole := testframe.UDP{PPPoE: true, ECN: testframe.ECT1}.Sized(100).Bytes()
	for name, frame := range map[string][]byte{
		"discovery": patched(whole, 12, 0x88, 0x63), "version 2": patched(whole, 14, 0x21), "a code": patched(whole, 15, 0xa7),
		"LCP": patched(whole, 20, 0xc0, 0x21),
	} {
		r.expectOne(t, name, frame, frame, false)
	}
	if r.tofino {
		return // Its ingress knows no lengths, and its queues count cells.
	}
	for name, frame := range map[string][]byte{"a byte short": whole[:len(whole)-1], "cut in the IP header": whole[:30]} {
		r.expectOne(t, name, frame, frame, false)
	}

	sent := func() int64 {
		reading, err := r.device.Reading(t.Context(), outPort, binding.FieldBacklog)
		require.NoError(t, err)
		return int64(reading.Head[binding.L] & (1<<40 - 1))
	}
	before := sent()
	r.expectOne(t, "whole", whole, whole, true)
	if r.guest {
		assert.EqualValues(t, 108, sent()-before, "the guest counts all that follows Ethernet")
	} else {
		assert.EqualValues(t, 100, sent()-before, "only IP bytes count")
	}
}

func damagedChecksum(t *testing.T, r *rig) {
	r.configure(t, markOnly(), 1)
	const ttl = 22
	shape := testframe.UDP{ECN: testframe.ECT1}
	r.expectOne(t, "damaged", patched(shape.Bytes(), ttl, 9), patched(shape.With(testframe.CE).Bytes(), ttl, 9), true)
}

// signal is the probability that a packet is dropped, and that a surviving one is marked.
type signal struct{ drop, mark float64 }

// expectRate checks the frames that come out, and that the counters agree with them.
func (r *rig) expectRate(t *testing.T, shape testframe.UDP, count int, inL bool, want signal) {
	t.Helper()
	if testenv.Quick() {
		count /= 10
	}
	plain, marked := shape.Bytes(), shape.With(testframe.CE).Bytes()
	out, counts := r.pass(t, slices.Repeat([][]byte{plain}, count)...)
	marks := 0
	for _, frame := range out {
		if !bytes.Equal(frame, plain) {
			require.Equal(t, marked, frame)
			marks++
		}
	}
	queue := inQueue(counts, inL)
	require.EqualValues(t, count, queue.Arrived(), "ECN %d is in the wrong queue", shape.ECN)
	assert.EqualValues(t, marks, queue.Marked)
	assertBinomial(t, fmt.Sprint("drops of ECN ", shape.ECN), count-len(out), count, want.drop)
	assertBinomial(t, fmt.Sprint("marks of ECN ", shape.ECN), marks, len(out), want.mark)
}

// assertBinomial uses the Chernoff bound, which also holds for rare events. A right
// implementation fails it less than once in ten million times.
func assertBinomial(t *testing.T, what string, hits, trials int, p float64) {
	t.Helper()
	term := func(seen, expected float64) float64 {
		if seen == 0 {
			return 0
		}
		return seen * math.Log(seen/expected)
	}
	n, k := float64(trials), float64(hits)
	surprise := term(k, n*p) + term(n-k, n*(1-p))
	assert.Less(t, surprise, math.Log(2e7), "%s: %d of %d, expected %.1f", what, hits, trials, n*p)
}

func rates(t *testing.T, r *rig) {
	for _, p := range []float64{0.01, 0.1, 0.4} {
		r.configure(t, bare(aqm.DualPI2), p)
		count := r.samples / 4
		if p < 0.1 {
			count = r.samples
		}
		r.expectRate(t, testframe.UDP{ECN: testframe.NotECT}, count, false, signal{drop: p * p})
		r.expectRate(t, testframe.UDP{ECN: testframe.ECT0, IPv6: true}, count, false, signal{mark: p * p})
		r.expectRate(t, testframe.UDP{ECN: testframe.ECT1}, r.samples/4, true, signal{mark: 2 * p})
	}
	config := bare(aqm.DualPI2)
	config.CouplingFactor = 1.5
	if r.tofino {
		config.CouplingFactor = 4
	}
	r.configure(t, config, 0.6/config.CouplingFactor)
	r.expectRate(t, testframe.UDP{ECN: testframe.ECT1}, r.samples/10, true, signal{mark: 0.6})
}

func overload(t *testing.T, r *rig) {
	count := r.samples / 10
	r.configure(t, bare(aqm.DualPI2), 0.5)
	r.expectRate(t, testframe.UDP{ECN: testframe.ECT1}, count, true, signal{mark: 1})
	r.configure(t, bare(aqm.DualPI2), 0.6)
	r.expectRate(t, testframe.UDP{ECN: testframe.ECT1}, count, true, signal{drop: 0.36, mark: 1})
	r.expectRate(t, testframe.UDP{ECN: testframe.ECT0}, count, false, signal{drop: 0.36})
	r.configure(t, bare(aqm.DualPI2), 1)
	for _, ecn := range codepoints[1:] {
		assert.EqualValues(t, 1, r.expectOne(t, "overload", testframe.UDP{ECN: ecn}.Bytes(), nil, ecn&1 == 1).DroppedECN)
	}
}

func strays(t *testing.T, r *rig) {
	config, count := bare(aqm.DualPI2), r.samples/10
	config.DSCPToL, config.DSCPToC = []aqm.DSCP{45}, []aqm.DSCP{8}
	r.configure(t, config, 0.4)
	r.expectRate(t, testframe.UDP{DSCP: 8, ECN: testframe.ECT1}, count, false, signal{mark: 0.8})
	r.expectRate(t, testframe.UDP{DSCP: 45, ECN: testframe.ECT0, IPv6: true}, count, true, signal{mark: 0.16})
	r.expectRate(t, testframe.UDP{DSCP: 45}, count, true, signal{drop: 0.16})
}

func l4sOff(t *testing.T, r *rig) {
	config := markOnly()
	config.L4S = false
	r.configure(t, config, 1)
	marked := testframe.UDP{ECN: testframe.CE}.Bytes()
	assert.EqualValues(t, 1, r.expectOne(t, "ECT(1)", testframe.UDP{ECN: testframe.ECT1}.Bytes(), nil, false).DroppedNotECT)
	r.expectOne(t, "ECT(0)", testframe.UDP{ECN: testframe.ECT0}.Bytes(), marked, false)
	r.expectOne(t, "CE", marked, marked, false)
}

func anyECT(t *testing.T, r *rig) {
	config := bare(aqm.DualPI2)
	config.AnyECT = true
	r.configure(t, config, 0.4)
	r.expectRate(t, testframe.UDP{ECN: testframe.ECT0}, r.samples/10, true, signal{mark: 0.8})
	r.expectRate(t, testframe.UDP{ECN: testframe.NotECT}, r.samples/10, false, signal{drop: 0.16})
}

func singleQueue(t *testing.T, r *rig) {
	notECT, ect1, count := testframe.UDP{}, testframe.UDP{ECN: testframe.ECT1}, r.samples/10
	r.configure(t, bare(aqm.PI2), 0.4)
	r.expectRate(t, ect1, count, false, signal{mark: 0.8})
	r.expectRate(t, notECT, count, false, signal{drop: 0.16})

	r.configure(t, bare(aqm.PIE), 0.09)
	r.expectRate(t, ect1, count, false, signal{mark: 0.09})
	r.expectRate(t, notECT, count, false, signal{drop: 0.09})
	r.configure(t, bare(aqm.PIE), 0.3)
	r.expectRate(t, ect1, count, false, signal{drop: 0.3})

	config := bare(aqm.TailDrop)
	config.Limit = 10_000
	r.configure(t, config, 1)
	r.expectRate(t, ect1, count, false, signal{})
	r.expectRate(t, notECT, count, false, signal{})
}

func shortBacklog(t *testing.T, r *rig) {
	if r.tofino {
		t.Skip("its ingress cannot see a queue")
	}
	config := bare(aqm.DualPI2)
	config.MinBacklog = aqm.Default(aqm.DualPI2).MinBacklog
	r.configure(t, config, 1)
	for _, ecn := range codepoints {
		frame := testframe.UDP{ECN: ecn}.Sized(1500).Bytes()
		r.expectOne(t, "alone in the switch", frame, frame, ecn&1 == 1)
	}
}
