package hw

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// Bus reaches a core's 32-bit registers by their byte offsets. A Core makes one call
// at a time, and must be the only user of those registers.
type Bus interface {
	Read32(offset uint32) (uint32, error)
	Write32(offset, value uint32) error
}

// The queues, as register arrays number them.
const (
	queueC = 0
	queueL = 1
)

// rateFraction is the number of fraction bits in the RATE register.
const rateFraction = 25

// Core is one instance of the RTL, which serves one egress port. It is safe for concurrent use.
type Core struct {
	clockHz, beatBytes, counterBits, onChipPI uint64
	cInMemory, onBoard                        uint64
	bufferBytes, bufferFrames                 [2]uint64

	mu     sync.Mutex
	bus    Bus
	totals map[uint32]uint64 // of the counters, by offset, extended to 64 bits
	// configured says that the core had a pi2_port entry when last looked at.
	configured bool
	// wasReset is set when a reset is noticed, and cleared when a controller next reads that table.
	wasReset bool
	shaping  []setting // from SetRate; no controller would restore it after a reset
	law      []setting // from UseOnChipPI, likewise
	// minor is that of the register map's version. absent stands in for the registers of later ones.
	minor  uint64
	absent memory
}

// Open checks that there is a core on the bus. It changes nothing, so traffic goes on as it was.
func Open(bus Bus) (*Core, error) {
	c := &Core{bus: watchedBus{bus}, absent: memory{}, totals: map[uint32]uint64{}}
	id, err := reg.ID.Read(bus)
	if err != nil {
		return nil, err
	}
	if id != reg.IDValue {
		return nil, fmt.Errorf("no pi2 core is there: its ID register would read %#08x, not %#08x", reg.IDValue, id)
	}
	var major uint64
	for field, value := range map[reg.Field]*uint64{
		reg.Major: &major, reg.Minor: &c.minor, reg.ClockHz: &c.clockHz, reg.BeatBytes: &c.beatBytes,
		reg.CounterBits: &c.counterBits, reg.OnChipPI: &c.onChipPI, reg.CInMemory: &c.cInMemory, boardPresent: &c.onBoard,
		reg.BufferBytes.At(queueC): &c.bufferBytes[queueC], reg.BufferFrames.At(queueC): &c.bufferFrames[queueC],
		reg.BufferBytes.At(queueL): &c.bufferBytes[queueL], reg.BufferFrames.At(queueL): &c.bufferFrames[queueL],
	} {
		if *value, err = field.Read(c.bus); err != nil {
			return nil, err
		}
	}
	if major != reg.MajorValue {
		return nil, fmt.Errorf("the core has register map version %d, and this pi2 drives version %d", major, reg.MajorValue)
	}
	if c.clockHz == 0 || c.beatBytes == 0 || c.counterBits < 32 || c.counterBits > 64 {
		return nil, errors.New("the core's CLOCK_HZ or BUILD register holds an impossible value")
	}
	return c, nil
}

// since returns the bus for registers that came with a minor version of the map.
func (c *Core) since(minor uint64) Bus {
	if c.minor < minor {
		return c.absent
	}
	return c.bus
}

// String describes how the core was built.
func (c *Core) String() string {
	text := fmt.Sprintf("%d bits at %g MHz; C holds %d bytes in %d frames, L %d in %d", 8*c.beatBytes, float64(c.clockHz)/1e6,
		c.bufferBytes[queueC], c.bufferFrames[queueC], c.bufferBytes[queueL], c.bufferFrames[queueL])
	if c.onChipPI == 1 {
		text += "; on-chip PI"
	}
	return text
}

// SetRate shapes the output to a rate in bits per second, or with 0 leaves the pace to
// whatever follows the core. A packet counts as its IP bytes. With an overhead, that is
// added, and so are its tags and its padding to the shortest Ethernet frame.
func (c *Core) SetRate(rate float64, overhead int) error {
	step := math.Ldexp(8*float64(c.clockHz), -rateFraction)
	// From 100 steps up, rounding costs at most half a percent.
	slowest, fastest := 100*step, 8*float64(c.beatBytes*c.clockHz)
	if rate != 0 && !(rate >= slowest && rate <= fastest) {
		return fmt.Errorf("this core shapes from %.3g kbit/s to %.4g Gbit/s, not %g bit/s", slowest/1e3, fastest/1e9, rate)
	}
	if overhead < 0 || uint64(overhead) > reg.Overhead.Max() {
		return fmt.Errorf("the overhead must be from 0 to %d bytes, not %d", reg.Overhead.Max(), overhead)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.shaping = []setting{{reg.Overhead, uint64(overhead)}, {reg.Rate, uint64(math.Round(rate / step))}}
	if err := c.set(c.shaping...); err != nil {
		return err
	}
	return c.followRate()
}

// Seed restarts the random generators. The same seed gives the same draws.
func (c *Core) Seed(seed uint64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The generators are linear, so seeds that differ in few bits would start alike.
	const golden = 0x9e3779b97f4a7c15
	return reg.Seed.Write(c.bus, seed*golden>>32)
}

type setting struct {
	field reg.Field
	value uint64
}

// set writes the fields of CONTROL last and together, so that a mode starts whole
// and finds its parameters in place.
func (c *Core) set(settings ...setting) error {
	var mask, modes uint64
	for _, s := range settings {
		if s.field.Offset == reg.Control.Offset {
			mask |= s.field.Max() << s.field.Shift
			modes |= s.value << s.field.Shift
		} else if err := s.field.Write(c.bus, s.value); err != nil {
			return err
		}
	}
	if mask == 0 {
		return nil
	}
	return c.replaceBits(reg.Control, mask, modes)
}

func (c *Core) replaceBits(field reg.Field, mask, bits uint64) error {
	old, err := field.Read(c.bus)
	if err != nil {
		return err
	}
	return field.Write(c.bus, old&^mask|bits)
}

// count reads a counter as 64 bits. A narrower one must be read once between its wraps.
func (c *Core) count(counter reg.Field) (uint64, error) {
	raw, err := counter.Read(c.bus)
	if err != nil {
		return 0, err
	}
	total := c.totals[counter.Offset]
	total += (raw - total) & (1<<c.counterBits - 1)
	c.totals[counter.Offset] = total
	return total, nil
}

// sweepInterval is how often to call sweep: four times in the shortest time in which
// a counter can wrap, and at least once a minute.
func (c *Core) sweepInterval() time.Duration {
	// Each waiting frame adds a million to a delay sum every second.
	perSecond := max(c.beatBytes*c.clockHz, 1e6*max(c.bufferFrames[queueC], c.bufferFrames[queueL]))
	seconds := math.Ldexp(1, int(c.counterBits)) / float64(perSecond) / 4
	return time.Duration(min(seconds, 60) * float64(time.Second))
}

// sweep reads every counter, so that none wraps unseen.
func (c *Core) sweep() error {
	for array, length := range map[reg.Field]int{
		reg.EventPackets: 2 * eventsPerQueue, reg.EventBytes: 2 * eventsPerQueue,
		reg.DelaySum: 2, reg.SentBytes: 2, reg.Discards: 2, reg.DelayBins: 2 * binsPerQueue,
	} {
		for i := range length {
			c.mu.Lock()
			_, err := c.count(array.At(i))
			c.mu.Unlock()
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// watchedBus detects a PCI device that has gone. Such a device reads as all ones, so after
// that value it checks the ID register.
type watchedBus struct{ Bus }

func (b watchedBus) Read32(offset uint32) (uint32, error) {
	value, err := b.Bus.Read32(offset)
	if err != nil || value != math.MaxUint32 {
		return value, err
	}
	id, err := reg.ID.Read(b.Bus)
	if err == nil && id != reg.IDValue {
		err = errors.New("the core does not answer: every register reads as all ones")
	}
	return value, err
}
