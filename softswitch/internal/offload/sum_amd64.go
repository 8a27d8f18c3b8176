package offload

import "golang.org/x/sys/cpu"

// sumBlocks adds up the little-endian 32-bit words of as many blocks of 64 bytes as data has.
func sumBlocks(data []byte) uint64 {
	if cpu.X86.HasAVX2 {
		return sumBlocksAVX2(data)
	}
	return sumBlocksInGo(data)
}

//go:noescape
func sumBlocksAVX2(data []byte) uint64
