package lab

import (
	"bufio"
	"cmp"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
)

const (
	// snapLength leaves room for any headers that a user's program adds. Payloads are zeros.
	snapLength = 256
	// pieceBytes is how much of a capture goes into one message.
	pieceBytes = 64 << 10
)

// capture taps the bottleneck's output, for a pcap file, for the flows' figures, or both.
type capture struct {
	tap *testbed.Tap
	// tally and stopwatch are nil if the switch reports its departures itself.
	tally     *tally
	stopwatch *testbed.Stopwatch

	buffer *bufio.Writer // nil without a file
	file   *pcapgo.Writer
	err    error
}

func startCapture(e *experiment, out outbox) (c *capture, err error) {
	c = &capture{}
	if !e.bottleneck.timesPackets() {
		c.tally = e.tally
		if c.stopwatch, err = testbed.NewStopwatch(); err != nil {
			return nil, err
		}
	}
	if e.Capture {
		c.buffer = bufio.NewWriterSize(out, pieceBytes)
		c.file = pcapgo.NewWriterNanos(c.buffer)
		c.err = c.file.WriteFileHeader(snapLength, layers.LinkTypeEthernet)
	}
	if c.tally != nil || c.file != nil {
		c.tap, err = e.network.Tap(snapLength, c.see)
	}
	return c, err
}

func (c *capture) see(m netlab.Message) {
	if c.tally != nil {
		transit, timed := c.stopwatch.Transit(m)
		c.tally.addArrival(m, transit, timed)
	}
	if c.file != nil && c.err == nil {
		c.err = c.file.WritePacket(gopacket.CaptureInfo{Timestamp: m.Arrived, CaptureLength: len(m.Data), Length: m.Length}, m.Data)
	}
}

// finish returns how many frames the tap missed.
func (c *capture) finish() (missed uint64, err error) {
	if c.tap != nil {
		missed = c.tap.Close()
	}
	if c.buffer != nil {
		err = c.buffer.Flush()
	}
	return missed, cmp.Or(c.err, err)
}
