package binding

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
)

// appendCanonical appends the shortest big-endian form of a value, which is one
// byte for zero (P4Runtime section 8.4).
func appendCanonical(out []byte, value uint64) []byte {
	var buffer [8]byte
	binary.BigEndian.PutUint64(buffer[:], value)
	length := max((bits.Len64(value)+7)/8, 1)
	return append(out, buffer[8-length:]...)
}

// decodeUint reads a big-endian value, padded or not, that must fit a width.
func decodeUint(data []byte, width int) (uint64, error) {
	significant := bytes.TrimLeft(data, "\x00")
	var value uint64
	for _, b := range significant {
		value = value<<8 | uint64(b)
	}
	if len(data) == 0 || len(significant) > 8 || bits.Len64(value) > width {
		return 0, fmt.Errorf("%d bytes are not a value of %d bits", len(data), width)
	}
	return value, nil
}

// mask returns the largest value of a width.
func mask(width int) uint64 { return ^uint64(0) >> (64 - min(width, 64)) }
