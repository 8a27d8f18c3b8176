package netlab

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Sender sends many messages in one system call, on a socket that is bound or connected.
// It never waits, does not allocate, and is not safe for concurrent use.
type Sender struct {
	raw     syscall.RawConn
	headers []mmsghdr

	// send is made once, to avoid an allocation at each call. It sends pending messages, and counts in sent
	// those that the kernel took.
	send          func(fd uintptr)
	pending, sent int
}

// NewSender sends on socket up to count messages at a time.
func NewSender(socket syscall.Conn, count int) (*Sender, error) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &Sender{raw: raw, headers: make([]mmsghdr, count)}
	for i := range s.headers {
		s.headers[i].header.Iov = new(unix.Iovec)
		s.headers[i].header.SetIovlen(1)
	}
	s.send = func(fd uintptr) {
		for next := 0; next < s.pending; {
			n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, fd,
				uintptr(unsafe.Pointer(&s.headers[next])), uintptr(s.pending-next), unix.MSG_DONTWAIT, 0, 0)
			if errno != 0 {
				next++
				continue
			}
			next, s.sent = next+int(n), s.sent+int(n)
		}
	}
	return s, nil
}

// Send skips any message that the kernel refuses, and returns how many it took.
func (s *Sender) Send(messages ...[]byte) int {
	for i, message := range messages {
		vector := s.headers[i].header.Iov
		vector.Base = unsafe.SliceData(message)
		vector.SetLen(len(message))
	}
	s.pending, s.sent = len(messages), 0
	// A closed socket takes none.
	_ = s.raw.Control(s.send)
	return s.sent
}
