package hw

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/hw/internal/reg"
)

// Mapping is a Bus to a core's registers in memory.
type Mapping struct {
	file   *os.File
	memory []byte
	words  []uint32
}

// Map maps the core that lies at a byte offset in a PCI BAR, such as
// /sys/bus/pci/devices/0000:01:00.0/resource0, or in the first region of a UIO
// device, such as /dev/uio0. It fails if another process has that core mapped.
func Map(path string, offset int64) (*Mapping, error) {
	if offset < 0 || offset%reg.MapBytes != 0 {
		return nil, fmt.Errorf("%s: a core's offset is a multiple of %#x, and %#x is not", path, reg.MapBytes, offset)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_SYNC, 0)
	if err != nil {
		return nil, err
	}
	m := &Mapping{file: file}
	if err := m.attach(offset); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return m, nil
}

func (m *Mapping) attach(offset int64) error {
	info, err := m.file.Stat()
	if err != nil {
		return err
	}
	// To UIO, mmap's offset is the number of a region, so there the mapping starts at 0.
	start := int64(0)
	if info.Mode().IsRegular() {
		if offset > info.Size()-reg.MapBytes {
			return fmt.Errorf("it has %#x bytes, too few for a core at %#x", info.Size(), offset)
		}
		start = offset - offset%int64(os.Getpagesize())
	}
	// Two drivers would tear each other's 64-bit reads.
	lock := unix.Flock_t{Type: unix.F_WRLCK, Whence: io.SeekStart, Start: offset, Len: reg.MapBytes}
	if err := unix.FcntlFlock(m.file.Fd(), unix.F_SETLK, &lock); errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return errors.New("another process drives this core")
	}
	m.memory, err = unix.Mmap(int(m.file.Fd()), start, int(offset-start)+reg.MapBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return fmt.Errorf("cannot map %#x bytes at %#x: %w", reg.MapBytes, offset, err)
	}
	m.words = unsafe.Slice((*uint32)(unsafe.Pointer(&m.memory[offset-start])), reg.MapBytes/4)
	return nil
}

// Read32 implements Bus.
func (m *Mapping) Read32(offset uint32) (value uint32, err error) {
	err = m.access(offset, func(word *uint32) { value = *word })
	return value, err
}

// Write32 implements Bus.
func (m *Mapping) Write32(offset, value uint32) error {
	return m.access(offset, func(word *uint32) { *word = value })
}

// access makes one plain 32-bit load or store. An atomic store would be a locked
// exchange, which a PCI device need not support. A bus error becomes an error.
//
//go:noinline
func (m *Mapping) access(offset uint32, touch func(*uint32)) (err error) {
	if offset%4 != 0 || int(offset/4) >= len(m.words) {
		return fmt.Errorf("%s: no register is mapped at %#x", m.file.Name(), offset)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = fmt.Errorf("%s: bus error at %#x", m.file.Name(), offset)
		}
	}()
	touch(&m.words[offset/4])
	return nil
}

// Close unmaps the registers. The core carries on.
func (m *Mapping) Close() error {
	m.words = nil
	return errors.Join(unix.Munmap(m.memory), m.file.Close())
}
