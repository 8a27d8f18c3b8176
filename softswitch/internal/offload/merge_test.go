package offload

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// stream returns consecutive segments of 1000 bytes, and the offset of their TCP header.
func stream(t *testing.T, v6 bool, count int) (frames [][]byte, start int) {
	frames = make([][]byte, count)
	for i := range frames {
		frames[i], start = wire(t, v6, uint16(0xfffe+i), &layers.TCP{Seq: 0xfffff000 + uint32(1000*i), ACK: true}, payload[i%7:][:1000])
	}
	return frames, start
}

// mergeAll returns how many frames each send has, and checks that splitting the sends gives the frames back.
func mergeAll(t *testing.T, frames [][]byte, limit, mtu int) (counts []int) {
	for len(frames) > 0 {
		head, skip, count := Merge(new([MaxHead]byte), frames, limit, mtu)
		for _, frame := range frames[:count] {
			head = append(head, frame[skip:]...)
		}
		require.Equal(t, frames[:count], finish(head, 0))
		frames, counts = frames[count:], append(counts, count)
	}
	return counts
}

func TestMergingStopsAtEachLimit(t *testing.T) {
	for _, v6 := range []bool{false, true} {
		frames, _ := stream(t, v6, 70)
		assert.Equal(t, []int{65, 5}, mergeAll(t, frames, math.MaxInt32, 1500))
		assert.Equal(t, []int{3, 3, 1}, mergeAll(t, frames[:7], 4*len(frames[0])-1, 1500))
		assert.Equal(t, []int{1, 1}, mergeAll(t, frames[:2], math.MaxInt32, 1039), "the kernel must see that they are too long")
		for i := range frames {
			frames[i] = slices.Insert(frames[i], 12, 0x88, 0xa8, 0, 1, 0x81, 0, 0, 2)
		}
		assert.Equal(t, []int{9}, mergeAll(t, frames[:9], math.MaxInt32, 1060))
	}
}

func TestACEMarkStaysOnItsOwnSegment(t *testing.T) {
	for _, v6 := range []bool{false, true} {
		frames, _ := stream(t, v6, 9)
		for _, i := range []int{2, 5, 6} {
			if v6 {
				frames[i][15] |= 3 << 4
				continue
			}
			frames[i][15] |= 3
			resizeIP(frames[i][14:], len(frames[i])-14, 0)
		}
		assert.Equal(t, []int{2, 1, 2, 2, 2}, mergeAll(t, frames, math.MaxInt32, 1500))
	}
}

func TestAShortOrPushedSegmentEndsASend(t *testing.T) {
	var frames [][]byte
	seq := uint32(0)
	for i, size := range []int{1000, 1000, 500, 1000, 1000, 1000, 1200, 1200, 1200} {
		frame, _ := wire(t, false, uint16(i), &layers.TCP{Seq: seq, ACK: true, PSH: i == 4, CWR: i == 8}, payload[:size])
		frames, seq = append(frames, frame), seq+uint32(size)
	}
	assert.Equal(t, []int{3, 2, 1, 2, 1}, mergeAll(t, frames, math.MaxInt32, 1500))
}

func TestNoDamageIsMergedAway(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, v6 := range []bool{false, true} {
		clean, start := stream(t, v6, 4)
		for bit := range 8 * (start + 24) {
			frames, victim := slices.Clone(clean), random.IntN(len(clean))
			frames[victim] = bytes.Clone(frames[victim])
			frames[victim][bit/8] ^= 1 << (bit % 8)
			assert.Greater(t, len(mergeAll(t, frames, math.MaxInt32, 1500)), 1, "bit %d", bit)
		}
	}
}

func TestTheSumIsThatOfRFC1071(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, data := range [][]byte{make([]byte, 700), bytes.Repeat([]byte{0xff}, 700)} {
		if data[0] == 0 {
			_, _ = random.Read(data)
		}
		for size := range data {
			want := 0
			for i, b := range data[1:][:size] {
				want += int(b) << (8 - i%2*8)
				want = want>>16 + want&0xffff
			}
			require.EqualValues(t, want, sum(data[1:][:size]), size)
			require.Equal(t, sumBlocksInGo(data[:size]), sumBlocks(data[:size]))
		}
	}
}

// recycler keeps frames in the same buffers each time, as the switch does.
type recycler struct{ frames [][]byte }

func (r *recycler) Buffer() []byte       { return r.frames[:len(r.frames)+1][len(r.frames)][:0] }
func (r *recycler) Receive(frame []byte) { r.frames = append(r.frames, frame) }

func BenchmarkSplitAndMerge(b *testing.B) {
	const size, count = 1448, 45
	whole, start := wire(b, false, 0, &layers.TCP{ACK: true}, make([]byte, size*count))
	data := unfinished(whole, gsoTCPv4, size, start, tcpChecksum)
	to, head := &recycler{make([][]byte, count)}, new([MaxHead]byte)
	for b.Loop() {
		to.frames = to.frames[:0]
		Finish(data, 0, to)
		_, _, merged := Merge(head, to.frames, math.MaxInt32, 1500)
		if merged != count {
			b.Fatal("merged ", merged)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/segment")
}
