package hw

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// The board's own registers, from board/rtl/pi2_status.sv. A core alone reads as 0 there.
// The last three are arrays, by port.
var (
	boardPresent   = reg.Field{Offset: 0x080, Bits: 1, Shared: true}
	returnDrops    = reg.Field{Offset: 0x084, Bits: 32}
	memoryBadWords = reg.Field{Offset: 0x088, Bits: 32}
	memoryBadBits  = reg.Field{Offset: 0x08c, Bits: 32}
	linkStatus     = reg.Field{Offset: 0x090, Bits: 32}
	goodFrames     = reg.Field{Offset: 0x098, Bits: 32}
	badFrames      = reg.Field{Offset: 0x0a0, Bits: 32}
)

// outputPort is the board's port that the core feeds.
const outputPort = 1

// link is the in-band status of an RGMII PHY.
type link struct {
	up, fullDuplex bool
	rate           float64 // bits per second
}

func (c *Core) link(port int) (link, error) {
	status, err := linkStatus.At(port).Read(c.bus)
	return link{up: status&1 != 0, rate: [...]float64{10e6, 100e6, 1e9, 1e9}[status>>1&3], fullDuplex: status&8 != 0}, err
}

func (l link) String() string {
	switch {
	case !l.up:
		return "no link"
	case !l.fullDuplex:
		return fmt.Sprintf("%g Mb/s, half duplex, which the board cannot do", l.rate/1e6)
	}
	return fmt.Sprintf("%g Mb/s", l.rate/1e6)
}

// BoardStatus describes the board around the core, in two lines: the state of its links and its
// memory, and its counts of frames. Both are empty if the core is not on that board.
func (c *Core) BoardStatus() (state, counts string, err error) {
	if c.onBoard == 0 {
		return "", "", nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	read := func(field reg.Field) (value uint64) {
		if err == nil {
			value, err = field.Read(c.bus)
		}
		return value
	}
	in, inErr := c.link(0)
	if inErr != nil {
		return "", "", inErr
	}
	out, outErr := c.link(outputPort)
	shaped, rateErr := c.rate()
	err = errors.Join(outErr, rateErr)

	states := []string{"input: " + in.String(), "output: " + out.String(), "SDRAM test passed"}
	if out.up && shaped > 1.001*out.rate {
		states[1] += fmt.Sprintf(", under the shaper's %.4g, so the link sets the pace", shaped/1e6)
	}
	words := read(memoryBadWords)
	if words > 0 {
		states[2] = fmt.Sprintf("SDRAM test FAILED: %d wrong words, in data bits %#08x", words, read(memoryBadBits))
	}
	counts = fmt.Sprintf("frames received: input %d good, %d bad; output %d good, %d bad; %d lost on the way back, %d damaged in the SDRAM",
		read(goodFrames.At(0)), read(badFrames.At(0)), read(goodFrames.At(1)), read(badFrames.At(1)), read(returnDrops), read(reg.DamagedFrames))
	return strings.Join(states, "; "), counts, err
}
