package tests

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// TestTheEngineAgreesWithBmv2 runs a program full of arithmetic, stacks, hashes, tables and
// clones. Where bmv2 is missing, its recorded answers stand in for it.
func TestTheEngineAgreesWithBmv2(t *testing.T) { compareWithBmv2(t, "testdata/features") }

func TestVarbitFieldsAgreeWithBmv2(t *testing.T) { compareWithBmv2(t, "testdata/varbit") }

func TestATableIsKeyedOnAnErrorByItsNumber(t *testing.T) {
	program, err := p4.Load("testdata/varbit.json")
	require.NoError(t, err)
	info, err := program.Info()
	require.NoError(t, err)
	device, err := datapath.New(program, 1)
	require.NoError(t, err)
	const packetTooShort = 1 // the second error that core.p4 declares
	(&stf{t: t, info: info, device: device}).write("table_entries", map[string]any{
		"table": "faults", "match": map[string]int{"fault": packetTooShort}, "action_name": "note", "action_params": map[string]int{"code": 0xa1},
	})
	const code = 11 // the last byte of the source address
	for size, want := range map[int]byte{16: 0xa1, 60: 0} {
		out, _ := device.Route(make([]byte, size), inPort)
		require.Equal(t, want, out[outPort][code], "a frame of %d bytes", size)
	}
}

// compareWithBmv2 checks a program's output for each frame against a recorded digest of bmv2's.
// A run on bmv2 with PI2_UPDATE=1 rewrites the record.
func compareWithBmv2(t *testing.T, stem string) {
	oracleFile := stem + ".bmv2.txt"
	for _, on := range targets {
		if !on.runsP4 {
			continue
		}
		t.Run(on.name, func(t *testing.T) {
			w := on.start(t)
			if w == nil {
				return
			}
			installWithClones(t, w, stem+".json")
			frames := featureFrames()
			var outputs, digests []string
			for _, frame := range frames {
				output := w.everythingFrom(t, frame)
				digest := sha256.Sum256([]byte(output))
				outputs, digests = append(outputs, output), append(digests, hex.EncodeToString(digest[:4]))
			}
			if on.name == "bmv2" && os.Getenv("PI2_UPDATE") != "" {
				require.NoError(t, os.WriteFile(oracleFile, []byte(strings.Join(digests, "\n")+"\n"), 0o644))
			}
			recorded, err := os.ReadFile(oracleFile)
			require.NoError(t, err)
			want := strings.Fields(string(recorded))
			require.Len(t, want, len(frames))
			for i := range frames {
				require.Equal(t, want[i], digests[i], "frame %d, %x, gave\n%s", i, frames[i], outputs[i])
			}
		})
	}
}

func installWithClones(t *testing.T, w *wiring, path string) {
	program, err := p4.Load(path)
	require.NoError(t, err)
	session, err := driver.Dial(t.Context(), driver.Target{Address: w.address})
	require.NoError(t, err)
	t.Cleanup(session.Close)
	require.NoError(t, session.Join())
	for ; session.Standing().Role != driver.Primary; <-session.Changed() {
		if session.Standing().Role == driver.Vacant {
			require.NoError(t, session.Bid())
		}
	}
	require.NoError(t, session.Install(t.Context(), program))
	clones := &p4v1.CloneSessionEntry{SessionId: 5, Replicas: []*p4v1.Replica{{EgressPort: outPort, Instance: 1}}}
	entry := &p4v1.PacketReplicationEngineEntry{Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: clones}}
	require.NoError(t, session.Write(t.Context(), &p4v1.Update{
		Type:   p4v1.Update_INSERT,
		Entity: &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: entry}},
	}))
}

// featureFrames are random, with runs of zeros and ones to reach the corners of arithmetic.
func featureFrames() [][]byte {
	random := rand.New(rand.NewPCG(1, 2))
	frames := make([][]byte, 300)
	for i := range frames {
		frame := make([]byte, 50+random.IntN(20))
		for j := range frame {
			frame[j] = []byte{0, 0xff, 0x80, byte(random.Uint32()), byte(random.Uint32()), byte(random.Uint32())}[random.IntN(6)]
		}
		frame[14] = byte(random.Uint32())
		frames[i] = patched(frame, 12, 0x88, 0xb5) // an EtherType for experiments
	}
	return frames
}

// everythingFrom returns the frames that one frame gives rise to, sorted, in hexadecimal.
// Two short frames follow it in turn: the second is behind even an egress clone.
func (w *wiring) everythingFrom(t *testing.T, frame []byte) string {
	w.send(frame)
	var out []string
	for range 2 {
		w.send(frame[:20])
		for got := w.next(t); len(got) != 20; got = w.next(t) {
			out = append(out, fmt.Sprintf("%x", got))
		}
	}
	slices.Sort(out)
	return strings.Join(out, "\n")
}
