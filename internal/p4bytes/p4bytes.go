// Package p4bytes reads and writes P4Runtime's byte strings (section 8.4 of the
// specification). A writer gives the canonical form, which is the shortest that is not
// empty. A reader accepts any length whose value fits.
package p4bytes

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"math/bits"
)

// Append appends the canonical form of a value.
func Append(out []byte, value uint64) []byte {
	var buffer [8]byte
	binary.BigEndian.PutUint64(buffer[:], value)
	return append(out, buffer[min(bits.LeadingZeros64(value)/8, 7):]...)
}

// FromBig returns the canonical form of a value of any width.
func FromBig(value *big.Int) []byte {
	if value.Sign() == 0 {
		return []byte{0}
	}
	return value.Bytes()
}

// Uint reads a value that must fit a width, and 64 bits.
func Uint(data []byte, width int) (uint64, error) {
	if err := check(data, min(width, 64)); err != nil {
		return 0, err
	}
	value := uint64(0)
	for _, b := range data {
		value = value<<8 | uint64(b)
	}
	return value, nil
}

// Big reads a value that must fit a width.
func Big(data []byte, width int) (*big.Int, error) {
	if err := check(data, width); err != nil {
		return nil, err
	}
	return new(big.Int).SetBytes(data), nil
}

// FromSigned returns the canonical form of a value in two's complement of a width, 1 to 64.
func FromSigned(value uint64, width int) []byte {
	extended := int64(value<<(64-width)) >> (64 - width)
	size := bits.Len64(uint64(extended^extended>>63))/8 + 1
	return binary.BigEndian.AppendUint64(nil, uint64(extended))[8-size:]
}

// Signed is the reverse of FromSigned.
func Signed(data []byte, width int) (uint64, error) {
	magnitude := bytes.Clone(data)
	negative := len(data) > 0 && data[0] >= 0x80
	for i := 0; negative && i < len(data); i++ {
		magnitude[i] ^= 0xff
	}
	value, err := Uint(magnitude, width-1)
	if negative {
		value ^= 1<<width - 1
	}
	return value, err
}

func check(data []byte, width int) error {
	if len(data) == 0 {
		return errors.New("the value is empty")
	}
	data = bytes.TrimLeft(data, "\x00")
	if len(data) > 0 && 8*(len(data)-1)+bits.Len8(data[0]) > width {
		return fmt.Errorf("the value does not fit %d bits", width)
	}
	return nil
}
