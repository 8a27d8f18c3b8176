package hw

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// The speeds of a serial line, in baud. The board answers at whichever it hears.
const (
	DefaultBaud = 1_000_000
	slowestBaud = 9600
	fastestBaud = 6_000_000
)

// hw/board/rtl/pi2_serial.sv describes the messages.
const (
	requestStart = 0x80
	tagShift     = 10
	tags         = 32
	writeFlag    = 1 << 15
	answerBytes  = 2 + 8 + crc32.Size
)

// A request is repeated with twice the wait each time, for three seconds in all.
const (
	firstWait = 50 * time.Millisecond
	attempts  = 6
)

// ErrNotSerial is OpenSerial's error for a file that is no terminal.
var ErrNotSerial = errors.New("not a serial line")

// Serial is a Bus to the core of hw/board, over a serial line. It repeats a request
// whose answer is lost or damaged.
type Serial struct {
	file *os.File
	baud int
	tag  uint16
	// The core saves a 64-bit value's high word as the low one is read, and both come in one answer.
	savedOffset, saved uint32
}

// OpenSerial opens a line such as /dev/ttyUSB0, on Linux only. It fails if another agent has that line.
func OpenSerial(path string, baud int) (*Serial, error) {
	// Without O_NONBLOCK, opening would wait for a modem's carrier.
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	switch {
	case !term.IsTerminal(fd):
		err = ErrNotSerial
	case baud < slowestBaud || baud > fastestBaud:
		err = fmt.Errorf("a serial line runs at %d to %d baud, not at %d", slowestBaud, fastestBaud, baud)
	case errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK):
		err = errors.New("this line is in use")
	default:
		err = setLine(fd, baud)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), unix.Close(fd))
	}
	return &Serial{file: os.NewFile(uintptr(fd), path), baud: baud}, nil
}

// Read32 implements Bus.
func (s *Serial) Read32(offset uint32) (uint32, error) {
	if offset != 0 && offset == s.savedOffset {
		s.savedOffset = 0
		return s.saved, nil
	}
	pair, err := s.exchange(0, offset, 0)
	// From the counters on, every register is such a value.
	if err == nil && offset >= reg.EventPackets.Offset && offset%8 == 0 {
		s.savedOffset, s.saved = offset+4, uint32(pair>>32)
	}
	return uint32(pair >> (offset % 8 * 8)), err
}

// Write32 implements Bus.
func (s *Serial) Write32(offset, value uint32) error {
	_, err := s.exchange(writeFlag, offset, value)
	return err
}

// exchange returns the aligned pair of words that holds the register.
func (s *Serial) exchange(flag uint16, offset, value uint32) (pair uint64, err error) {
	if offset%4 != 0 || offset >= reg.MapBytes {
		return 0, fmt.Errorf("%s: there is no register at %#x", s.file.Name(), offset)
	}
	// The tag tells a late answer to an earlier request from the answer to this one.
	s.tag = (s.tag + 1) % tags
	header := flag | s.tag<<tagShift | uint16(offset/4)
	request := binary.LittleEndian.AppendUint16([]byte{requestStart}, header)
	request = binary.LittleEndian.AppendUint32(request, value)
	request = binary.LittleEndian.AppendUint32(request, crc32.ChecksumIEEE(request[1:]))
	onLine := time.Duration(10*(len(request)+answerBytes)) * time.Second / time.Duration(s.baud)

	var window []byte
	for attempt := range attempts {
		if err = s.file.SetDeadline(time.Now().Add(onLine + firstWait<<attempt)); err == nil {
			_, err = s.file.Write(request)
		}
		for err == nil {
			var buffer [answerBytes]byte
			var n int
			n, err = s.file.Read(buffer[len(window):])
			window = append(window, buffer[len(window):][:n]...)
			if len(window) < answerBytes {
				continue
			}
			if binary.LittleEndian.Uint16(window) == header && binary.LittleEndian.Uint32(window[10:]) == crc32.ChecksumIEEE(window[:10]) {
				return binary.LittleEndian.Uint64(window[2:]), nil
			}
			window = window[1:]
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, fmt.Errorf("%s: the line is lost: %w", s.file.Name(), err)
		}
	}
	return 0, fmt.Errorf("no board answers at %d baud: check the wiring, or try a lower speed, as %s@115200", s.baud, s.file.Name())
}

// Close frees the line. The core carries on.
func (s *Serial) Close() error { return s.file.Close() }
