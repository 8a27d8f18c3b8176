// Package rtlmodel runs the FPGA core, compiled by Verilator, as a child process.
//
// The model is cycle-accurate, but jumps over clocks in which only time would change.
package rtlmodel

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"time"
)

// Clock counts the core's clock periods since reset.
type Clock uint64

// Never is the next departure of a core with nothing to send.
const Never = Clock(math.MaxUint64)

const period = time.Second / ClockHz

// At returns the first clock at or after a time since reset.
func At(t time.Duration) Clock { return Clock((t + period - 1) / period) }

// Time returns the time since reset.
func (c Clock) Time() time.Duration { return time.Duration(c) * period }

// Fate is what the core did with an arrival: the number of the event that counts it.
type Fate uint8

// The fates.
const (
	Admitted Fate = iota
	DroppedNotECT
	DroppedECN
	DroppedAtLimit
)

// Arrival is the core's verdict on one frame. Queue is 0 for C and 1 for L.
type Arrival struct {
	Clock Clock
	Queue int
	Fate  Fate
}

// Departure is a frame that left, with the clocks of its first and last beats.
type Departure struct {
	First, Last Clock
	Queue       int
	Length      int
	Data        []byte
	// Discarded says that the frame was dropped at the head of its queue, as too old or as damaged.
	// It has no length or data.
	Discarded bool
}

// Stalls gives the percentage of clocks in which the input stream, the output stream
// and the register bus hold back. Only Output may be 100, which stops the link.
type Stalls struct{ Input, Output, Bus int }

// Model is one running core. It is not safe for concurrent use; see Live.
type Model struct {
	// Events gather here, in order, until the caller takes them.
	Arrivals   []Arrival
	Departures []Departure

	process       *exec.Cmd
	input, output io.Closer
	stderr        bytes.Buffer
	requests      *bufio.Writer
	records       *bufio.Reader
	message       [messageBytes]byte
	now, next     Clock
	err           error
}

// Start runs an executable from Build. The core is out of reset when it returns.
func Start(executable string) (*Model, error) {
	m := &Model{process: exec.Command(executable)}
	m.process.Stderr = &m.stderr
	theirInput, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	output, theirOutput, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, theirInput.Close(), input.Close())
	}
	// Fd makes reads block in the kernel. Waking through Go's poller would cost more
	// than the model's own work, twice for every packet.
	_ = output.Fd()
	m.process.Stdin, m.process.Stdout = theirInput, theirOutput
	if err := errors.Join(m.process.Start(), theirInput.Close(), theirOutput.Close()); err != nil {
		err = fmt.Errorf("starting the RTL model (delete it to have it built again): %w", err)
		return nil, errors.Join(err, input.Close(), output.Close())
	}
	m.input, m.output = input, output
	m.requests, m.records = bufio.NewWriterSize(input, 1<<16), bufio.NewReaderSize(output, 1<<16)
	if err := m.Run(0); err != nil {
		return nil, err
	}
	return m, nil
}

// Close ends the process, which completes any waveform file.
func (m *Model) Close() error {
	if m.err != nil {
		return nil // it has gone already, and the call that found that out said why
	}
	m.err = errors.New("the RTL model is closed")
	return m.stop()
}

func (m *Model) stop() error {
	_ = m.input.Close()
	_, _ = io.Copy(io.Discard, m.records)
	_ = m.output.Close()
	if err := m.process.Wait(); err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(m.stderr.Bytes()))
	}
	return nil
}

// Now is the clock as of the last Run or Read32.
func (m *Model) Now() Clock { return m.now }

// NextDeparture is a clock before which no frame will leave, as of the last Run or Read32.
func (m *Model) NextDeparture() Clock { return m.next }

// Read32 reads a register over AXI4-Lite. Frames from Send keep entering meanwhile.
func (m *Model) Read32(offset uint32) (uint32, error) {
	m.request(opRead, uint64(offset), 0, 0, nil)
	value, err := m.await()
	return uint32(value), err
}

// Write32 posts a write over AXI4-Lite.
func (m *Model) Write32(offset, value uint32) error {
	m.request(opWrite, uint64(offset), uint64(value), 0, nil)
	return m.err
}

// WriteBytes is Write32 for the bytes whose bits are set in strobes.
func (m *Model) WriteBytes(offset, value uint32, strobes uint8) {
	m.request(opWrite, uint64(offset), uint64(value), uint64(^strobes), nil)
}

// Send lines up a frame for the input, back to back with those before it.
func (m *Model) Send(frame []byte) { m.SendPadded(frame, len(frame)) }

// SendPadded is Send for a frame of `length` bytes that is all zeros after its head.
func (m *Model) SendPadded(head []byte, length int) { m.request(opSend, uint64(length), 0, 1, head) }

// SendCopies is Send, many times over.
func (m *Model) SendCopies(frame []byte, copies int) {
	m.request(opSend, uint64(len(frame)), 0, uint64(copies), frame)
}

// SendWithEmptyLastBeat is Send, but a frame that fills its beats gets one more, with no bytes.
func (m *Model) SendWithEmptyLastBeat(frame []byte) {
	m.request(opSend, uint64(len(frame)), 1, 1, frame)
}

// SendBad is Send with tuser set: on the first beat if the length is even, or else on the last.
func (m *Model) SendBad(frame []byte) { m.request(opSend, uint64(len(frame)), 2, 1, frame) }

// Run lets every frame from Send enter, and the clock reach `until`. It may go on for up
// to 256 more clocks, to bring the core to rest.
func (m *Model) Run(until Clock) error {
	m.request(opRun, uint64(until), 0, 0, nil)
	_, err := m.await()
	return err
}

// Wait is a posted Run: it costs no round trip, and its events come with the next call's.
func (m *Model) Wait(until Clock) { m.request(opRun, uint64(until), 1, 0, nil) }

// Drain runs until no frame is left that could leave.
func (m *Model) Drain() error {
	err := m.Run(0)
	for err == nil && m.next != Never {
		err = m.Run(m.next + 1024)
	}
	return err
}

// SetStalls makes the ports hold back at random, the same way in every run.
func (m *Model) SetStalls(s Stalls) {
	m.request(opStall, uint64(min(s.Input, 99)), uint64(s.Output), uint64(min(s.Bus, 99)), nil)
}

// SetMemory gives C's memory a latency, from so many clocks to twice as many, and a
// percentage of clocks in which each channel stalls. It starts with 20 and 10.
func (m *Model) SetMemory(latency, stalls int) {
	m.request(opMemory, uint64(latency), uint64(min(stalls, 99)), 0, nil)
}

// FlipBit inverts one bit of C's memory.
func FlipBit(m *Model, bit int) { m.request(opFlip, uint64(bit), 0, 0, nil) }

// FailBursts has C's memory give error responses to its next read and write bursts.
func FailBursts(m *Model, reads, writes int) {
	m.request(opFail, uint64(reads), uint64(writes), 0, nil)
}

// Options trade detail for speed. A model starts with the zero value.
type Options struct {
	SnapLength int  // bytes kept in Departure.Data; 0 keeps all
	EveryClock bool // time never jumps
	Silent     bool // frames show only in the core's counters
}

// Configure applies options from now on.
func (m *Model) Configure(o Options) {
	bit := map[bool]uint64{true: 1}
	m.request(opConfigure, uint64(cmp.Or(o.SnapLength, math.MaxInt32)), bit[o.EveryClock], bit[o.Silent], nil)
}

// Trace records the next `edges` clock edges in a VCD file. The design must have Trace set.
func (m *Model) Trace(path string, edges int) { m.request(opTrace, uint64(edges), 0, 0, []byte(path)) }

// Reset pulses the core's reset, wherever it is, and starts the clock again from 0.
func (m *Model) Reset() error {
	m.request(opReset, 0, 0, 0, nil)
	err := m.Run(0)
	m.Arrivals, m.Departures = nil, nil
	return err
}

// ResetCoreAlone is a posted Reset after which the source goes on from where it was.
func (m *Model) ResetCoreAlone() { m.request(opReset, 1, 0, 0, nil) }
