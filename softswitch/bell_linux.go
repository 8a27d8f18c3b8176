package softswitch

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Waking a thread costs the sender and the switch as much as dozens of frames. So under load a
// port is polled, for a time that its frames have earned, and the kernel is told to wake nobody.
const (
	heavyBatch   = 8
	pollPerFrame = 1500 * time.Nanosecond
	longestPoll  = 300 * time.Microsecond
)

// bell waits for frames. Go's poller watches an epoll set of the socket alone, because that,
// unlike the socket, can be muted. Only close may be called from a second goroutine.
type bell struct {
	set      *os.File
	raw      syscall.RawConn
	socket   int
	hasFrame func() bool
	// ready is bound once, so that waiting allocates nothing.
	ready func(set uintptr) bool

	earned time.Duration
	muted  bool
}

func (b *bell) open(socket int, hasFrame func() bool) error {
	set, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	err = errors.Join(unix.SetNonblock(set, true), unix.EpollCtl(set, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLIN}))
	b.set, b.socket, b.hasFrame, b.ready = os.NewFile(uintptr(set), "epoll set"), socket, hasFrame, b.poll
	if err == nil {
		b.raw, err = b.set.SyscallConn()
	}
	return err
}

func (b *bell) served(frames int) {
	if frames >= heavyBatch || b.muted {
		b.earned = min(b.earned+time.Duration(frames)*pollPerFrame, longestPoll)
	}
}

// wait returns true once there is a frame, and false after close.
func (b *bell) wait() bool { return b.raw.Read(b.ready) == nil }

func (b *bell) poll(set uintptr) bool {
	found := b.hasFrame()
	if !found && b.earned > 0 {
		began := time.Now()
		for !found && time.Since(began) < b.earned {
			found = b.hasFrame()
		}
		b.earned -= time.Since(began)
	}
	if mute := found && b.earned > 0; mute != b.muted {
		event := unix.EpollEvent{Events: unix.EPOLLIN}
		if b.muted = mute; mute {
			event.Events = 0
		}
		// Not a raw call: the runtime's monitor must be awake to preempt a port that never rests.
		_, _, _ = unix.Syscall6(unix.SYS_EPOLL_CTL, set, unix.EPOLL_CTL_MOD, uintptr(b.socket), uintptr(unsafe.Pointer(&event)), 0, 0)
		return b.hasFrame() // One that came just before the bell was on again has not rung.
	}
	return found
}

func (b *bell) close() error {
	if b.set == nil {
		return nil
	}
	return b.set.Close()
}
