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
	heavyGap     = 30 * time.Microsecond
	pollPerFrame = 3 * time.Microsecond
	// pollPause lets a batch gather, and leaves the ring's cache lines to the sender meanwhile.
	pollPause   = 25 * time.Microsecond
	longestPoll = 300 * time.Microsecond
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

	servedAt time.Time
	earned   time.Duration
	muted    bool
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
	now := time.Now()
	if b.muted || now.Sub(b.servedAt) < time.Duration(frames)*heavyGap {
		b.earned = min(b.earned+time.Duration(frames)*pollPerFrame, longestPoll)
	}
	b.servedAt = now
}

// wait returns true once there is a frame, and false after close.
func (b *bell) wait() bool { return b.raw.Read(b.ready) == nil }

func (b *bell) poll(set uintptr) bool {
	found := b.hasFrame()
	for !found && b.earned > 0 {
		for began, paused := time.Now(), false; !paused; {
			paused = time.Since(began) >= pollPause
		}
		found, b.earned = b.hasFrame(), b.earned-pollPause
	}
	// A frame that has come meanwhile rings as the socket is added again.
	if mute := found && b.earned > 0; mute != b.muted {
		event, change := unix.EpollEvent{Events: unix.EPOLLIN}, uintptr(unix.EPOLL_CTL_ADD)
		if b.muted = mute; mute {
			change = unix.EPOLL_CTL_DEL
		}
		// Not a raw call: the runtime's monitor must be awake to preempt a port that never rests.
		_, _, _ = unix.Syscall6(unix.SYS_EPOLL_CTL, set, change, uintptr(b.socket), uintptr(unsafe.Pointer(&event)), 0, 0)
	}
	return found
}

func (b *bell) close() error {
	if b.set == nil {
		return nil
	}
	return b.set.Close()
}
