package tofino

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
)

// wired returns a rig whose port has DualPI2 at 40 Mb/s, and receives what is sent.
func wired(t *testing.T) (*rig, *driver.Device) {
	r := startRig(t)
	r.wire(t)
	device := r.drive(t)
	configure(t, device, dualPI2(port, 40e6))
	return r, device
}

func read(t *testing.T, device *driver.Device) *binding.Reading {
	reading, err := device.Reading(t.Context(), port, binding.FieldQueue)
	require.NoError(t, err)
	return &reading
}

func TestEachPortIsReadInItsOwnPipeWithOneCallForEachPipe(t *testing.T) {
	r, device := wired(t)
	ports := []uint32{8, 9, 10, 264, 265, port}
	sampler := device.NewSampler(ports, binding.FieldQueue)
	r.locked(func() {
		r.send(binding.L, 3)
		r.depart(5 * ms)
	})
	// The agent's own checks add calls now and then.
	fewest := 1000
	for range 4 {
		r.locked(func() { r.Calls = 0 })
		readings, _, err := sampler.Sample(t.Context())
		require.NoError(t, err)
		require.NoError(t, device.Store(t.Context(), []binding.Word{{Port: 8, Value: 1}, {Port: port, Value: 2}}))
		r.locked(func() { fewest = min(fewest, r.Calls) })
		assert.Equal(t, binding.Reading{Port: 10}, readings[2], "the same place in pipe 0")
		assert.Equal(t, binding.Reading{Port: port, Queue: [2]uint64{0, 5_000_000<<32 | 5_000_000}, Cells: [2]uint64{0, sentCells<<32 | 2*frameCells}}, readings[5])
	}
	assert.Equal(t, 3, fewest)
}

// Packets that arrive at time 0 leave with a wait that equals their stamp.
func TestDepartureDuringAReadTearsNoWord(t *testing.T) {
	r, device := wired(t)
	r.locked(func() {
		r.send(binding.C, 100)
		r.depart(ms)
	})
	for moment := range 16 {
		r.locked(func() {
			r.BeforeRead = func(string) {
				moment--
				if moment == -1 {
					r.depart(ms)
				}
			}
		})
		word := read(t, device).Queue[binding.C]
		require.NotZero(t, word)
		require.Equal(t, word>>32, word&(1<<32-1))
	}
}

func TestQueueThatMovesBetweenAllReadsGivesAFreshWait(t *testing.T) {
	r, device := wired(t)
	r.locked(func() {
		r.send(binding.C, 100)
		r.now = 20 * ms
		r.BeforeRead = func(string) { r.depart(time.Microsecond) }
	})
	tracker := device.Pipeline.NewTracker()
	for tick := range time.Duration(3) {
		assert.InDelta(t, 20*ms, tracker.Sample(read(t, device), tick*16*ms).Delay, 1e5)
	}
}

func TestTrafficManagersDepthShowsAStalledQueueAndAFlushedOne(t *testing.T) {
	r, device := wired(t)
	tracker := device.Pipeline.NewTracker()
	at := func(now time.Duration) aqm.QueueSample { return tracker.Measure(read(t, device), now).C }
	assert.Zero(t, at(0))

	r.locked(func() { r.send(binding.C, 3) })
	at(16 * ms)
	assert.Equal(t, aqm.QueueSample{Delay: 32*ms + 1, Backlog: 3 * 1600}, at(48*ms), "nothing has ever left")

	r.locked(func() {
		r.depart(50 * ms)
		r.Chip.Flush(port)
	})
	assert.Equal(t, aqm.QueueSample{Departed: sentCells * 80}, at(64*ms), "the last departure left two packets behind")
}

func TestTailDropsAreCountedAndNotAsAdmitted(t *testing.T) {
	r, device := wired(t)
	const offered = 1000
	room := r.depth(binding.L) / frameCells
	r.locked(func() {
		r.send(binding.L, offered)
		r.depart(ms / 2)
	})
	counts, err := device.Counters(t.Context(), port)
	require.NoError(t, err)
	assert.Zero(t, counts.C)
	assert.Equal(t, []uint64{room, offered - room, 1, 1514, 1},
		[]uint64{counts.L.Admitted, counts.L.DroppedAtLimit, counts.L.Forwarded, counts.L.ForwardedBytes, counts.L.Delay.Count()})

	// Now packets are dropped between the read of the program's count and that of the drops.
	r.locked(func() {
		r.BeforeRead = func(table string) {
			if table == "queue" {
				r.send(binding.L, 10)
			}
		}
	})
	counts, err = device.Events(t.Context(), port)
	require.NoError(t, err)
	assert.Equal(t, room, counts.L.Admitted)
}
