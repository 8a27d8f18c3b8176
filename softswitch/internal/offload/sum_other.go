//go:build !amd64

package offload

func sumBlocks(data []byte) uint64 { return sumBlocksInGo(data) }
