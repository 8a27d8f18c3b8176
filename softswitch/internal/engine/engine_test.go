package engine

// tests/oracle_test.go compares the engine's results with bmv2's.

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

func TestWhatCannotRunIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{`"extern_instances" : []`, `"extern_instances" : [{"name": "magic"}]`, "extern magic"},
		{`"clone_ingress_pkt_to_egress"`, `"resubmit"`, `ingress.p4:`},
		{`"clone_ingress_pkt_to_egress"`, `"resubmit"`, `primitive "resubmit" is not supported`},
		{`"op" : "^"`, `"op" : "access_field"`, "a header stack with a run-time index"},
		{`"crc32"`, `"toeplitz"`, `hash algorithm "toeplitz"`},
		{`["tci", 16, false]`, `["tci", "*"]`, "outer_vlan has a max_length of 0"},
		{`"bitwidth" : 41`, `"bitwidth" : 65`, "register pi2_prob, wider than 64 bits"},
		{`"size" : 65536`, `"size" : 4000000000`, "counter pi2_delay_bins is too large"},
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
	for _, c := range []struct {
		want strategy
		keys []Key
	}{
		{byArray, []Key{{Width: 3}, {Width: 4}}},
		{byHash, []Key{{Width: 60}, {Width: 4}}},
		{byPrefix, []Key{{Width: 58}, {Width: 6, Kind: LPM}}},
		{byPrefix, []Key{{Width: 64, Kind: LPM}}},
		{byPrefix, []Key{{Width: 9}, {Width: 128, Kind: LPM}}},
		{byPrefix, []Key{{Width: 100}, {Width: 4}}},
	} {
		spec := &TableSpec{Size: 1000, Keys: c.keys, args: []slot{0, 1, 2}, Actions: []Action{{Params: []Param{{Width: 16}}}}}
		spec.Default.Params = []*big.Int{new(big.Int)}
		indexed, scanned := newTable(spec), newTable(spec)
		require.Equal(t, c.want, indexed.index.strategy)
		scanned.index.strategy = byScan
		slots := new([maxSlots]uint64)
		// Keys are all ones but for two of a few bits, so that they often meet.
		draw := func(k Key) *big.Int {
			value := k.Prefix(k.Width)
			for range 2 {
				value.SetBit(value, random.IntN(5)*(k.Width-1)/4, 0)
			}
			return value
		}
		for i := range 3000 {
			entry := Entry{Call: Call{Params: []*big.Int{big.NewInt(int64(i))}}}
			words := slots[:0]
			for _, k := range c.keys {
				length := k.Width
				if k.Kind == LPM {
					length = random.IntN(k.Width + 1)
				}
				entry.Match = append(entry.Match, masked(draw(k), k.Prefix(length)))
				words = append(words, fitted(draw(k), k.Width)...)
			}
			change := []func(*Table, Entry) error{(*Table).Insert, (*Table).Modify, (*Table).Delete}[random.IntN(3)]
			require.Equal(t, change(scanned, entry), change(indexed, entry))
			require.Equal(t, scanned.find(slots), indexed.find(slots))
			r := indexed.recent[0]
			if r.outcome != nil && len(c.keys) == 1 {
				for _, slots[0] = range []uint64{r.low, r.low + r.span, r.low + random.Uint64()&r.span} {
					require.Equal(t, scanned.find(slots), r.outcome, "the recent outcome holds over its whole span")
				}
			}
		}
		for _, entry := range indexed.Entries() {
			require.NoError(t, indexed.Delete(entry))
		}
		assert.Nil(t, indexed.index.prefixes)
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
	for seed := range uint64(12) {
		f.Add(seed, testframe.UDP{ECN: testframe.ECT1, Payload: 40}.Bytes())
	}
	programs := testPrograms(f)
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
		requireSameAsInterpreter(t, program, [][]byte{frame})
	})
}

// requireSameAsInterpreter runs frames through a program as this machine would, and
// through the interpreter alone.
func requireSameAsInterpreter(t *testing.T, program *Program, frames [][]byte) {
	var outputs [2][]Packet
	pipelines := [2]*Pipeline{NewPipeline(program, 1, false), NewPipeline(program, 1, true)}
	for i, pipeline := range pipelines {
		random := rand.New(rand.NewPCG(5, 6))
		for n, frame := range frames {
			if n%16 == 0 {
				scramble(pipeline, random)
			}
			now := time.Duration(n) * time.Millisecond
			packet, clone := &Packet{Data: bytes.Clone(frame), Length: len(frame), Enqueued: now}, &Packet{}
			pipeline.Ingress(packet, now, []uint32{1, 1, 1, p4.CPUPort}[random.IntN(4)])
			pipeline.CloneOfIngress(packet, clone, 1)
			for _, p := range []*Packet{packet, clone} {
				pipeline.Egress(p, now+time.Duration(random.IntN(3e6)), random.IntN(3))
				require.Len(t, p.Data, p.Length)
				outputs[i] = append(outputs[i], *p)
			}
		}
	}
	require.Equal(t, outputs[1], outputs[0])
	require.True(t, reflect.DeepEqual(pipelines[1].registers, pipelines[0].registers), "the registers differ")
	require.True(t, reflect.DeepEqual(pipelines[1].counters, pipelines[0].counters), "the counters differ")
	require.True(t, reflect.DeepEqual(pipelines[1].meters, pipelines[0].meters), "the meters differ")
}

// scramble gives tables and the first cells of registers random contents, of random sizes.
func scramble(p *Pipeline, random *rand.Rand) {
	number := func(width int) uint64 { return random.Uint64() & ones(min(width, 1+random.IntN(2*width+1), 64)) }
	for _, table := range p.tables {
		entry := Entry{Call: Call{Action: random.IntN(len(table.Actions))}}
		for _, param := range table.Actions[entry.Action].Params {
			entry.Params = append(entry.Params, new(big.Int).SetUint64(number(param.Width)))
		}
		for _, key := range table.Keys {
			entry.Match = append(entry.Match, masked(big.NewInt(2), key.Prefix(key.Width)))
		}
		if len(table.Keys) > 0 && table.Insert(entry) != nil && random.IntN(4) > 0 {
			_ = table.Modify(entry)
		} else if random.IntN(2) == 0 {
			_ = table.Delete(entry)
		}
	}
	for i, cells := range p.registers {
		for j := range min(len(cells), 8) {
			cells[j] = number(p.program.registers[i].Width) >> (random.IntN(2) * 40)
		}
	}
}

func TestMachineCodeAgreesWithTheInterpreter(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	frames := make([][]byte, 4000)
	for i := range frames {
		shape := testframe.UDP{ECN: uint8(random.IntN(4)), IPv6: random.IntN(2) == 0, Payload: random.IntN(40), Options: i%7 == 0}
		shape.Tags = []layers.EthernetType{0x88a8, 0x8100}[random.IntN(3):]
		frame := shape.Bytes()
		for range random.IntN(3) * random.IntN(20) {
			frame[random.IntN(len(frame))] = byte(random.Uint32())
		}
		frames[i] = frame[:min(len(frame), random.IntN(400))]
	}
	for _, text := range testPrograms(t) {
		program, err := Compile(text)
		require.NoError(t, err)
		if program.native() == nil {
			t.Skip("this machine only interprets")
		}
		requireSameAsInterpreter(t, program, frames)
	}
}

func testPrograms(t testing.TB) [][]byte {
	features, err := os.ReadFile("../../../tests/testdata/features.json")
	require.NoError(t, err)
	return [][]byte{p4.V1Model().Config, features}
}

// BenchmarkRouteChurn replaces a route before each look-up, as a routing controller does beside
// traffic. The time should hardly grow with the table.
func BenchmarkRouteChurn(b *testing.B) {
	for _, width := range []int{32, 128} {
		for _, routes := range []int{1000, 100_000} {
			b.Run(fmt.Sprintf("bits=%d/routes=%d", width, routes), func(b *testing.B) {
				key := Key{Width: width, Kind: LPM}
				table := newTable(&TableSpec{Size: routes, Keys: []Key{key}, args: []slot{0, 1}[:len(wordWidths(width))], Actions: []Action{{}}})
				route := func(i int) Entry {
					return Entry{Match: []Match{masked(new(big.Int).Lsh(big.NewInt(int64(i%routes)), uint(width-24)), key.Prefix(24))}}
				}
				for i := range routes {
					require.NoError(b, table.Insert(route(i)))
				}
				slots := new([maxSlots]uint64)
				for i := 0; b.Loop(); i++ {
					require.NoError(b, errors.Join(table.Delete(route(i)), table.Insert(route(i))))
					table.find(slots)
				}
			})
		}
	}
}
