package datapath

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"math/bits"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// checkWidth accepts a P4Runtime byte string of any length whose value fits.
func checkWidth(name string, value []byte, width int) error {
	if len(value) == 0 {
		return status.Errorf(codes.OutOfRange, "the value of %s is empty", name)
	}
	if value = bytes.TrimLeft(value, "\x00"); len(value) > 0 && 8*(len(value)-1)+bits.Len8(value[0]) > width {
		return status.Errorf(codes.OutOfRange, "the value of %s does not fit %d bits", name, width)
	}
	return nil
}

func parseBig(name string, value []byte, width int) (*big.Int, error) {
	if err := checkWidth(name, value, width); err != nil {
		return nil, err
	}
	return new(big.Int).SetBytes(value), nil
}

func parseWord(name string, value []byte, width int) (uint64, error) {
	word := uint64(0)
	for _, b := range value {
		word = word<<8 | uint64(b)
	}
	return word, checkWidth(name, value, width)
}

// formatBig and formatWord give the canonical form: the shortest that is not empty.
func formatBig(number *big.Int) []byte {
	if number.Sign() == 0 {
		return []byte{0}
	}
	return number.Bytes()
}

func formatWord(buffer *[8]byte, word uint64) []byte {
	binary.BigEndian.PutUint64(buffer[:], word)
	return buffer[min(bits.LeadingZeros64(word)/8, 7):]
}
