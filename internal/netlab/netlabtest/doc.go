// Package netlabtest runs tests and benchmarks in namespaces of their own, on Linux.
package netlabtest
