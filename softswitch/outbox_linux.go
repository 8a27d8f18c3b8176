package softswitch

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/softswitch/internal/offload"
)

// mmsghdr is the C struct of that name.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// outbox holds the arguments of one sendmmsg. A message is a frame, or TCP segments merged into
// one. It points into the frames, so merging copies nothing.
type outbox struct {
	count    int
	messages [sendSize]mmsghdr
	heads    [sendSize][offload.MaxHead]byte
	vectors  [2 * sendSize]unix.Iovec // of each message, its head and then one for each frame
}

func (o *outbox) fill(frames [][]byte, burst, mtu int) {
	vectors := o.vectors[:]
	for o.count = 0; len(frames) > 0; o.count++ {
		head, skip, merged := offload.Merge(&o.heads[o.count], frames, burst, mtu)
		point(&vectors[0], head)
		for i, frame := range frames[:merged] {
			point(&vectors[1+i], frame[skip:])
		}
		o.messages[o.count].header.Iov = &vectors[0]
		o.messages[o.count].header.SetIovlen(1 + merged)
		frames, vectors = frames[merged:], vectors[1+merged:]
	}
}

func point(vector *unix.Iovec, data []byte) {
	vector.Base = unsafe.SliceData(data)
	vector.SetLen(len(data))
}

// send returns how many frames the socket took, and counts the others.
func (o *outbox) send(socket int, lost *portloss.Counts) (sent int) {
	for messages := o.messages[:o.count]; len(messages) > 0; {
		// The socket never blocks, so the scheduler need not be told.
		count, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(socket), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
		if errno != 0 {
			lost[whyRefused(errno)] += uint64(framesIn(messages[:1]))
			messages = messages[1:]
			continue
		}
		sent, messages = sent+framesIn(messages[:count]), messages[count:]
	}
	return sent
}

func framesIn(messages []mmsghdr) (frames int) {
	for i := range messages {
		frames += int(messages[i].header.Iovlen) - 1
	}
	return frames
}

// whyRefused names the error of a send.
func whyRefused(errno syscall.Errno) portloss.Reason {
	switch errno {
	case unix.EMSGSIZE:
		return portloss.TooLong
	case unix.ENETDOWN:
		return portloss.LinkDown
	case unix.ENXIO, unix.ENODEV:
		return portloss.LinkRemoved
	}
	return portloss.LinkRefused
}
