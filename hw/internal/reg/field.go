// Package reg names the core's registers and moves values in and out of them.
package reg

import "fmt"

// MapBytes is the size of the core's address space.
const MapBytes = 4096

// Bus reaches 32-bit words by their byte offsets.
type Bus interface {
	Read32(offset uint32) (uint32, error)
	Write32(offset, value uint32) error
}

// Field is a value in one word, or in two with the low word first.
type Field struct {
	Offset      uint32
	Shift, Bits uint8
	Shared      bool // other fields live in the same word
}

// Setting describes a writable register.
type Setting struct {
	Field
	Name        string
	Mask, Reset uint64
}

// At returns element i of an array.
func (f Field) At(i int) Field {
	stride := 4
	if f.Bits > 32 {
		stride = 8
	}
	f.Offset += uint32(i * stride)
	return f
}

// Max is the largest value that f holds.
func (f Field) Max() uint64 { return 1<<f.Bits - 1 }

// Read takes the low word first, which makes the core save the high one. Reads of
// 64-bit fields must therefore not be interleaved.
func (f Field) Read(bus Bus) (uint64, error) {
	low, err := bus.Read32(f.Offset)
	if err != nil || f.Bits <= 32 {
		return uint64(low>>f.Shift) & f.Max(), err
	}
	high, err := bus.Read32(f.Offset + 4)
	return (uint64(high)<<32 | uint64(low)) & f.Max(), err
}

// Write stores value and leaves any other fields of the word alone.
func (f Field) Write(bus Bus, value uint64) error {
	if value > f.Max() {
		return fmt.Errorf("%d does not fit the %d bits at offset %#03x", value, f.Bits, f.Offset)
	}
	word := uint32(value) << f.Shift
	if f.Shared {
		old, err := bus.Read32(f.Offset)
		if err != nil {
			return err
		}
		word |= old &^ (uint32(f.Max()) << f.Shift)
	}
	if err := bus.Write32(f.Offset, word); err != nil || f.Bits <= 32 {
		return err
	}
	return bus.Write32(f.Offset+4, uint32(value>>32))
}
