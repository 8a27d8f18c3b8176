package tests

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
)

// damagedFrames changes a few header bytes of well-formed frames, and cuts some short.
func damagedFrames(count int) [][]byte {
	random := rand.New(rand.NewPCG(1, 0))
	all := shapes()
	names := slices.Sorted(maps.Keys(all))
	// Bytes of EtherTypes and first bytes of IP headers, and the extremes of a checksum.
	telling := []byte{0x00, 0x08, 0x81, 0x88, 0xa8, 0x91, 0x86, 0xdd, 0x45, 0x4f, 0x60, 0xff, 0x64, 0x11, 0x21, 0x57}
	frames := make([][]byte, count)
	for i := range frames {
		shape := all[names[random.IntN(len(names))]].With(uint8(random.IntN(4)))
		shape.Payload, shape.Port = random.IntN(40), uint16(i)
		shape.PPPoE = random.IntN(3) == 0
		frame := shape.Bytes()
		for range random.IntN(3) {
			at := 12 + random.IntN(30)
			switch random.IntN(3) {
			case 0:
				frame[at] ^= 1 << random.IntN(8)
			case 1:
				frame[at] = telling[random.IntN(len(telling))]
			default:
				frame[at&^1], frame[at|1] = telling[random.IntN(len(telling))], telling[random.IntN(len(telling))]
			}
		}
		if random.IntN(8) == 0 {
			frame = frame[:1+random.IntN(len(frame))]
		}
		frames[i] = frame
	}
	return frames
}

func TestTheRTLAndTheP4ProgramAgreeOnDamagedHeaders(t *testing.T) {
	steered, anyECT, classicOnly := markOnly(), markOnly(), markOnly()
	steered.DSCPToL, steered.DSCPToC = []aqm.DSCP{0, 1}, []aqm.DSCP{63}
	anyECT.AnyECT, classicOnly.L4S = true, false
	frames := damagedFrames(4000)
	if testing.Short() {
		frames = frames[:500]
	}
	for _, design := range rtltest.Designs {
		t.Run(rtltest.Name(design), func(t *testing.T) {
			core := newRig(t, target{window: rtlWindow}, startCore(t, design))
			program := newRig(t, target{window: rtlWindow}, startOnPipes(t))
			for _, config := range []aqm.Config{markOnly(), steered, anyECT, classicOnly} {
				for _, prob := range []float64{0, 1} {
					core.configure(t, config, prob)
					program.configure(t, config, prob)
					want, wantCounts := program.pass(t, frames...)
					got, gotCounts := core.pass(t, frames...)
					// The two queues may interleave differently.
					slices.SortFunc(want, slices.Compare)
					slices.SortFunc(got, slices.Compare)
					require.Equal(t, wantCounts, gotCounts)
					require.Equal(t, want, got)
				}
			}
		})
	}
}
