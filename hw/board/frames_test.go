package board

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testframe"
)

// ECN codepoints.
const (
	notECT = iota
	ect1
	ect0
	ce
)

const numberAt = 42 // in a frame, after the UDP header

var preamble = []byte{0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0xd5}

func onWire(frame []byte) []byte { return slices.Concat(preamble, withCRC(frame)) }

// wireBytes counts the preamble, the FCS and the gap too.
func wireBytes(length int) int { return len(preamble) + length + 4 + gap }

func header(length int, ecn uint8) []byte {
	return testframe.UDP{ECN: ecn}.Sized(length - 14).Bytes()[:numberAt]
}

// frame returns the next one for a port, numbered and full of noise.
func (c *card) frame(port, length int, ecn uint8) []byte {
	number := len(c.sent[port])
	frame := binary.BigEndian.AppendUint32(header(length, ecn), uint32(number))
	for noise := rand.NewPCG(uint64(port), uint64(number)); len(frame) < length; {
		frame = binary.BigEndian.AppendUint64(frame, noise.Uint64())
	}
	return frame[:length]
}

// bring has a PHY bring any bytes. The frame is what may come of them, if anything.
func (c *card) bring(port, silence, errorAt int, wire, frame []byte) {
	c.sent[port] = append(c.sent[port], frame)
	c.tell("send %d %d %d %x", port, silence, errorAt, wire)
}

// send follows the frame with the silence that makes its rate on the wire so many Mb/s.
// On a slower link the rate is lower in proportion.
func (c *card) send(port, mbps, length int, ecn uint8) {
	frame := c.frame(port, length, ecn)
	c.bring(port, gap+wireBytes(length)*(1000-mbps)/mbps, -1, onWire(frame), frame)
}

// stream sends for a time, taking the lengths and the codepoints in turn.
func (c *card) stream(port, mbps int, d time.Duration, lengths []int, ecns ...uint8) {
	for i := 0; d > 0; i++ {
		length := lengths[i%len(lengths)]
		c.send(port, mbps, length, ecns[i%len(ecns)])
		d -= byteTime * time.Duration(wireBytes(length)*1000/mbps)
	}
}

// passage is a frame that came through.
type passage struct {
	number, length int
	ecn            uint8 // as it was sent
	marked         bool
	left, delay    time.Duration // from its last byte in to its first byte out
}

// passed returns what came through from a port. It fails the test if a frame changed but for a
// mark, overtook another of its queue, came twice, or had a wrong preamble, FCS or gap.
func (c *card) passed(from int) (passages []passage) {
	c.Helper()
	var free time.Duration
	latest := map[bool]int{true: -1, false: -1}
	for _, b := range c.left[1-from] {
		require.GreaterOrEqual(c, len(b.bytes), len(preamble)+64, "at %v", b.began)
		frame := b.bytes[len(preamble) : len(b.bytes)-4]
		require.True(c, bytes.Equal(onWire(frame), b.bytes), "the preamble and FCS at %v", b.began)
		require.GreaterOrEqual(c, b.began, free, "the gap")
		free = b.began + byteTime*time.Duration(wireBytes(len(frame))*1000/c.mbps[1-from])

		number := int(binary.BigEndian.Uint32(frame[numberAt:]))
		require.Less(c, number, len(c.arrived[from]))
		want := c.sent[from][number]
		require.NotNil(c, want, "frame %d must not pass", number)
		p := passage{number: number, length: len(frame), ecn: want[15] & 3, left: b.began, delay: b.began - c.arrived[from][number]}
		p.marked = from == 0 && p.ecn != notECT && frame[15]&3 == ce
		if p.marked {
			want = append(header(len(want), ce), want[numberAt:]...)
		}
		require.Equal(c, want, frame, "frame %d", number)
		inL := from == 0 && p.ecn == ect1
		require.Greater(c, number, latest[inL], "the order")
		latest[inL] = number
		passages = append(passages, p)
	}
	return passages
}

func where(passages []passage, keep func(passage) bool) []passage {
	return slices.DeleteFunc(slices.Clone(passages), func(p passage) bool { return !keep(p) })
}

// mbps is the rate on the wire from the first frame's start to the last one's.
func mbps(passages []passage) float64 {
	last, total := len(passages)-1, 0
	for _, p := range passages[:last] {
		total += wireBytes(p.length)
	}
	return 8e-6 * float64(total) / (passages[last].left - passages[0].left).Seconds()
}

func meanDelay(passages []passage) (sum time.Duration) {
	for _, p := range passages {
		sum += p.delay
	}
	return sum / time.Duration(len(passages))
}

func marks(passages []passage) int {
	return len(where(passages, func(p passage) bool { return p.marked }))
}
