package finetimer

import (
	"fmt"
	"math"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const never = time.Duration(math.MaxInt64)

// Timer is a one-shot timer. One goroutine may Wait while others Reset or Close.
//
// The timerfd only wakes Go's netpoller, and is never read. Wait checks the clock to see whether the time has
// come, and Reset clears the timerfd by setting it.
type Timer struct {
	file  *os.File
	raw   syscall.RawConn
	epoch time.Time
	// set and expired are bound once, so that using the timer allocates nothing.
	set     func(fd uintptr)
	expired func(fd uintptr) bool

	mu      sync.Mutex
	due     time.Duration // since epoch
	setting unix.ItimerSpec
}

// New returns a timer that is not running.
func New() (*Timer, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	t := &Timer{file: os.NewFile(uintptr(fd), "timerfd"), epoch: time.Now(), due: never}
	if t.raw, err = t.file.SyscallConn(); err != nil {
		_ = t.Close()
		return nil, err
	}
	t.set = func(fd uintptr) {
		// An ordinary system call would wake the runtime's sysmon thread at every tick.
		_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&t.setting)), 0, 0, 0)
	}
	t.expired = func(uintptr) bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		if time.Since(t.epoch) < t.due {
			return false
		}
		t.due = never
		return true
	}
	return t, nil
}

// Reset makes the timer expire after d, in place of any earlier setting.
func (t *Timer) Reset(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// A setting of zero would disarm the timerfd. The kernel reads the clock later than we do, so the timerfd
	// cannot fire before due.
	now := time.Since(t.epoch)
	d = min(max(d, 1), never-now)
	t.due, t.setting.Value = now+d, unix.NsecToTimespec(int64(d))
	// This fails only after Close, which Wait reports.
	_ = t.raw.Control(t.set)
}

// Wait returns true when the timer expires, and false when it is closed.
func (t *Timer) Wait() bool { return t.raw.Read(t.expired) == nil }

// Close ends a Wait in progress.
func (t *Timer) Close() error { return t.file.Close() }
