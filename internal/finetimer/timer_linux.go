package finetimer

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Timer is a one-shot timer. One goroutine may Wait while others Reset or Close.
type Timer struct {
	file        *os.File
	raw         syscall.RawConn
	expirations [8]byte
}

// New returns a timer that is not running.
func New() (*Timer, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	t := &Timer{file: os.NewFile(uintptr(fd), "timerfd")}
	if t.raw, err = t.file.SyscallConn(); err != nil {
		_ = t.Close()
		return nil, err
	}
	return t, nil
}

// Reset makes the timer expire after d, in place of any earlier setting.
func (t *Timer) Reset(d time.Duration) {
	// Zero would stop the timer. The calls fail only after Close, which Wait reports.
	setting := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(d, 1)))}
	_ = t.raw.Control(func(fd uintptr) { _ = unix.TimerfdSettime(int(fd), 0, &setting, nil) })
}

// Wait returns true when the timer expires, and false when it is closed.
func (t *Timer) Wait() bool {
	_, err := t.file.Read(t.expirations[:])
	return err == nil
}

// Close ends a Wait in progress.
func (t *Timer) Close() error { return t.file.Close() }
