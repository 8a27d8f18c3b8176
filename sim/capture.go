package sim

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
)

// snapLength leaves room for any headers that a user's program adds.
const snapLength = 256

// capture writes departures as a pcap file whose clock starts with the run.
type capture struct {
	buffer *bufio.Writer
	file   *pcapgo.Writer
}

func newCapture(w io.Writer) (*capture, error) {
	c := &capture{buffer: bufio.NewWriter(w)}
	c.file = pcapgo.NewWriterNanos(c.buffer)
	return c, captureError(c.file.WriteFileHeader(snapLength, layers.LinkTypeEthernet))
}

func (c *capture) write(d *bottleneck.Departure) error {
	data := d.Header[:min(len(d.Header), d.Length, snapLength)]
	info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(d.Start)), CaptureLength: len(data), Length: d.Length}
	return captureError(c.file.WritePacket(info, data))
}

func (c *capture) flush() error {
	if c == nil {
		return nil
	}
	return captureError(c.buffer.Flush())
}

func captureError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("writing the capture: %w", err)
}
