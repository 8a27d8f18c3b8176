package testbed

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/pi2-aqm/pi2/internal/netlab"
)

// stopwatchBytes of a frame hold its IP identification and its ports.
const stopwatchBytes = 64

// Stopwatch times packets from wire to wire, for a switch that does not say how long
// each one waited. Both ends of a timing are the kernel's stamps.
type Stopwatch struct {
	batch *netlab.Batch
	// entered also keeps the packets that were dropped, until their identification recurs.
	entered map[packetName]int64
}

// packetName is unique among 65536 packets of a flow: Linux numbers those of a connected socket.
type packetName struct {
	ports
	id uint16
}

func nameOf(frame []byte) (packetName, bool) {
	ports := portsOf(frame)
	if ports.destination == 0 {
		return packetName{}, false
	}
	return packetName{ports, binary.BigEndian.Uint16(frame[ethernetBytes+4:])}, true
}

// NewStopwatch watches the switch's input for as long as the process lasts.
func NewStopwatch() (*Stopwatch, error) {
	socket, err := netlab.OpenPacketSocket(InInterface)
	if err != nil {
		return nil, err
	}
	batch, err := netlab.NewBatch(socket, batchSize, stopwatchBytes)
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return &Stopwatch{batch: batch, entered: map[packetName]int64{}}, nil
}

// Transit returns how long a frame that a Tap has seen was in the switch. Call it for
// every frame: it reads the input as it goes.
func (s *Stopwatch) Transit(out netlab.Message) (time.Duration, bool) {
	for messages := s.batch.Poll(); len(messages) > 0; messages = s.batch.Poll() {
		for _, in := range messages {
			if name, ok := nameOf(in.Data); ok {
				s.entered[name] = in.Arrived.UnixNano()
			}
		}
	}
	name, _ := nameOf(out.Data)
	entered, ok := s.entered[name]
	delete(s.entered, name)
	return max(0, time.Duration(out.Arrived.UnixNano()-entered)), ok
}
