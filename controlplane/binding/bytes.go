package binding

import "github.com/pi2-aqm/pi2/internal/p4bytes"

var appendCanonical, decodeUint = p4bytes.Append, p4bytes.Uint

// mask returns the largest value of a width.
func mask(width int) uint64 { return ^uint64(0) >> (64 - min(width, 64)) }
