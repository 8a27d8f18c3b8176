// Package compat is the gate on compatibility. Its tests describe all that pi2 offers as
// lines of text, and fail when a line that a release recorded is no longer among them.
// Each folder of testdata is the record of one release; `make record-release` adds one.
package compat
