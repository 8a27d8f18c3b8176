package board

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// terminal returns the far end of a pseudo-terminal, and the path of the near one.
func terminal(t *testing.T) (*os.File, string) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	require.NoError(t, err)
	far := os.NewFile(uintptr(fd), "ptmx")
	t.Cleanup(func() { _ = far.Close() })
	require.NoError(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	require.NoError(t, err)
	// The far end cannot be read while nobody has the near one open.
	path := fmt.Sprint("/dev/pts/", number)
	near, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = near.Close() })
	return far, path
}

// relay passes requests from a terminal to answer, and its answers back, while the host does its
// part. The host runs on a goroutine of its own, so it must assert and not require.
func relay(t *testing.T, far *os.File, answer func(request []byte) []byte, host func()) {
	t.Helper()
	require.NoError(t, far.SetReadDeadline(time.Time{}))
	go func() {
		host()
		_ = far.SetReadDeadline(time.Now())
	}()
	for {
		message := request(0, 0)
		_, err := io.ReadFull(far, message)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
		require.NoError(t, err)
		_, err = far.Write(answer(message))
		require.NoError(t, err)
	}
}

func offsetOf(request []byte) uint32 {
	return uint32(binary.LittleEndian.Uint16(request[1:])) % 1024 * 4
}

func TestTheCardAnswersAtTheSpeedThatItHears(t *testing.T) {
	c := newCard(t, 1)
	bauds := []int{hw.DefaultBaud, 6_000_000, 115_200, 921_600, 3_000_000, 5_432_100}
	if os.Getenv("PI2_LONG") != "" {
		bauds = append(bauds, 9600)
	}
	for _, baud := range bauds {
		header := 1<<15 | 21<<10 | uint16(reg.MinBacklog.Offset/4)
		const limit = 9 * 15 * 400_000 / 8 / 46 // the word before: nine targets of the shortest packets
		want := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint16(nil, header), uint64(baud)<<32|limit)
		assert.Equal(t, withCRC(want), c.ask(baud, request(header, uint32(baud))), "%d baud", baud)
	}
}

func TestADamagedRequestDoesNothing(t *testing.T) {
	c := newCard(t, 1)
	good := request(1<<15|uint16(reg.MinBacklog.Offset/4), 1)
	for at := range good {
		flipped := slices.Clone(good)
		flipped[at] ^= 1 << (at % 8)
		assert.Empty(t, c.ask(fastBaud, flipped), "byte %d is wrong", at)
		assert.Empty(t, c.ask(fastBaud, slices.Delete(slices.Clone(good), at, at+1)), "byte %d is lost", at)
	}
	// The card's button holds the line low for longer than any message does.
	c.tell("say 7000 00")
	c.run(1500 * us)
	assert.Equal(t, 3000, c.get(reg.MinBacklog))
}

func TestTheBusOutlastsLostDamagedAndLateAnswers(t *testing.T) {
	c := newCard(t, 1)
	c.send(0, 1000, 100, ect1)
	far, path := terminal(t)
	line, err := hw.OpenSerial(path, hw.DefaultBaud)
	require.NoError(t, err)
	defer line.Close()
	counter := reg.EventBytes.At(ofL + forwarded)
	var count int
	var last []byte
	relay(t, far, func(message []byte) []byte {
		assert.NotEqual(t, counter.Offset+4, offsetOf(message), "a counter takes one request")
		before, answer := last, c.ask(fastBaud, message)
		last = slices.Clone(answer)
		switch count++; count % 7 {
		case 1:
			return answer[:5]
		case 3:
			answer[2+count%12] ^= 4
		case 5:
			return slices.Concat(before, message, answer)
		}
		return answer
	}, func() {
		for i := range uint64(5) {
			value := 0x0d0a_1113_037f_ff00 + i<<32 + i // what a terminal that is not raw would change
			assert.NoError(t, reg.DSCPToC.Write(line, value))
			got, err := reg.DSCPToC.Read(line)
			assert.NoError(t, err)
			assert.Equal(t, value, got)
		}
		bytes, err := counter.Read(line)
		assert.NoError(t, err)
		assert.EqualValues(t, 100, bytes)
	})
}

func TestALineThatCannotWorkIsRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	far, path := terminal(t)
	_, err := hw.OpenSerial(os.DevNull, hw.DefaultBaud)
	require.ErrorIs(t, err, hw.ErrNotSerial)
	_, err = hw.OpenSerial(path, 4096)
	require.ErrorContains(t, err, path+": a serial line runs at 9600 to 6000000 baud, not at 4096")
	line, err := hw.OpenSerial(path, 115200)
	require.NoError(t, err)
	defer line.Close()
	_, err = hw.OpenSerial(path, 115200)
	require.ErrorContains(t, err, "this line is in use")
	_, err = line.Read32(reg.MapBytes)
	require.ErrorContains(t, err, "no register at 0x1000")
	_, err = hw.Open(line)
	require.ErrorContains(t, err, "no board answers at 115200 baud")
	require.NoError(t, far.Close())
	_, err = hw.Open(line)
	require.ErrorContains(t, err, "the line is lost")
}
