package netlab

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Message is a frame or a datagram, with what the kernel said about it.
type Message struct {
	Data    []byte
	Length  int       // more than len(Data) if the rest did not fit
	Arrived time.Time // on the wall clock; needs SO_TIMESTAMPNS
	TOS     byte      // needs IP_RECVTOS
}

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// controlBytes has room for a timestamp and a TOS byte, with their headers.
const controlBytes = 64

// Batch receives all that waits on a socket in one system call, without allocating.
type Batch struct {
	raw      syscall.RawConn
	headers  []mmsghdr
	buffers  [][]byte
	controls [][controlBytes]byte
	messages []Message

	// receive is made once, to avoid an allocation at each call. It leaves its result in count and errno.
	receive func(fd uintptr) bool
	count   int
	errno   syscall.Errno
}

// NewBatch reads from socket up to count messages at a time, of up to size bytes each.
func NewBatch(socket syscall.Conn, count, size int) (*Batch, error) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	b := &Batch{
		raw:      raw,
		headers:  make([]mmsghdr, count),
		buffers:  make([][]byte, count),
		controls: make([][controlBytes]byte, count),
		messages: make([]Message, count),
	}
	for i := range b.headers {
		b.buffers[i] = make([]byte, size)
		header := &b.headers[i].header
		header.Iov = &unix.Iovec{Base: &b.buffers[i][0]}
		header.Iov.SetLen(size)
		header.SetIovlen(1)
		header.Control = &b.controls[i][0]
		header.SetControllen(controlBytes)
	}
	b.receive = func(fd uintptr) bool {
		n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd,
			uintptr(unsafe.Pointer(&b.headers[0])), uintptr(len(b.headers)), unix.MSG_DONTWAIT|unix.MSG_TRUNC, 0, 0)
		b.count, b.errno = int(n), errno
		return errno != unix.EAGAIN
	}
	return b, nil
}

// Read waits for at least one message. The messages are valid until the next call.
func (b *Batch) Read() ([]Message, error) {
	if err := b.raw.Read(b.receive); err != nil {
		return nil, err
	}
	if b.errno != 0 {
		return nil, os.NewSyscallError("recvmmsg", b.errno)
	}
	return b.unpack(), nil
}

// Poll is Read without the wait. It returns nothing if nothing is there, or on any error.
func (b *Batch) Poll() []Message {
	if err := b.raw.Control(func(fd uintptr) { b.receive(fd) }); err != nil || b.errno != 0 {
		return nil
	}
	return b.unpack()
}

func (b *Batch) unpack() []Message {
	for i := range b.count {
		header := &b.headers[i]
		buffer, length := b.buffers[i], int(header.length)
		b.messages[i] = Message{Data: buffer[:min(length, len(buffer))], Length: length}
		b.messages[i].parseControl(b.controls[i][:header.header.Controllen])
		header.header.SetControllen(controlBytes)
	}
	return b.messages[:b.count]
}

func (m *Message) parseControl(control []byte) {
	for len(control) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			return
		}
		switch {
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SCM_TIMESTAMPNS:
			m.Arrived = time.Unix((*unix.Timespec)(unsafe.Pointer(&data[0])).Unix())
		case header.Level == unix.SOL_IP && header.Type == unix.IP_TOS:
			m.TOS = data[0]
		}
		control = rest
	}
}
