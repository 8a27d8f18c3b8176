package softswitch

import (
	"errors"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Waking a thread costs as much as forwarding dozens of frames. So under load the poller coalesces its
// wake-ups, as a network card does interrupts: it sleeps briefly and lets frames gather.
const (
	// heavyGap is the mean time between frames below which the load counts as heavy.
	heavyGap = 30 * time.Microsecond
	nap      = 50 * time.Microsecond
	// saturation is how long the poller must work without sleeping before it hands its sending to a second
	// goroutine.
	saturation = 250 * time.Microsecond
)

// poller is the one goroutine that serves all interfaces. It is also the switch's timer, so that packets stay
// on one thread. It waits in ppoll, because Go's netpoller would wake another thread for each frame even while
// this one is busy.
type poller struct {
	timer   int // a timerfd
	setting unix.ItimerSpec
	waitFor []unix.PollFd // the timer, then the interfaces
}

// serve starts the poller with the first interface, whose timer it takes.
func (n *netInterface) serve(s *Switch, _ *port) {
	if _, ok := s.timer.(*poller); ok {
		return
	}
	n.mu.Lock()
	p := &poller{timer: n.timer}
	n.timer = -1
	n.mu.Unlock()
	_ = s.timer.Close() // Its goroutine ends, and the poller takes over.
	s.timer = p
	s.running.Go(func() { p.run(s) })
}

// Reset is called under Switch.mu.
func (p *poller) Reset(d time.Duration) {
	p.setting.Value = unix.NsecToTimespec(int64(max(d, 1))) // 0 would stop the timer
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(p.timer), 0, uintptr(unsafe.Pointer(&p.setting)), 0, 0, 0)
}

// Close wakes the poller, which then finds the switch closed.
func (p *poller) Close() error {
	p.Reset(0)
	return nil
}

func (p *poller) run(s *Switch) {
	defer unix.Close(p.timer)
	askForShortSlices()
	var slept, woke time.Duration
	for frames := 0; ; {
		s.mu.Lock()
		if s.closed {
			s.mu.Unlock()
			return
		}
		s.readClock()
		if frames == 0 {
			woke = s.now
		}
		s.saturated = s.now-woke > saturation
		received, more := p.receive(s)
		if received > 0 {
			s.readClock() // More has come due meanwhile, and can leave merged.
		}
		next := s.serve()
		frames += received
		now := time.Since(s.epoch)
		if more || next <= now && received > 0 {
			s.mu.Unlock()
			continue
		}
		waitFor := p.waitFor
		if frames > 1 && now-slept < time.Duration(frames)*heavyGap {
			next, waitFor = now, waitFor[:1]
		}
		s.alarm, s.saturated = next, false
		p.Reset(max(next-now, nap))
		s.mu.Unlock()
		wait(waitFor)
		frames, slept = 0, now
	}
}

// receive takes a batch from each interface. more says that one has frames left.
func (p *poller) receive(s *Switch) (received int, more bool) {
	p.waitFor = append(p.waitFor[:0], unix.PollFd{Fd: int32(p.timer), Events: unix.POLLIN})
	for _, number := range s.attached {
		in := s.ports[number]
		if n, ok := in.link.(*netInterface); ok {
			count, socket := n.drain(&in.intake)
			received, more = received+count, more || count >= batchSize
			p.waitFor = append(p.waitFor, unix.PollFd{Fd: int32(socket), Events: unix.POLLIN})
		}
	}
	return received, more
}

func wait(files []unix.PollFd) {
	if _, err := unix.Ppoll(files, nil, nil); errors.Is(err, unix.EINTR) {
		return
	}
	for _, file := range files {
		if file.Revents&unix.POLLERR != 0 {
			// An interface went down. The error would end every wait until it is read.
			_, _ = unix.GetsockoptInt(int(file.Fd), unix.SOL_SOCKET, unix.SO_ERROR)
		}
	}
}

// askForShortSlices locks the goroutine to its thread, and asks the scheduler (Linux 6.12 and later) for short
// time slices. The thread can then preempt a busy one when it wakes. Its share of the CPU stays the same.
func askForShortSlices() {
	runtime.LockOSThread()
	attributes, err := unix.SchedGetAttr(0, 0)
	if err == nil && attributes.Policy == unix.SCHED_NORMAL {
		attributes.Runtime = uint64(300 * time.Microsecond)
		_ = unix.SchedSetAttr(0, attributes, 0) // It is only a hint.
	}
}
