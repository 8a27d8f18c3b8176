package transport

import (
	"context"
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/credentials"
)

// quietly makes connections read and write without telling Go's scheduler, which they may,
// since they never block. An ordinary system call wakes the runtime's monitor thread for a
// dozen naps, and at every tick those cost more than the tick.
func quietly(inner credentials.TransportCredentials) credentials.TransportCredentials {
	return quietCredentials{inner}
}

type quietCredentials struct {
	credentials.TransportCredentials
}

func (q quietCredentials) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return q.TransportCredentials.ClientHandshake(ctx, authority, quiet(conn))
}

func (q quietCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return q.TransportCredentials.ServerHandshake(quiet(conn))
}

func (q quietCredentials) Clone() credentials.TransportCredentials {
	return quietly(q.TransportCredentials.Clone())
}

type quietConn struct {
	net.Conn
	raw syscall.RawConn
}

func quiet(conn net.Conn) net.Conn {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return quietConn{conn, raw}
		}
	}
	return conn
}

func (c quietConn) Read(buffer []byte) (int, error) {
	count, err := transfer(c.raw.Read, unix.SYS_READ, "read", buffer)
	if count == 0 && err == nil && len(buffer) > 0 {
		return 0, io.EOF
	}
	return count, err
}

func (c quietConn) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		var count int
		count, err = transfer(c.raw.Write, unix.SYS_WRITE, "write", data[written:])
		written += count
	}
	return written, err
}

func transfer(whenReady func(func(uintptr) bool) error, call uintptr, name string, data []byte) (int, error) {
	var count uintptr
	var errno syscall.Errno
	err := whenReady(func(fd uintptr) bool {
		for errno = unix.EINTR; errno == unix.EINTR; {
			count, _, errno = unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
		}
		return errno != unix.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, os.NewSyscallError(name, errno)
	}
	return int(count), nil
}
