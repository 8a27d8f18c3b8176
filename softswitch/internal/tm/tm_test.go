package tm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

func TestClassicGetsItsShareOfBytesWhateverThePacketSizes(t *testing.T) {
	for _, share := range []int{0, 10, 50, 100} {
		for _, sizes := range [][2]int{{1500, 1500}, {64, 1500}, {9000, 64}, {0, 0}} {
			port := Port{ClassicShare: share}
			for queue, size := range sizes {
				port.Push(&engine.Packet{Queue: queue, Size: size})
				port.Push(&engine.Packet{Queue: queue, Size: size})
			}
			var served [2]float64
			for range 200_000 {
				packet := port.Pop()
				served[packet.Queue] += float64(weight(packet))
				port.Push(packet)
			}
			assert.InDelta(t, float64(share), 100*served[0]/(served[0]+served[1]), 0.1, "share %d, sizes %v", share, sizes)
		}
	}
}

func TestLNeverWaitsForClassicThatIsServedAnyway(t *testing.T) {
	port := Port{ClassicShare: 10}
	port.Push(&engine.Packet{Size: 1500})
	for range 100 {
		port.Push(&engine.Packet{Size: 1500})
		for range 5 {
			port.Push(&engine.Packet{Queue: 1, Size: 1500})
		}
		for range 5 {
			assert.Equal(t, 1, port.Pop().Queue)
		}
		assert.Equal(t, 0, port.Pop().Queue)
	}
}

func TestQueuesKeepOrderAndHigherNumbersGoFirst(t *testing.T) {
	var port Port
	for tag, queue := range []int{0, 3, 7, 3, 0} {
		port.Push(&engine.Packet{Queue: queue, Tag: uint64(tag), Size: 100})
	}
	var order []uint64
	for packet := port.Pop(); packet != nil; packet = port.Pop() {
		order = append(order, packet.Tag)
	}
	assert.Equal(t, []uint64{2, 1, 3, 0, 4}, order)
	assert.Zero(t, port.Len())
}

func TestShaperRoundingDoesNotAddUp(t *testing.T) {
	var shaper Shaper
	shaper.SetRate(0, 97e9) // 5.28 ns a packet
	for range 1_000_000 {
		shaper.Send(shaper.Free(), 64)
	}
	assert.InDelta(t, 64*8*1e6/97, float64(shaper.Free()), 1)

	shaper.SetRate(0, 0)
	assert.Equal(t, time.Second, shaper.Send(time.Second, 1500))
}
