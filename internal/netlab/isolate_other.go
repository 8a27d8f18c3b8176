//go:build !linux

package netlab

import (
	"fmt"
	"runtime"
)

// Available reports why namespaces cannot be made here.
func Available() error {
	return fmt.Errorf("%w: they need Linux, and this is %s", ErrUnavailable, runtime.GOOS)
}
