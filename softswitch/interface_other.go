//go:build !linux

package softswitch

import "fmt"

// OpenInterface attaches to a network interface, which needs Linux.
func OpenInterface(name string) (Link, error) {
	return nil, fmt.Errorf("cannot attach to %s: the embedded switch's ports need Linux", name)
}

// AwaitInterface is OpenInterface.
func AwaitInterface(name string) (Link, error) { return OpenInterface(name) }
