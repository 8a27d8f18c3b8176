package engine

// tests/oracle_test.go compares the engine's results with bmv2's.

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/big"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

func TestWhatCannotRunIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{`"meter_arrays" : []`, `"meter_arrays" : [{"name": "policer"}]`, "meter policer is not supported"},
		{`"learn_lists" : []`, `"learn_lists" : [{"name": "macs"}]`, "digest macs"},
		{`"extern_instances" : []`, `"extern_instances" : [{"name": "magic"}]`, "extern magic"},
		{`"clone_ingress_pkt_to_egress"`, `"resubmit"`, `ingress.p4:`},
		{`"clone_ingress_pkt_to_egress"`, `"resubmit"`, `primitive "resubmit" is not supported`},
		{`"crc32"`, `"toeplitz"`, `hash algorithm "toeplitz"`},
		{`["tci", 16, false]`, `["tci", "*"]`, "varbit field outer_vlan.tci"},
		{`"bitwidth" : 41`, `"bitwidth" : 65`, "register pi2_prob, wider than 64 bits"},
		{`"size" : 65536`, `"size" : 4000000000`, "counter pi2_delay_bins is too large"},
		{`["standard_metadata", "priority"]`, `["standard_metadata", "mcast_grp"]`, "multicast"},
		{`"header_types" : [`, `"header_types" : [[`, "line "},
	} {
		text := p4.V1Model().Config
		require.True(t, bytes.Contains(text, []byte(c.old)), c.old)
		_, err := Compile(bytes.ReplaceAll(text, []byte(c.old), []byte(c.replacement)))
		assert.ErrorContains(t, err, c.want)
	}
}

func TestHashesGiveTheirCheckValues(t *testing.T) {
	for name, want := range map[string]uint64{"crc32": 0xcbf43926, "crc16": 0xbb3d, "csum16": 0xf62a, "xor16": 0x3908} {
		assert.Equal(t, want, algorithms[name]([]byte("123456789")), name)
	}
}

// Every search strategy must choose what a plain scan would, as entries come and go.
func TestIndexesAgreeWithAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for want, keys := range map[strategy][]Key{
		byArray:    {{Width: 3}, {Width: 4}},
		byHash:     {{Width: 60}, {Width: 4}},
		byInterval: {{Width: 58}, {Width: 6, Kind: LPM}},
	} {
		spec := &TableSpec{Size: 1000, Keys: keys, args: []slot{0, 1}, Actions: []Action{{Params: []Param{{Width: 16}}}}}
		spec.Default.Params = []*big.Int{new(big.Int)}
		indexed, scanned := newTable(spec), newTable(spec)
		require.Equal(t, want, indexed.index.strategy)
		scanned.index.strategy = byScan
		slots := new([maxSlots]uint64)
		draw := func(k Key) uint64 { return -random.Uint64N(64) & ones(k.Width) &^ (0x3c * uint64(k.Width/58)) }
		for i := range 3000 {
			entry := Entry{Call: Call{Params: []*big.Int{big.NewInt(int64(i))}}}
			for _, k := range keys {
				length := k.Width
				if k.Kind == LPM {
					length = random.IntN(k.Width + 1)
				}
				entry.Match = append(entry.Match, masked(new(big.Int).SetUint64(draw(k)), k.Prefix(length)))
			}
			change := []func(*Table, Entry) error{(*Table).Insert, (*Table).Modify, (*Table).Delete}[random.IntN(3)]
			require.Equal(t, change(scanned, entry), change(indexed, entry))
			slots[0], slots[1] = draw(keys[0]), draw(keys[1])
			require.Equal(t, scanned.find(slots), indexed.find(slots))
		}
	}
}

// mutate replaces one value, somewhere in a JSON document, with another value from it.
func mutate(document any, random *rand.Rand) {
	type place struct {
		value any
		set   func(any)
	}
	var places []place
	var walk func(any)
	walk = func(value any) {
		switch v := value.(type) {
		case []any:
			for i := range v {
				places = append(places, place{v[i], func(other any) { v[i] = other }})
				walk(v[i])
			}
		case map[string]any:
			delete(v, "source_info")
			for _, key := range slices.Sorted(maps.Keys(v)) {
				places = append(places, place{v[key], func(other any) { v[key] = other }})
				walk(v[key])
			}
		}
	}
	walk(document)
	// A neighbour is likelier to make sense in its place than a stranger is.
	at := random.IntN(len(places))
	text, _ := json.Marshal([]any{places[(at+random.IntN(60))%len(places)].value, nil, -1, 0, 65, 1 << 40, "", []any{}}[max(random.IntN(16)-8, 0)])
	places[at].set(json.RawMessage(text))
}

// FuzzCompile damages real programs in ways that are still JSON. Whatever loads must run.
func FuzzCompile(f *testing.F) {
	features, err := os.ReadFile("../../../tests/testdata/features.json")
	require.NoError(f, err)
	for seed := range uint64(12) {
		f.Add(seed, testframe.UDP{ECN: testframe.ECT1, Payload: 40}.Bytes())
	}
	programs := [][]byte{p4.V1Model().Config, features}
	f.Fuzz(func(t *testing.T, seed uint64, frame []byte) {
		var document any
		require.NoError(t, json.Unmarshal(programs[seed%2], &document))
		mutate(document, rand.New(rand.NewPCG(seed, 0)))
		text, err := json.Marshal(document)
		require.NoError(t, err)
		program, err := Compile(text)
		if err != nil {
			require.Nil(t, program)
			return
		}
		pipeline, packet, clone := NewPipeline(program, seed), &Packet{Data: bytes.Clone(frame), Length: len(frame)}, &Packet{}
		pipeline.Ingress(packet, 0, 1)
		pipeline.CloneOfIngress(packet, clone, 1)
		for _, p := range []*Packet{packet, clone} {
			pipeline.Egress(p, 0, 0)
			require.Len(t, p.Data, p.Length)
		}
	})
}
