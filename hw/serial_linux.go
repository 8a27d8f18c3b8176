package hw

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// setLine makes a terminal raw, 8N1 and free of flow control, and discards what it holds.
func setLine(fd, baud int) error {
	settings := unix.Termios{Cflag: unix.BOTHER | unix.CS8 | unix.CREAD | unix.CLOCAL, Ispeed: uint32(baud), Ospeed: uint32(baud)}
	settings.Cc[unix.VMIN] = 1
	if err := unix.IoctlSetTermios(fd, unix.TCSETSF2, &settings); err != nil {
		return fmt.Errorf("cannot set %d baud: %w", baud, err)
	}
	// An FTDI adapter holds each answer back for 16 ms, unless it is asked for low latency.
	// Other drivers may refuse, and lose nothing by it.
	const flags, lowLatency = 4, 1 << 13
	var serial [32]int32 // struct serial_struct
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCGSERIAL, uintptr(unsafe.Pointer(&serial))); errno == 0 {
		serial[flags] |= lowLatency
		_, _, _ = unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCSSERIAL, uintptr(unsafe.Pointer(&serial)))
	}
	return nil
}
