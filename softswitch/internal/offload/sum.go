package offload

import (
	"encoding/binary"
	"math/bits"
)

const blockSize = 64

// sum is the one's complement sum of RFC 1071. Byte order makes no difference to it, so words
// are added as they load fastest, and the result is swapped.
func sum(data []byte) uint16 {
	var total uint64
	if len(data) >= blockSize {
		total, data = sumBlocks(data), data[len(data)&^(blockSize-1):]
	}
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data)
		total += word>>32 + word&0xffffffff
	}
	for i, b := range data {
		total += uint64(b) << (8 * i)
	}
	return bits.ReverseBytes16(fold(total))
}

func sumBlocksInGo(data []byte) uint64 {
	var low, high uint64
	for data = data[:len(data)&^(blockSize-1)]; len(data) >= 16; data = data[16:] {
		a, b := binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:])
		low, high = low+a&0xffffffff+b&0xffffffff, high+a>>32+b>>32
	}
	return low + high
}

// fold adds the carries back in, without a branch.
func fold(total uint64) uint16 {
	half := uint32((total + bits.RotateLeft64(total, 32)) >> 32)
	return uint16((half + bits.RotateLeft32(half, 16)) >> 16)
}
