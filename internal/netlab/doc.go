// Package netlab builds throw-away networks without privileges: namespaces,
// veth pairs, and the processes that run on them.
//
// Everything happens in a copy of the running program that Isolate starts as
// process 1 of anonymous user, network, mount and PID namespaces. When that
// copy ends, for whatever reason, the kernel ends its descendants and removes
// their interfaces, so there is no clean-up that could be missed.
//
// Only ErrUnavailable and Available exist on systems other than Linux.
package netlab

import "errors"

// ErrUnavailable is wrapped by the error of a system that has no network
// namespaces or does not let this user make them.
var ErrUnavailable = errors.New("cannot create network namespaces")
